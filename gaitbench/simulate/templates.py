"""Chooses the measured people whom a simulated person uses as templates."""

from dataclasses import dataclass, field
from functools import cached_property

from gaitbench.simulate.population import Member, Population
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.traits import Part, Traits, is_complete

# If only some members have a part, and fewer than this, the base preset supplies it too.
_ENOUGH_PEOPLE = 4
# The neighbour's weight; blends vary about as much as real people.
_BLEND_RANGE = (-0.25, 0.35)
_NEIGHBOURS = 3
_MOST_SPEED_UP = 1.6
_SEVERITY_WINDOW = 0.3
_WAVEFORMS = ("waist", "shank", "foot")


@dataclass(frozen=True)
class Templates:
    """Each simulated person uses one member as their template, blended slightly with another.

    `severity` is the rank of the template's pace, from 0 for the fastest to 1; None draws it at
    random. A template cannot be sped up without limit. So the gait never comes from a member far
    slower than the scenario's `asked_pace`, nor a waveform from one far slower than this person's
    `pace`.
    """

    population: Population
    random: RandomStreams
    severity: float | None
    asked_pace: float = 0.0
    pace: float = 0.0
    _found_sources: dict[Part, list[Population]] = field(
        default_factory=dict, init=False, compare=False
    )
    _found_traits: dict[Part, Traits] = field(default_factory=dict, init=False, compare=False)

    @cached_property
    def _uniform(self) -> list[float]:
        return list(map(float, self.random.rng("resemblance").random(4)))

    @cached_property
    def _rank(self) -> float:
        drawn = self.random.between("severity", 0, 1)
        if self.severity is None:
            return drawn
        return min(max(self.severity + _SEVERITY_WINDOW * (drawn - 0.5), 0.0), 1.0)

    def source(self, part: Part) -> Population | None:
        """The first population that this person takes the part from."""
        return next(iter(self._sources(part)), None)

    def _sources(self, part: Part) -> list[Population]:
        if part not in self._found_sources:
            self._found_sources[part] = self._find_sources(part)
        return self._found_sources[part]

    def _find_sources(self, part: Part) -> list[Population]:
        def is_used(population: Population) -> bool:
            count, share = len(self._fast_enough(population, part)), population.share
            if part not in ("size", "gait"):
                share *= min(count / min(_ENOUGH_PEOPLE, len(population.members) or 1), 1)
            return bool(count) and self._uniform[0] < share

        sources = list(self.population.sources(part))
        last_resort = sources[-1:] if part not in ("size", "gait") else []
        return [*filter(is_used, sources), *(each for each in last_resort if each.having(part))]

    def _fast_enough(self, population: Population, part: Part) -> list[Member]:
        pace = self.asked_pace if part == "gait" else self.pace if part in _WAVEFORMS else 0
        members, least = population.having(part), pace / _MOST_SPEED_UP
        return [member for member in members if member.pace >= least] if least else members

    def traits(self, part: Part) -> Traits:
        """The part's traits. Later sources fill in missing ones, except for the gait."""
        if part in self._found_traits:
            return self._found_traits[part]
        traits: Traits = {}
        for population in self._sources(part):
            traits = self._blended(population, part) | traits
            if part == "gait" or is_complete(part, traits):
                break
        self._found_traits[part] = traits
        return traits

    def _pick(self, population: Population, part: Part, rank: float) -> Member:
        """The member at this rank if they are fast enough, so a speed sweep keeps its people."""
        member, fast_enough = (
            _at_rank(population.having(part), rank),
            self._fast_enough(population, part),
        )
        return (
            member
            if member in fast_enough or not fast_enough
            else _at_rank(fast_enough[-_NEIGHBOURS:], self._uniform[1])
        )

    def _blended(self, population: Population, part: Part) -> Traits:
        members = self._fast_enough(population, part) or population.having(part)
        # A rank in another preset says nothing about severity in this one, so it is drawn.
        rank = self._rank if population.base == self.population.base else self._uniform[1]
        main = self._pick(population, "gait" if population.having("gait") else part, rank)
        index = members.index(main if main in members else self._pick(population, part, rank))
        traits = members[index].parts[part]
        near = [*members[max(index - _NEIGHBOURS, 0) : index], *members[index + 1 :][:_NEIGHBOURS]]
        other = _at_rank(near, self._uniform[2]).parts[part] if near else traits
        weight = (_BLEND_RANGE[1] - _BLEND_RANGE[0]) * self._uniform[3] + _BLEND_RANGE[0]
        return {
            name: values + weight * (other.get(name, values) - values)
            for name, values in traits.items()
        }


def _at_rank(members: list[Member], rank: float) -> Member:
    return members[min(int(rank * len(members)), len(members) - 1)]
