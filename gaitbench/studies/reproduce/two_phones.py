"""Tables 1 and 2 of Dee and Dang (2022), recomputed from their recordings."""

from collections.abc import Iterator
from pathlib import Path

from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.two_phones import PocketAsymmetry
from gaitbench.formats.devices.physics_toolbox import read_physics_toolbox
from gaitbench.model import SIDES, NotApplicable, Recording
from gaitbench.studies.reproduce.claim import Claim, Verdict, verdict

_PUBLISHED_PCT = (4.5, 0.11, 1.3, 3.5, 11, 15.2, 0.6, 0.1, 2.5, 78.52, 20.85, 18.55)
# The authors trimmed records by hand and did not keep the times. We found these two by search.
_TRIM_START_S = {8: 45.0, 9: 45.0}
_PROBABLY_SWAPPED = {4: 7, 7: 4}


def claims(folder: Path | None) -> Iterator[Claim]:
    for record, published_pct in enumerate(_PUBLISHED_PCT, start=1):
        method = PocketAsymmetry(trim_start_s=_TRIM_START_S.get(record, 20.0))
        ours, notes, result = _recompute(folder, record, method, published_pct)
        trims = f"trims {method.trim_start_s:g} s and {method.trim_end_s:g} s"
        if record in _TRIM_START_S:
            trims += ", chosen to match"
        if result == "not reproduced" and record in _PROBABLY_SWAPPED:
            notes = (f"probably swapped with record {_PROBABLY_SWAPPED[record]}", *notes)
        yield Claim(
            source="Dee and Dang 2022",
            claim=f"walking asymmetry, record {record}",
            published=f"{published_pct:g}%",
            ours=ours,
            conditions="; ".join((f"the authors' files, {trims}", *notes)),
            rule="a margin of one unit in the last published digit, without the sign",
            verdict=result,
        )


def _recompute(
    folder: Path | None, record: int, method: PocketAsymmetry, published_pct: float
) -> tuple[str, tuple[str, ...], Verdict]:
    streams = {}
    for side in SIDES:
        name = f"record{record:02d}_{side}.csv"
        paths = sorted(folder.glob(f"{name}*")) if folder else []
        if not paths:
            return "", (f"needs two_phones/{name} in the folder of recordings",), "not run"
        streams[f"pocket_{side}"] = read_physics_toolbox(paths[0])
    try:
        found = apply(method, Recording(streams=streams)).estimate
    except NotApplicable as reason:
        return "", (str(reason),), "not run"
    assert found.asymmetry_pct is not None
    last_digit_pct = 10.0 ** -len(f"{published_pct:g}".partition(".")[2])
    has_default_trims = record not in _TRIM_START_S
    result = verdict(
        abs(found.asymmetry_pct), published_pct, margin=last_digit_pct, comparable=has_default_trims
    )
    return f"{found.asymmetry_pct:+.2f}%", found.warnings, result
