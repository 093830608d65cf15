"""A published claim with our own measurement, and the rule that gives its verdict."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal[
    "reproduced", "better than published", "not reproduced", "not comparable", "not run"
]
RULE = (
    "A claim is reproduced if our result is within the margin of the published figure, or supports "
    "a claim made in words. Outside the margin, it is either better than published or not "
    "reproduced. It is not comparable, whatever the result, if we chose settings to match it, lack "
    "its data set, or had to add a step of our own that decides the result."
)


@dataclass(frozen=True, kw_only=True)
class Claim:
    """`published` and `ours` are text with units. `rule` says how the verdict was decided."""

    source: str
    claim: str
    published: str
    ours: str
    conditions: str
    rule: str
    verdict: Verdict


def verdict(
    ours: float,
    published: float,
    *,
    margin: float,
    better: Literal["higher", "lower"] | None = None,
    comparable: bool = True,
) -> Verdict:
    """Applies `RULE`. `better` is None for a figure that does not measure quality."""
    if not comparable:
        return "not comparable"
    if abs(ours - published) <= margin:
        return "reproduced"
    ahead = (better == "higher" and ours > published) or (better == "lower" and ours < published)
    return "better than published" if ahead else "not reproduced"


def verdict_if(holds: bool) -> Verdict:
    """The verdict on a claim that is made in words, not as a figure."""
    return "reproduced" if holds else "not reproduced"
