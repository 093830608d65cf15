"""A population: measurements of real people, and the preset that supplies unmeasured traits.

Each person's traits are stored separately. Averaging people would flatten the peaks of waveforms,
and lose rare patterns such as the one patient in ten who drags a foot.
"""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any, get_args

from gaitbench.model import InputError
from gaitbench.simulate.settings.walker import Preset, Walker
from gaitbench.simulate.traits import PARTS, Part, Traits, as_traits, check_traits, rounded

FORMAT = 1
SHIPPED = Path(__file__).with_name("populations")

_ADVICE = "Give a file written by 'gaitbench fit'."


@dataclass(frozen=True, eq=False)
class Member:
    """One measured person.

    `key` is a hash of their id. `pace` is their speed normalised for body size, which ranks them by
    impairment. A leg's traits have a row for the affected leg and one for the other, both mirrored
    to the left side. The waist's traits are mirrored so that the left leg is the affected one.
    """

    key: str
    pace: float
    parts: Mapping[Part, Traits]

    def to_json(self) -> str:
        parts = {str(part): rounded(traits, digits=3) for part, traits in self.parts.items()}
        line = {"key": self.key, "pace": round(self.pace, 4), **parts}
        return json.dumps(line, separators=(",", ":"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Population:
    """Measured people who serve as templates for simulated ones. See docs/how-to/populations.md.

    Attributes:
        members: The measured people, each with a `key`, a `pace` and the measured `parts`.
        base: The preset that supplies whatever was not measured.
        share: The share of simulated people who use a member as their template. The others
            come from `base` alone.
        credit: The source of the recordings.
        unseen: The keys of people to leave out of the presets too.
    """

    members: tuple[Member, ...]
    base: Preset = "healthy"
    share: float = 1.0
    credit: str = ""
    unseen: frozenset[str] = frozenset()

    def having(self, part: Part) -> list[Member]:
        """The members with this part, the least impaired first."""
        return self._by_part[part]

    @cached_property
    def _by_part(self) -> dict[Part, list[Member]]:
        ordered = sorted(self.members, key=lambda member: -member.pace)
        return {part: [member for member in ordered if part in member.parts] for part in PARTS}

    def without(self, keys: Collection[str]) -> "Population":
        """A copy that uses none of these people, either as members or through a preset."""
        members = tuple(member for member in self.members if member.key not in keys)
        return replace(self, members=members, unseen=self.unseen | set(keys))

    def sources(self, part: Part) -> Iterator["Population"]:
        """This population, then the presets in which to look for a part that it lacks."""
        yield self
        last: Preset = "freezing" if part.endswith("freeze") else "healthy"
        for preset in dict.fromkeys([self.base] if part in ("size", "gait") else [self.base, last]):
            if (shipped := _shipped_without(preset, self.unseen)) is not self:
                yield shipped

    def to_json(self) -> str:
        """The text of a population file, with a line for each person."""
        about = {"format": FORMAT, "base": self.base, "share": self.share, "credit": self.credit}
        lines = ",\n".join(member.to_json() for member in self.members)
        return f'{json.dumps(about)[:-1]}, "people": [\n{lines}\n]}}\n'


def population_of(walker: Walker, unseen: Collection[str] = ()) -> Population:
    if walker.population is None:
        return _shipped_without(walker.preset, frozenset(unseen))
    population = read_population(Path(walker.population))
    return population.without(unseen) if unseen else population


@lru_cache(maxsize=32)
def _shipped_without(preset: Preset, unseen: frozenset[str]) -> Population:
    return _shipped(preset).without(unseen) if unseen else _shipped(preset)


@cache
def _shipped(preset: Preset) -> Population:
    return _from_json((SHIPPED / f"{preset}.json").read_bytes())


def read_population(path: Path) -> Population:
    try:
        return _checked(path.read_bytes())
    except OSError as error:
        problem = f"cannot read the population ({error.strerror})"
        raise InputError(f"{path}: {problem}. {_ADVICE}") from error
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: not a population ({cause}). {_ADVICE}") from error


@lru_cache(maxsize=8)
def _checked(text: bytes) -> Population:
    population = _from_json(text)
    for member in population.members:
        for part, traits in member.parts.items():
            check_traits(part, traits)
    return population


def _from_json(text: bytes) -> Population:
    content = json.loads(text)
    if content["format"] != FORMAT:
        raise ValueError(f"format is {content['format']!r}, not {FORMAT}; upgrade gaitbench")
    if content["base"] not in get_args(Preset) or not 0 <= content["share"] <= 1:
        raise ValueError("its base is not a preset, or its share is not between 0 and 1")
    members = tuple(map(_member, content["people"]))
    if not members:
        raise ValueError("it has no people")
    return Population(
        members=members, base=content["base"], share=content["share"], credit=content["credit"]
    )


def _member(person: dict[str, Any]) -> Member:
    if unknown := person.keys() - {"key", "pace", *PARTS}:
        raise ValueError(f"a person has the unknown key '{min(unknown)}'")
    if not person["pace"] >= 0:
        raise ValueError("a person's pace is negative or not a number")
    parts = {part: as_traits(person[part]) for part in PARTS if part in person}
    return Member(str(person["key"]), float(person["pace"]), parts)
