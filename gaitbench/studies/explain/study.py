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
from gaitbench.bench.plan import What, make_plan
from gaitbench.bench.sources import SimulatedSource
from gaitbench.bench.task import Task
from gaitbench.bench.workers.parallel import Progress
from gaitbench.model import InputError
from gaitbench.model.arguments import as_path
from gaitbench.report.lines import packed, wrapped
from gaitbench.studies.explain import words
from gaitbench.studies.explain.causes import Experiment, Look, try_a_change
from gaitbench.studies.explain.evidence import Evidence, gather_evidence
from gaitbench.studies.explain.example_files import save_example
from gaitbench.studies.explain.findings import Finding, find_all, searched_people
from gaitbench.studies.explain.search import FEWEST_PEOPLE
from gaitbench.studies.explain.simplest import Example, simplest_example

STRESS_SCENARIO = "stress"


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """Where an algorithm fails. `print` gives it in words, with the main finding first."""

    algorithm: str
    _evidence: Evidence = field(repr=False)
    _findings: Sequence[Finding] = field(repr=False)
    _experiment: Experiment | None = field(repr=False)
    _example: Example | None = field(repr=False)

    @property
    def findings(self) -> pd.DataFrame:
        """A row for each, from the most harmful down. `where` is empty if there is no pattern."""
        rows = [
            (
                own.mistake.name,
                " and ".join(" ".join(map(str, part)) for part in own.rule),
                own.inside.rate,
                own.outside.rate if own.outside else float("nan"),
                own.held_out.p_value if own.held_out else float("nan"),
                words.statement(own),
            )
            for own in self._findings
        ]
        return pd.DataFrame(rows, columns=["mistake", "where", "rate", "elsewhere", "p", "text"])

    def save(self, folder: str | Path) -> list[Path]:
        """Writes the simplest failing trial as a scenario and a plot, if there is one."""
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
            said = words.counted(main, self._example.tally)
            name = self._example.task.source.name
            whose = (
                "The simplest trial that shows it"
                if self._is_simulated
                else f"The trial {name} shows it"
            )
            details.append(f"{whose}: {said[0].lower()}{said[1:]}.")
        for text in details:
            yield from packed([text], indent=2, hanging=2)

    def _other_lines(self) -> Iterator[str]:
        made = [words.statement(own) for own in self._findings[1:] if own.inside.amount]
        yield from ["Also:"] * bool(made)
        for text in made:
            yield from packed([f"- {text}"], indent=0, hanging=2)
        if none := [own.mistake.name for own in self._findings[1:] if not own.inside.amount]:
            yield from wrapped(f"It has no mistakes of these kinds: {', '.join(none)}.")

    def _basis_lines(self) -> Iterator[str]:
        seen, people = self._evidence.observations, len(set(self._evidence.people))
        groups = ", ".join(dict.fromkeys(task.source.group for task in self._evidence.tasks))
        kind = "simulated " * self._is_simulated
        trials = words.several(len(seen), "trial", "trials")
        whom = words.several(people, f"{kind}person", f"{kind}people")
        notes = [f"From {self.algorithm} on {groups}: {trials} of {whom}."]
        if people < 2 * FEWEST_PEOPLE:
            notes.append(
                f"It takes at least {2 * FEWEST_PEOPLE} people to find and confirm a pattern."
            )
        if any(own["guesses_turns"] for own in seen):
            notes.append("Where the reference marks no turns, they were taken from the gyroscope.")
        if any(own.mistake.name == "count errors" for own in self._findings):
            notes.append(
                "With only a step count to go by, it can blame people and devices, but not steps."
            )
        if 0 < (reasons := _reasons(self._evidence)).total() < len(seen):
            notes.append(f"It gave no answer on {reasons.total()} of them. {_commonest(reasons)}")
        yield from packed(notes, indent=0)

    @property
    def _is_simulated(self) -> bool:
        return _is_simulated(self._evidence)


def explain(
    algorithm: AnyAlgorithm,
    *what: What,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Explanation:
    """Finds the steps, people and devices on which an algorithm makes its mistakes.

    `what` is as for `run`; nothing means the `stress` scenario. Beside real trials, a scenario
    only lends its algorithms.
    """
    plan = make_plan(what or [STRESS_SCENARIO], [algorithm], calibrate=True)
    tasks = list((replace(plan, scenarios=()) if plan.recorded else plan).tasks())
    if len({isinstance(task.source, SimulatedSource) for task in tasks}) > 1:
        raise InputError("Simulated and real trials cannot be explained together. Give one kind.")
    workers = Workers.suiting(plan.all_specs(), jobs)
    look = partial(gather_evidence, workers=workers)
    evidence = gather_evidence(_with_fewer_sensors(tasks, look), workers, progress)
    name, findings = next(iter(tasks[0].specs)), find_all(evidence)
    experiment = example = None
    if not _why_nothing_to_explain(name, evidence, findings):
        if findings[0].rule and _is_simulated(evidence):
            experiment = try_a_change(findings[0], evidence, look)
        example = simplest_example(findings[0], evidence, look)
    return Explanation(
        algorithm=name,
        _evidence=evidence,
        _findings=findings,
        _experiment=experiment,
        _example=example,
    )


def _with_fewer_sensors(tasks: list[Task], look: Look) -> list[Task]:
    """Only those that it used on the first trial, since simulating the others takes time."""
    sources = [task.source for task in tasks if isinstance(task.source, SimulatedSource)]
    if len({own.conditions.sensors.sites for own in sources}) != 1 or sources[0].cell:
        return tasks
    if not (sites := tuple(look(tasks[:1]).observations[0]["sites"])):
        return tasks

    def wearing_them(source: SimulatedSource) -> SimulatedSource:
        sensors = source.conditions.sensors.model_copy(update={"sites": sites})
        return replace(source, conditions=source.conditions.model_copy(update={"sensors": sensors}))

    return [replace(task, source=wearing_them(s)) for task, s in zip(tasks, sources, strict=True)]


def _is_simulated(evidence: Evidence) -> bool:
    return isinstance(evidence.tasks[0].source, SimulatedSource)


def _reasons(evidence: Evidence) -> Counter[str]:
    return Counter(filter(None, evidence.silences))


def _commonest(reasons: Counter[str]) -> str:
    reason = reasons.most_common(1)[0][0]
    return f"The {'commonest ' * (len(reasons) > 1)}reason is: {reason}"


def _lag_hint(evidence: Evidence) -> list[str]:
    """A step that is marked too late to be paired counts as one missed and one false."""
    match = evidence.table("steps").get("match", np.empty(0, dtype=str))
    found, missed, false = (np.count_nonzero(match == own) for own in ("found", "missed", "false"))
    if missed <= found / 2 or false < 0.7 * missed:
        return []
    return [
        "It has about as many false steps as missed ones, so it may find the steps but mark them "
        "too late or too early to be paired. If it marks another phase than the heel strike, "
        "declare marks_heel_strike = false."
    ]


def _why_nothing_to_explain(name: str, evidence: Evidence, findings: Sequence[Finding]) -> str:
    reasons, count = _reasons(evidence), len(evidence.tasks)
    if reasons.total() == count:
        return f"{name} gave no answer on any trial. {_commonest(reasons)}"
    match = evidence.table("steps").get("match")
    if match is not None and (match == "missed").all() and len(findings) <= 2:
        return f"{name} found no step on any trial, and so missed all {len(match):,}."
    if not findings:
        return (
            f"{name} gives no steps, step count or freezes that the truth of these trials can "
            "judge, so there is nothing to explain. 'gaitbench run' scores its other outputs."
        )
    if not any(own.inside.amount for own in findings):
        return f"No pattern: {name} made no mistake on these trials."
    return ""
