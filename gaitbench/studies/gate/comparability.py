"""Checks that a run and its baseline are of the same trials, before any score is compared."""

from collections.abc import Iterator

from gaitbench.bench.grid import dotted
from gaitbench.bench.record import version_changes
from gaitbench.bench.scenario import Scenario
from gaitbench.model import InputError
from gaitbench.studies.gate.baseline import Record
from gaitbench.studies.gate.fingerprint import changed_parts
from gaitbench.studies.gate.verdict import Finding, Kind

_MAX_NAMED = 4
_FIX = "To make a new baseline, run the gate with --update before you change any algorithm."


def why_incomparable(scenario: Scenario, old: Record, new: Record) -> Finding | None:
    kind: Kind
    if list(old.recordings.items()) != list(new.recordings.items()):
        kind, detail = "recordings changed", _recording_changes(old, new)
    elif not _same_conditions(old, scenario):
        kind, detail = "scenario changed", _setting_changes(old, new)
    elif parts := dict.fromkeys(_changed_signals(old, new)):
        kind = "generator changed"
        detail = f"the same scenario now simulates different data ({', '.join(parts)})"
        detail = "; ".join([detail, *version_changes(old.versions).values()])
    else:
        return None
    message = f"The {kind} since the baseline: {detail}. No algorithm was compared. {_FIX}"
    return Finding(kind=kind, scenario=scenario.name, message=message)


def _setting_changes(old: Record, new: Record) -> str:
    before, after = dict(dotted(old.settings)), dict(dotted(new.settings))
    changes = [
        f"{key} from {before.get(key, 'unset')} to {after.get(key, 'unset')}"
        for key in before | after
        if before.get(key) != after.get(key)
    ]
    return "; ".join(changes) or "the order of its grid"


def _recording_changes(old: Record, new: Record) -> str:
    before, after = old.recordings, new.recordings
    names = {
        "edited": [name for name in after if before.get(name, after[name]) != after[name]],
        "new": [name for name in after if name not in before],
        "removed": [name for name in before if name not in after],
    }
    changes = [
        f"{len(group)} {how} ({', '.join(group[:_MAX_NAMED])}{', …' * (len(group) > _MAX_NAMED)})"
        for how, group in names.items()
        if group
    ]
    return "; ".join(changes) or "their order"


def _changed_signals(old: Record, new: Record) -> Iterator[str]:
    for label, cell in new.cells.items():
        if label not in old.cells or old.cells[label].people != cell.people:
            yield "people"
        else:
            yield from changed_parts(old.cells[label].generator, cell.generator)


def _same_conditions(old: Record, scenario: Scenario) -> bool:
    """Parses both scenarios, so that a new key or a written-out default makes no difference."""
    try:
        real = {k: v for k, v in scenario.entries.items() if k == "recordings"}
        earlier = Scenario.from_dict(old.settings | real, folder=scenario.folder)
    except InputError:
        return False
    before, after = ({c.label: c.conditions for c in s.cells} for s in (earlier, scenario))
    return before == after


def scorer_changed(scenario: Scenario, old: Record) -> Iterator[Finding]:
    """For a run that looks worse, reports a new version of the scorer as a possible cause."""
    if change := version_changes(old.versions).get("scorer"):
        message = (
            f"gaitbench's scoring rules changed since the baseline ({change}), which may explain "
            f"these losses. {_FIX}"
        )
        yield Finding(kind="scorer changed", scenario=scenario.name, message=message)
