"""Findings as sentences."""

from gaitbench.studies.explain.causes import Experiment
from gaitbench.studies.explain.conditions import Rule
from gaitbench.studies.explain.findings import Finding, Tally
from gaitbench.studies.explain.mistakes import Mistake


def statement(finding: Finding) -> str:
    mistake, said = finding.mistake, counted(finding, finding.inside)
    if not finding.inside.amount:
        return f"No {mistake.name}."
    if finding.outside is None:
        if finding.sign:
            return f"{said} on average."
        return f"No pattern in its {mistake.name}. {said}."
    apart = f", leaving out what happens{_where(finding.apart_from)}" * bool(finding.apart_from)
    against = f"{said}, against {_rate(finding, finding.outside)} elsewhere{apart}."
    share = f" That is {finding.share:.0%} of all its {mistake.name}."
    return against + share * (not mistake.directions)


def counted(finding: Finding, tally: Tally) -> str:
    rate = _rate(finding, tally)
    rate = f"off by {rate}" if finding.mistake.directions and not finding.sign else rate
    return finding.mistake.sentence.format(rate=rate, where=_where(finding.rule), **tally._asdict())


def support(finding: Finding, searched: int, held_out: int) -> list[str]:
    """Why the finding may be believed."""
    if finding.lead:
        condition, lead = finding.lead
        return [
            f"It may be worse {condition}: {_against(finding, lead.inside, lead.outside)}. "
            "More people would be needed to confirm that."
        ]
    if (test := finding.held_out) is None:
        return []
    p = "< 0.001" if test.p_value < 0.001 else f"= {test.p_value:.3f}"
    lines = [
        f"Found on {searched} people, and confirmed on {held_out} others: "
        f"{_against(finding, test.inside, test.outside)} (p {p})."
    ]
    if bystander := finding.bystander():
        condition, apart = bystander
        lines.append(
            f"It also seems worse {condition}, but mostly because the two go together. Without "
            f"the cases above, that is {_against(finding, apart.inside, apart.outside)}."
        )
    return lines


def outcome(finding: Finding, experiment: Experiment) -> str:
    mistake = finding.mistake
    before, after = (_number(mistake, own) for own in (experiment.before, experiment.after))
    said = (
        f"With {experiment.change}, the {_what(finding)} of the same {experiment.people} trials go "
        f"from {before} to {after}{mistake.per}"
    )
    if experiment.confirms:
        return f"{said}, which confirms the cause."
    return f"{said}. That does not confirm it: the cause may be something that goes with it."


def several(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def _where(rule: Rule) -> str:
    return ", and only".join(f" {condition}" for condition in rule)


def _what(finding: Finding) -> str:
    way = finding.mistake.directions
    return finding.mistake.name + (f" ({way[finding.sign < 0]})" if way and finding.sign else "")


def _against(finding: Finding, inside: float, outside: float) -> str:
    said = f"{_number(finding.mistake, inside)} against {_number(finding.mistake, outside)}"
    way = finding.mistake.directions
    return said + (
        f", counting only what is {way[finding.sign < 0]}" if way and finding.sign else ""
    )


def _rate(finding: Finding, tally: Tally) -> str:
    """An error in one direction is given as its bias."""
    if not (finding.sign and (way := finding.mistake.directions)):
        return _number(finding.mistake, tally.rate)
    bias = tally.signed / tally.exposure
    return f"{_number(finding.mistake, abs(bias))} {way[bias < 0]}"


def _number(mistake: Mistake, rate: float) -> str:
    if mistake.form == "%":
        return f"{rate:.{1 if 0 < rate < 0.095 else 0}%}"
    return mistake.form.format(rate)
