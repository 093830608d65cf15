"""Says whether studies agree on which of two methods is better. Scores are never pooled."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gaitbench.score.catalogue import usual_tolerance


class Lead(NamedTuple):
    """How two methods compare in one source.

    Attributes:
        study: None for a simulation. Sources with the same `study` count as one study.
        sign: 1 if the first method leads, -1 if the second does, and 0 if they are about equal.
        is_clear: Whether a paired test finds the lead significant.
        fitted: 1 if only the first method was fitted to this study, and -1 if only the second was.
    """

    heading: str
    study: object
    sign: int
    is_clear: bool
    fitted: int = 0


class Finding(NamedTuple):
    """A sentence split around the `other` method's name, so that equal ones can be merged."""

    before: str
    other: str
    after: str


def sign_of(gain: float, metric: str) -> int:
    """The sign of the gain, or 0 if it is too small to matter."""
    tolerance = usual_tolerance(metric)
    return int(gain > tolerance) - int(gain < -tolerance)


def finding(first: str, second: str, leads: Sequence[Lead]) -> Finding:
    """Calls a method better only if it leads in each of several studies, and clearly in one."""
    real = [lead for lead in leads if lead.study is not None]
    signs = {lead.sign for lead in real or leads}
    if -1 in signs and 1 not in signs:
        swapped = [lead._replace(sign=-lead.sign, fitted=-lead.fitted) for lead in leads]
        return finding(second, first, swapped)
    ahead, level, behind = (_where(real, sign) for sign in (1, 0, -1))
    if not real:
        return Finding(f"No real study has both {first} and ", second, ".")
    if behind:
        where = f": {first} leads in {ahead}, and {second} in {behind}."
        return Finding(f"The studies disagree on {first} and ", second, where)
    simulated = [lead for lead in leads if lead.study is None]
    if not ahead:
        is_simulated_gap = any(lead.sign for lead in simulated)
        differing = " Only the simulation tells them apart." if is_simulated_gap else ""
        return Finding(f"{first} is about equal to ", second, f" in {level}.{differing}")
    verb, studies = "leads", len({lead.study for lead in real})
    is_clear = any(lead.is_clear for lead in real)
    if level:
        rest = f" in {ahead}, and they are about equal in {level}."
    elif studies == 1:
        rest = f" in {ahead}{', which may be luck' * (not is_clear)}. One study cannot settle it."
    elif is_clear:
        every = "both" if studies == 2 else f"all {studies}"
        verb, rest = "is better than", f": {every} studies agree."
        if favoured := [lead.heading for lead in real if lead.fitted > 0]:
            which = "these studies" if len(favoured) == len(real) else listed(favoured)
            rest += f" But it was fitted to people of {which}."
    else:
        rest = f" in {ahead}, but that may be luck."
    return Finding(f"{first} {verb} ", second, rest + _simulation_sentence(simulated))


def sentences(findings: Iterable[Finding]) -> list[str]:
    """Merges the findings that differ only in the other method."""
    others: dict[tuple[str, str], list[str]] = {}
    for before, other, after in findings:
        others.setdefault((before, after), []).append(other)
    return [before + listed(names) + after for (before, after), names in others.items()]


def listed(names: Sequence[str], conjunction: str = "and") -> str:
    """Joins names as in a sentence: 'a, b and c'."""
    return f" {conjunction} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _where(leads: Sequence[Lead], sign: int) -> str:
    return listed([lead.heading for lead in leads if lead.sign == sign])


def _simulation_sentence(leads: Sequence[Lead]) -> str:
    signs = {lead.sign for lead in leads}
    if len(signs) > 1:
        return " The simulations disagree with each other."
    words = {1: "agrees", 0: "finds them about equal", -1: "has the opposite order"}
    return f" The simulation {words[signs.pop()]}." if signs else ""
