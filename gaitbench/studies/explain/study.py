"""Explains where one algorithm fails, and why."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from gaitbench.bench.choosing import AnyAlgorithm
from gaitbench.bench.dispatch import Workers
from gaitbench.bench.planning import RunInput, make_plan
from gaitbench.bench.sources import SimulatedSource
from gaitbench.bench.task import Task
from gaitbench.bench.workers.parallel import Progress
from gaitbench.model import InputError
from gaitbench.model.arguments import as_path
from gaitbench.report.tables import fill_phrases, wrapped
from gaitbench.studies.explain import words
from gaitbench.studies.explain.causes import Experiment, Observe, run_experiment
from gaitbench.studies.explain.evidence import Evidence, gather_evidence
from gaitbench.studies.explain.example_files import save_example
from gaitbench.studies.explain.findings import Finding, find_all, searched_people
from gaitbench.studies.explain.search import MIN_PEOPLE
from gaitbench.studies.explain.simplest import Example, simplest_example

STRESS_SCENARIO = "stress"


@dataclass(frozen=True)
class Explanation:
    """The result of `explain`. `print` shows it in words, with the main finding first."""

    algorithm: str
    _evidence: Evidence = field(repr=False)
    _findings: Sequence[Finding] = field(repr=False)
    _experiment: Experiment | None = field(repr=False)
    _example: Example | None = field(repr=False)

    @property
    def findings(self) -> pd.DataFrame:
        """A table with a row for each finding, the most important first.

        `mistake` is its kind, and `where` its condition, which is empty if there is no pattern.
        `rate` is the rate under that condition and `elsewhere` the rate outside it. `p` is from
        the test on held-out people, and `text` states the finding in words.
        """
        rows = [
            (
                finding.mistake.name,
                " and ".join(" ".join(map(str, condition)) for condition in finding.rule),
                finding.inside.rate,
                finding.outside.rate if finding.outside else np.nan,
                finding.held_out.p_value if finding.held_out else np.nan,
                words.statement(finding),
            )
            for finding in self._findings
        ]
        return pd.DataFrame(rows, columns=["mistake", "where", "rate", "elsewhere", "p", "text"])

    def save(self, folder: str | Path) -> list[Path]:
        """Writes the simplest failing trial to a folder, as a scenario file and a plot.

        Returns the two paths, or an empty list if there is no failing trial.
        """
        folder = as_path(folder, "folder")
        return save_example(self._example, self._findings[0], folder) if self._example else []

    def __str__(self) -> str:
        paragraphs = (self._main_lines(), self._other_lines(), self._basis_lines())
        return "\n\n".join(filter(None, map("\n".join, paragraphs)))

    def _main_lines(self) -> Iterator[str]:
        if problem := _why_nothing_to_explain(self.algorithm, self._evidence, self._findings):
            yield from wrapped(problem)
            return
        main, people = self._findings[0], self._evidence.people
        searched = len(set(people[searched_people(self._evidence)]))
        yield from wrapped(words.statement(main))
        details = words.support(main, searched, len(set(people)) - searched)
        details += _lag_hint(self._evidence)
        if self._experiment:
            details.append(words.outcome(main, self._experiment))
        if self._example:
            name = self._example.task.source.name
            trial = "the simplest failing trial" if self._evidence.is_simulated else f"trial {name}"
            details.append(f"Example: in {trial}, {words.example(main, self._example.tally)}.")
        for text in details:
            yield from fill_phrases([text], indent=2, hanging=2)

    def _other_lines(self) -> Iterator[str]:
        others = self._findings[1:]
        if made := [finding for finding in others if finding.inside.amount]:
            yield "Other findings:"
        for finding in made:
            yield from fill_phrases([f"- {words.statement(finding)}"], indent=0, hanging=2)
        if none := [finding.mistake.name for finding in others if not finding.inside.amount]:
            yield from wrapped(f"It makes no mistakes of these kinds: {', '.join(none)}.")

    def _basis_lines(self) -> Iterator[str]:
        seen, people = self._evidence.observations, len(set(self._evidence.people))
        groups = ", ".join(dict.fromkeys(task.source.group for task in self._evidence.tasks))
        kind = "simulated " if self._evidence.is_simulated else ""
        trials = words.several(len(seen), "trial", "trials")
        whom = words.several(people, f"{kind}person", f"{kind}people")
        notes = [f"Tested {self.algorithm} on {trials} of {whom} (source: {groups})."]
        if people < 2 * MIN_PEOPLE:
            notes.append(f"Finding and confirming a pattern needs {2 * MIN_PEOPLE} people or more.")
        if any(trial["guesses_turns"] for trial in seen):
            notes.append("Where the reference marks no turns, they were detected by gyroscope.")
        if any(finding.mistake.name == "count errors" for finding in self._findings):
            notes.append(
                "Where only a step count can be compared, errors can be traced to people and "
                "devices, but not to single steps."
            )
        reasons = Counter(filter(None, self._evidence.no_answer_reasons))
        if 0 < reasons.total() < len(seen):
            count = words.several(reasons.total(), "trial", "trials")
            notes.append(f"The algorithm gave no answer on {count}. {_most_common(reasons)}")
        yield from fill_phrases(notes, indent=0)


def explain(
    algorithm: AnyAlgorithm,
    *what: RunInput,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Explanation:
    """Finds the steps, people and devices on which an algorithm makes its mistakes.

    Args:
        algorithm: A built-in name, 'file.py:function', a function or an `Algorithm`.
        *what: Simulated scenarios or real trials, as for `run`. The default is the 'stress'
            scenario. A scenario that is given with real trials only supplies its algorithms.
        jobs: The number of worker processes. By default it is chosen automatically.
        progress: Called with the number of trials done and the total.

    Returns:
        An explanation, which prints as text. Its `findings` are a DataFrame, and its
        `save(folder)` writes the simplest failing trial as a scenario file and a plot.

    Raises:
        InputError: Simulated and real trials are mixed.

    Examples:
        >>> import gaitbench as gb
        >>> def late(recording):  # marks every heel strike 0.1 s too late
        ...     steps = gb.make_algorithm("shank-gyro").estimate(recording).steps
        ...     return steps.heel_strike_s + 0.1
        >>> walks = {"repeats": 2, "sensors": {"sites": ["shank_left"]}}
        >>> print(gb.explain(late, walks, jobs=1).findings["text"][0])
        Its heel-strike timing is ... ms late on average (... steps).
    """
    plan = make_plan(what or [STRESS_SCENARIO], [algorithm], calibrate=True)
    tasks = list((replace(plan, scenarios=()) if plan.recorded else plan).tasks())
    if len({isinstance(task.source, SimulatedSource) for task in tasks}) > 1:
        raise InputError("Simulated and real trials cannot be explained together. Give one kind.")
    workers = Workers.for_algorithms(plan.all_specs(), jobs)
    observe = partial(gather_evidence, workers=workers)
    evidence = gather_evidence(_with_fewer_sensors(tasks, observe), workers, progress)
    name, findings = next(iter(tasks[0].specs)), find_all(evidence)
    experiment = example = None
    if not _why_nothing_to_explain(name, evidence, findings):
        if findings[0].rule and evidence.is_simulated:
            experiment = run_experiment(findings[0], evidence, observe)
        example = simplest_example(findings[0], evidence, observe)
    return Explanation(name, evidence, findings, experiment, example)


def _with_fewer_sensors(tasks: list[Task], observe: Observe) -> list[Task]:
    """Keeps only the sensors that the algorithm used on the first trial, to simulate faster."""
    sources = [task.source for task in tasks if isinstance(task.source, SimulatedSource)]
    if len({source.conditions.sensors.sites for source in sources}) != 1 or sources[0].cell:
        return tasks
    if not (sites := tuple(observe(tasks[:1]).observations[0]["sites"])):
        return tasks

    def with_sites(source: SimulatedSource) -> SimulatedSource:
        sensors = source.conditions.sensors.model_copy(update={"sites": sites})
        return replace(source, conditions=source.conditions.model_copy(update={"sensors": sensors}))

    return [replace(task, source=with_sites(s)) for task, s in zip(tasks, sources, strict=True)]


def _most_common(reasons: Counter[str]) -> str:
    reason = reasons.most_common(1)[0][0]
    return f"The {'most common ' * (len(reasons) > 1)}reason is: {reason}"


def _lag_hint(evidence: Evidence) -> list[str]:
    """A step that is marked too late to be matched counts as one missed step and one false step."""
    match = evidence.tables["steps"].get("match", np.empty(0, dtype=str))
    found, missed, false = ((match == kind).sum() for kind in ("found", "missed", "false"))
    if missed <= found / 2 or false < 0.7 * missed:
        return []
    return [
        "Hint: it has about as many false steps as missed ones. It may be finding the steps, but "
        "marking them too late or too early to be matched. If it marks an event other than heel "
        "strike, declare marks_heel_strike = false."
    ]


def _why_nothing_to_explain(name: str, evidence: Evidence, findings: Sequence[Finding]) -> str:
    if all(reasons := evidence.no_answer_reasons):
        return f"{name} gave no answer on any trial. {_most_common(Counter(reasons))}"
    match = evidence.tables["steps"].get("match")
    if match is not None and (match == "missed").all() and len(findings) <= 2:
        return f"{name} found no step on any trial, and so missed all {len(match):,}."
    if not findings:
        return (
            f"{name} gives no steps, step count or freezes that the truth of these trials can "
            "judge, so there is nothing to explain. 'gaitbench run' scores its other outputs."
        )
    if not any(finding.inside.amount for finding in findings):
        return f"No pattern: {name} made no mistake on these trials."
    return ""
