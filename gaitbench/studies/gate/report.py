"""The gate's verdict as text, Markdown, JUnit XML and JSON."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import get_args
from xml.etree import ElementTree

from gaitbench.bench.results import ALL_CELLS
from gaitbench.model.possible_steps import listed
from gaitbench.report.leaderboard import SIMULATED
from gaitbench.report.tables import Table, escape_markdown, number, p_label, printable
from gaitbench.score.catalogue import METRICS
from gaitbench.studies.gate.verdict import CHANGED_TRIALS, Finding, Kind, Verdict

JSON_FORMAT = 1
_MAX_ROWS, _MAX_TRIALS = 8, 12  # shown for one algorithm; the JSON has them all
_TITLES: dict[Kind, str] = {
    "scenario changed": "Scenario changed",
    "recordings changed": "Recordings changed",
    "generator changed": "Generator changed",
    "scorer changed": "Scorer changed",
    "crash": "New crashes",
    "missing": "Scores that are in the baseline, but missing now",
    "limit broken": "Limits broken",
    "worse": "Worse than the baseline",
    "gross loss": "Far worse on single trials (each row shows the worst one)",
    "worse trial": "Worse on single trials (each row shows the worst one)",
    "undecided": "Undecided: may be borderline steps or noise (mean or worst trial is shown)",
    "traded": "Traded: worse, but a gain in a related metric makes up for it",
    "few repeats": "Note",
    "warning": "Warning",
    "still failing": "Still failing, as in the baseline",
    "better": "Improved (run with --update to make this the new baseline)",
    "new": "New (run with --update to add it to the baseline)",
}
_REPLAY_TITLE = "To plot the worst trial"
_UNAFFECTED_BY_UPDATE = ("limit broken", "few repeats", "warning", "still failing")
_INCOMPARABLE = ("scenario changed", "recordings changed", "generator changed")
_TOLERATED = ("undecided", "traded")
_JUNIT_TAGS = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
_POOLED = (ALL_CELLS, CHANGED_TRIALS)
_HEADERS = ("algorithm", "metric", "condition", "baseline", "now", "change", "trials worse", "p")

_Group = Sequence[Finding]  # the findings on one metric in all cells, most severe first
_Block = Table | tuple[str, list[str]]  # a table, or a title and a list


def verdict_text(verdict: Verdict) -> str:
    parts = [
        block.to_text() if isinstance(block, Table) else "\n  ".join([block[0], *block[1]])
        for block in _blocks(verdict, brief=True)
    ]
    if replays := _replays(verdict.failures):
        parts.append("\n  ".join([_REPLAY_TITLE, *replays]))
    return "\n\n".join([*parts, f"{SIMULATED}\n" * verdict.simulated + _headline(verdict)])


def verdict_markdown(verdict: Verdict) -> str:
    parts = [f"## {escape_markdown(_headline(verdict))}", *[SIMULATED] * verdict.simulated]
    for block in _blocks(verdict, brief=False):
        if isinstance(block, Table):
            parts.append(block.to_markdown())
        else:
            title, lines = block
            parts += [f"### {title}", "\n".join(f"- {escape_markdown(line)}" for line in lines)]
    if replays := _replays(verdict.failures):
        code = "\n".join(f"    {line}" for command in replays for line in command.splitlines())
        parts += [f"### {_REPLAY_TITLE}", code]
    return "\n\n".join(parts) + "\n"


def verdict_junit(verdict: Verdict) -> str:
    """JUnit XML with a test suite for each scenario."""
    root = ElementTree.Element("testsuites", name="gaitbench")
    root.extend([_junit_suite(scenario, verdict) for scenario in verdict.algorithms])
    for element in (root, *root):
        for attribute, tag in _JUNIT_TAGS.items():
            element.set(attribute, str(len(list(element.iter(tag)))))
    del root.attrib["skipped"]  # junit-10.xsd allows it only on a suite
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _junit_suite(scenario: str, verdict: Verdict) -> ElementTree.Element:
    """One test case checks that the trials match the baseline, and one checks each algorithm.

    Undecided and traded findings are added as skipped test cases.
    """
    suite = ElementTree.Element("testsuite", name=printable(scenario))

    def add_case(name: str) -> ElementTree.Element:
        return ElementTree.SubElement(suite, "testcase", classname=printable(scenario), name=name)

    failures = [f for f in verdict.failures if f.scenario == scenario]
    algorithms = ["", *verdict.algorithms[scenario], *(f.algorithm for f in failures)]
    for algorithm in dict.fromkeys(algorithms):
        case = add_case(printable(algorithm) or "same trials as the baseline")
        if group := [f for f in failures if f.algorithm == algorithm]:
            worst = min(group, key=_by_severity)
            attributes = {"type": worst.kind, "message": printable(worst.message)}
            ElementTree.SubElement(case, "failure", attributes).text = _details(group, verdict)
        elif any(f.kind in _INCOMPARABLE for f in failures):
            ElementTree.SubElement(case, "skipped", message="not compared")
    tolerated = defaultdict(list)
    for finding in verdict.findings:
        if finding.scenario == scenario and finding.kind in _TOLERATED and not verdict.updated:
            tolerated[finding.algorithm, finding.kind].append(finding)
    for (algorithm, kind), group in tolerated.items():
        case = add_case(f"{printable(algorithm)}: {kind}")
        message = f"{kind}: {printable(min(group, key=_by_severity).message)}"
        ElementTree.SubElement(case, "skipped", message=message).text = _details(group, verdict)
    return suite


def _details(findings: Sequence[Finding], verdict: Verdict) -> str:
    lines = [_line(group, verdict) for group in _groups(findings)]
    return "\n".join(map(printable, [*lines, *_failing_trials(findings), *_replays(findings)]))


def verdict_json(verdict: Verdict) -> str:
    failures = set(verdict.failures)
    content = {
        "format": JSON_FORMAT,
        "passed": verdict.passed,
        "updated": verdict.updated,
        "baseline": str(verdict.baseline),
        "trials": verdict.trials,
        "algorithms": verdict.algorithms,
        "findings": [
            {"fails": finding in failures, **asdict(finding)}
            for finding in sorted(verdict.findings, key=_by_severity)
        ],
    }
    return json.dumps(content, indent=1)


def _headline(verdict: Verdict) -> str:
    names = {name for names in verdict.algorithms.values() for name in names}
    extent = f"{_count_of(len(names), 'algorithm')} on {_count_of(verdict.trials, 'trial')}"
    if verdict.updated:
        broken = " The gate FAILED: --update cannot accept a broken limit."
        return f"Wrote {verdict.baseline}: {extent}.{'' if verdict.passed else broken}"
    if verdict.passed:
        headline = f"Gate passed: {extent}, against {verdict.baseline}."
        for kind in _TOLERATED:
            if metrics := {(f.algorithm, f.metric) for f in verdict.findings if f.kind == kind}:
                headline += f" {kind.capitalize()}: {_count_of(len(metrics), 'metric')}."
        return headline
    failed = dict.fromkeys(f.algorithm or f.kind for f in verdict.failures)
    return f"Gate FAILED ({', '.join(failed)}): {extent}, against {verdict.baseline}."


def _count_of(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _blocks(verdict: Verdict, *, brief: bool) -> Iterator[_Block]:
    """With `brief`, the undecided and traded findings of a failing algorithm are left out."""
    failed = {finding.algorithm for finding in verdict.failures}
    for kind, title in _TITLES.items():
        if verdict.updated and kind in ("new", *_TOLERATED):
            continue
        if verdict.updated and kind not in _UNAFFECTED_BY_UPDATE:
            title = f"Accepted into the baseline: {kind}"
        findings = [f for f in verdict.findings if f.kind == kind]
        if brief and kind in _TOLERATED:
            findings = [f for f in findings if f.algorithm not in failed]
        rows, lines = [], []
        for algorithm, shown, rest in _capped([f for f in findings if f.baseline is not None]):
            rows += [_row(group, verdict) for group in shown]
            rows += [[algorithm, rest, *[""] * (len(_HEADERS) - 2)]] if rest else []
        if table := Table(title, _HEADERS, rows, text_columns=3).without_empty_columns():
            yield table
        for algorithm, shown, rest in _capped([f for f in findings if f.baseline is None]):
            lines += [_line(group, verdict) for group in shown]
            lines += [": ".join(filter(None, [algorithm, rest]))] if rest else []
        if lines:
            yield title, lines
    if lines := _failing_trials(verdict.failures, _MAX_TRIALS):
        yield "Trials that failed the gate, worst first", lines


def _failing_trials(findings: Sequence[Finding], limit: int | None = None) -> list[str]:
    """One line for each algorithm, which names at most `limit` trials."""
    trials: dict[str, dict[str, None]] = defaultdict(dict)
    for finding in sorted((f for f in findings if f.trials), key=_by_severity):
        trials[finding.algorithm] |= dict.fromkeys(finding.trials)
    return [
        f"{algorithm}, {_count_of(len(names), 'trial')}: {listed([*names][:limit], len(names))}"
        for algorithm, names in trials.items()
    ]


def _capped(findings: Sequence[Finding]) -> Iterator[tuple[str, list[_Group], str]]:
    """Each algorithm, its most severe groups of findings, and a note on any that are not shown."""
    by_algorithm = defaultdict(list)
    for group in _groups(findings):
        by_algorithm[group[0].algorithm].append(group)
    for algorithm, groups in by_algorithm.items():
        hidden = len(groups) - _MAX_ROWS
        yield algorithm, groups[:_MAX_ROWS], f"and {hidden} more (see --json)" if hidden > 0 else ""


def _groups(findings: Sequence[Finding]) -> list[_Group]:
    groups = defaultdict(list)
    for finding in sorted(findings, key=_by_severity):
        groups[finding.kind, finding.scenario, finding.algorithm, finding.metric].append(finding)
    return list(groups.values())


def _by_severity(finding: Finding) -> tuple[int, bool, float]:
    """A single cell comes before a pool of cells, because it tells the reader where to look."""
    return get_args(Kind).index(finding.kind), finding.cell in _POOLED, -finding.severity


def _where(group: _Group, verdict: Verdict) -> str:
    first = group[0]
    cell = "all conditions together" if first.cell == ALL_CELLS else first.cell
    others = len({finding.cell for finding in group} - {first.cell, *_POOLED})
    scenario = first.scenario if len(verdict.algorithms) > 1 or not cell else ""
    more = f"and {_count_of(others, 'other')}" if others else ""
    return " ".join(filter(None, [scenario, cell, more]))


def _row(group: _Group, verdict: Verdict) -> list[str]:
    first = group[0]
    before, after = first.baseline or 0, first.now or 0
    decimals = METRICS[first.metric].decimals + first.metric.endswith("_coverage")
    return [
        *(first.algorithm, first.metric, _where(group, verdict)),
        *(number(before, decimals), number(after, decimals)),
        number(after - before, decimals, signed=True),
        f"{len(first.trials)} of {first.of_trials}" if first.trials else "",
        "" if first.p_value is None else p_label(first.p_value),
    ]


def _line(group: _Group, verdict: Verdict) -> str:
    first = group[0]
    return f"{', '.join(filter(None, [first.algorithm, _where(group, verdict)]))}: {first.message}"


def _replays(failures: Sequence[Finding]) -> list[str]:
    """One plot command for each algorithm in each scenario."""
    commands: dict[tuple[str, str], str] = {}
    for finding in sorted(failures, key=_by_severity):
        if finding.replay:
            commands.setdefault((finding.scenario, finding.algorithm), finding.replay)
    return list(commands.values())
