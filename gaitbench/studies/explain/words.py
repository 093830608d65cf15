"""Turns findings into sentences."""

from gaitbench.studies.explain.causes import Experiment
from gaitbench.studies.explain.conditions import Rule
from gaitbench.studies.explain.findings import Finding, Tally
from gaitbench.studies.explain.mistakes import Mistake
from gaitbench.studies.explain.search import Contrast


def statement(finding: Finding) -> str:
    mistake = finding.mistake
    if not finding.inside.amount:
        return f"No {mistake.name}."
    if finding.outside is None:
        if finding.sign:
            return _sentence(finding, finding.inside, " on average") + "."
        overall = _sentence(finding, finding.inside, " overall")
        return f"No pattern in its {mistake.name}. {overall}."
    text = describe_tally(finding, finding.inside)
    text += f", compared with {_rate(finding, finding.outside)}{mistake.rate_unit} elsewhere."
    if not mistake.directions:
        text += f" That is {finding.share:.0%} of all its {mistake.name}."
    if finding.excluding:
        text += f" This leaves out what happens{_where(finding.excluding)}."
    return text


def describe_tally(finding: Finding, tally: Tally) -> str:
    return _sentence(finding, tally, _where(finding.rule))


def example(finding: Finding, tally: Tally) -> str:
    """The same as `describe_tally`, but as a clause within a sentence."""
    text = describe_tally(finding, tally)
    text = text[0].lower() + text[1:]
    return text if text.startswith("its ") else f"it {text}"


def support(finding: Finding, searched: int, held_out: int) -> list[str]:
    """The evidence for a finding, given how many people were searched and held out."""
    if finding.unconfirmed:
        condition, contrast = finding.unconfirmed
        return [
            f"Unconfirmed: it may be worse {condition} ({_rates(finding, contrast)}). "
            "More people would be needed to confirm that."
        ]
    if (test := finding.held_out) is None:
        return []
    p = "< 0.001" if test.p_value < 0.001 else f"= {test.p_value:.3f}"
    lines = [
        f"Evidence: found on {searched} people, then confirmed on {held_out} others "
        f"({_rates(finding, test)}, p {p})."
    ]
    if confounder := finding.confounder():
        condition, contrast = confounder
        lines.append(
            f"Note: it also looks worse {condition}, but mostly because that overlaps with "
            f"the condition above. Without the overlap, it is {_rates(finding, contrast)}."
        )
    return lines


def outcome(finding: Finding, experiment: Experiment) -> str:
    mistake = finding.mistake
    before, after = (_number(mistake, rate) for rate in (experiment.before, experiment.after))
    direction = f" ({word})" if (word := _direction(finding)) else ""
    text = (
        f"Experiment: {experiment.trials} of the trials were simulated again with "
        f"{experiment.change}. Their {mistake.name}{direction} went from {before} to "
        f"{after}{mistake.rate_unit}"
    )
    if experiment.confirms:
        return f"{text}, which confirms the cause."
    return f"{text}. That does not confirm the cause, which may be something that occurs with it."


def several(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def _sentence(finding: Finding, tally: Tally, where: str) -> str:
    rate = _rate(finding, tally)
    if finding.mistake.directions and not finding.sign:
        rate = f"off by {rate}"
    return finding.mistake.sentence.format(rate=rate, where=where, **tally._asdict())


def _where(rule: Rule) -> str:
    return ", and only".join(f" {condition}" for condition in rule)


def _direction(finding: Finding) -> str:
    directions = finding.mistake.directions
    return directions[finding.sign < 0] if directions and finding.sign else ""


def _rates(finding: Finding, contrast: Contrast) -> str:
    inside, outside = (_number(finding.mistake, r) for r in (contrast.inside, contrast.outside))
    only = f", counting only errors that are {word}" if (word := _direction(finding)) else ""
    return f"{inside} compared with {outside}{only}"


def _rate(finding: Finding, tally: Tally) -> str:
    """An error in one direction is stated as its bias."""
    if not (finding.sign and (directions := finding.mistake.directions)):
        return _number(finding.mistake, tally.rate)
    bias = tally.signed / tally.exposure
    return f"{_number(finding.mistake, abs(bias))} {directions[bias < 0]}"


def _number(mistake: Mistake, rate: float) -> str:
    if mistake.rate_format == "%":
        return f"{rate:.{1 if 0 < rate < 0.095 else 0}%}"
    return mistake.rate_format.format(rate)
