"""Chooses the measured people whom a simulated person uses as templates."""

from collections.abc import Iterator

from gaitbench.simulate.population import Member, Population
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.walker import Walker
from gaitbench.simulate.traits import Part, Traits, is_complete

# If only some members have a part, and fewer than this, the base preset supplies it too.
_ENOUGH_PEOPLE = 4
# The neighbour's weight; blends vary about as much as real people.
_BLEND_RANGE = (-0.25, 0.35)
_NEIGHBOURS = 3
_MOST_SPEED_UP = 1.6
_SEVERITY_WINDOW = 0.3
_USUAL_CADENCE_SPM = 100


class Templates:
    """Each simulated person uses one member as their template, blended slightly with another.

    The walker's severity is the rank of the template's pace, from 0 for the fastest to 1. A
    template cannot be sped up without limit. So the gait never comes from a member far slower than
    the walker's settings ask for, nor a waveform from one far slower than this person's `pace`.
    """

    def __init__(
        self, walker: Walker, population: Population, random: RandomStreams, pace: float = 0.0
    ) -> None:
        self.population, self.random = population, random
        cadence_spm = walker.cadence_spm or _USUAL_CADENCE_SPM
        asked_mps = walker.speed_mps or (walker.step_length_m or 0) * cadence_spm / 60
        self._paces = {"gait": asked_mps, "waist": pace, "shank": pace, "foot": pace}
        draws: list[float] = random.rng("resemblance").random(4).tolist()
        self._share_draw, self._spare_rank, self._neighbour_rank, self._blend_draw = draws
        self._rank = random.between("severity", 0, 1)
        if walker.severity is not None:
            self._rank = min(max(walker.severity + _SEVERITY_WINDOW * (self._rank - 0.5), 0.0), 1.0)
        self._traits: dict[Part, Traits] = {}
        self._borrowed: dict[Part, bool] = {}

    def sources(self, part: Part) -> Iterator[Population]:
        """The populations that this person takes the part from, in order of preference."""
        is_optional = part in ("size", "gait")  # the cohort has assumed values for these
        for population in self.population.sources(part):
            count, share = len(self._fast_enough(population, part)), population.share
            if not is_optional:
                share *= min(count / min(_ENOUGH_PEOPLE, len(population.members) or 1), 1)
            if count and self._share_draw < share:
                yield population
        if not is_optional and population.having(part):
            yield population  # the last resort

    def traits(self, part: Part) -> Traits:
        """The part's traits. Later sources fill in missing ones, but two gaits are never mixed."""
        if part not in self._traits:
            traits: Traits = {}
            for population in self.sources(part):
                traits = self._blended(population, part) | traits
                if part == "gait" or is_complete(part, traits):
                    break
            self._traits[part] = traits
        return self._traits[part]

    def is_borrowed(self, part: Part) -> bool:
        """Whether the part comes from another preset than the population's own."""
        if part not in self._borrowed:
            source = next(self.sources(part), self.population)
            self._borrowed[part] = source.base != self.population.base
        return self._borrowed[part]

    def _fast_enough(self, population: Population, part: Part) -> list[Member]:
        members, least = population.having(part), self._paces.get(part, 0) / _MOST_SPEED_UP
        return [member for member in members if member.pace >= least] if least else members

    def _pick(self, population: Population, part: Part, rank: float) -> Member:
        """The member at this rank if they are fast enough, so a speed sweep keeps its people."""
        member = _at_rank(population.having(part), rank)
        fast_enough = self._fast_enough(population, part)
        if member in fast_enough or not fast_enough:
            return member
        return _at_rank(fast_enough[-_NEIGHBOURS:], self._spare_rank)

    def _blended(self, population: Population, part: Part) -> Traits:
        members = self._fast_enough(population, part) or population.having(part)
        # A rank in another preset says nothing about severity in this one, so it is drawn.
        rank = self._rank if population.base == self.population.base else self._spare_rank
        main = self._pick(population, "gait" if population.having("gait") else part, rank)
        index = members.index(main if main in members else self._pick(population, part, rank))
        traits = members[index].parts[part]
        near = [*members[max(index - _NEIGHBOURS, 0) : index], *members[index + 1 :][:_NEIGHBOURS]]
        other = _at_rank(near, self._neighbour_rank).parts[part] if near else traits
        weight = (_BLEND_RANGE[1] - _BLEND_RANGE[0]) * self._blend_draw + _BLEND_RANGE[0]
        return {name: own + weight * (other.get(name, own) - own) for name, own in traits.items()}


def _at_rank(members: list[Member], rank: float) -> Member:
    return members[min(int(rank * len(members)), len(members) - 1)]
