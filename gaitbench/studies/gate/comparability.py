"""Checks that a run and its baseline are of the same trials, before any score is compared."""

from collections.abc import Mapping

from gaitbench.bench.grid import dotted
from gaitbench.bench.record.versions import version_changes
from gaitbench.bench.scenario import Scenario
from gaitbench.model import InputError
from gaitbench.studies.gate.baseline import Record
from gaitbench.studies.gate.fingerprint import changed_parts
from gaitbench.studies.gate.verdict import Finding

_MOST_NAMED = 4
_FIX = "No algorithm was compared. Run --update on unchanged algorithms to start afresh."


def why_incomparable(scenario: Scenario, old: Record, new: Record) -> Finding | None:
    if list(old.recordings.items()) != list(new.recordings.items()):
        message = f"The recordings changed since the baseline: {_recording_changes(old, new)}. "
        return Finding(kind="recordings changed", scenario=scenario.name, message=message + _FIX)
    if not _same_conditions(old, scenario):
        before, after = dict(dotted(old.settings)), dict(dotted(new.settings))
        changes = [
            f"{key} from {before.get(key, 'unset')} to {after.get(key, 'unset')}"
            for key in {**before, **after}
            if before.get(key) != after.get(key)
        ]
        what = "; ".join(changes) or "the order of its grid"
        message = f"The scenario changed since the baseline: {what}. {_FIX}"
        return Finding(kind="scenario changed", scenario=scenario.name, message=message)
    parts = {
        part: None
        for label, cell in new.cells.items()
        for part in _changed_parts(old, label, cell.people, cell.generator)
    }
    if not parts:
        return None
    upgrades = "".join(f"; {change}" for change in version_changes(old.versions).values())
    message = (
        f"The generator changed since the baseline: the same scenario now gives other "
        f"data ({', '.join(parts)}){upgrades}. {_FIX}"
    )
    return Finding(kind="generator changed", scenario=scenario.name, message=message)


def _recording_changes(old: Record, new: Record) -> str:
    before, after = old.recordings, new.recordings
    names = {
        "edited": [name for name in after if before.get(name, after[name]) != after[name]],
        "new": [name for name in after if name not in before],
        "gone": [name for name in before if name not in after],
    }
    changes = [
        f"{len(own)} {how} ({', '.join(own[:_MOST_NAMED])}{', …' * (len(own) > _MOST_NAMED)})"
        for how, own in names.items()
        if own
    ]
    return "; ".join(changes) or "their order"


def _changed_parts(
    old: Record, label: str, people: int, generator: Mapping[str, list[float]]
) -> list[str]:
    if label not in old.cells or old.cells[label].people != people:
        return ["people"]
    return changed_parts(old.cells[label].generator, generator)


def _same_conditions(old: Record, scenario: Scenario) -> bool:
    """Both are read by today's code, so neither a new key nor a spelled-out default counts."""
    try:
        real = {k: v for k, v in scenario.entries.items() if k == "recordings"}
        earlier = Scenario.from_dict(old.settings | real, folder=scenario.folder)
    except InputError:
        return False
    before, after = ({c.label: c.conditions for c in s.cells} for s in (earlier, scenario))
    return before == after


def scorer_changed(scenario: Scenario, old: Record) -> Finding | None:
    """For a run that looks worse: another scorer may be the cause."""
    if not (change := version_changes(old.versions).get("scorer")):
        return None
    message = (
        f"gaitbench scores by other rules than for the baseline ({change}), which may explain "
        "these losses. Run --update on unchanged algorithms to start afresh."
    )
    return Finding(kind="scorer changed", scenario=scenario.name, message=message)
