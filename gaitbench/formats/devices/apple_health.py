"""Reads the iPhone's gait measures from an Apple Health export, to compare with ours."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from statistics import fmean
from xml.etree.ElementTree import Element

from gaitbench.formats.devices.reader import Reader, Request
from gaitbench.formats.tables.files import members
from gaitbench.formats.tables.text import read_head
from gaitbench.formats.tables.xml_stream import elements
from gaitbench.model import InputError, Trial
from gaitbench.model.arguments import as_path

_ASYMMETRY = "HKQuantityTypeIdentifierWalkingAsymmetryPercentage"
_STEP_LENGTH = "HKQuantityTypeIdentifierWalkingStepLength"
# The unit says %, but the values are fractions of 1.
_FACTORS = {
    _ASYMMETRY: {"%": 100.0},
    _STEP_LENGTH: {"cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048},
}


@dataclass(frozen=True, kw_only=True)
class HealthSummary:
    """The unweighted means of an iPhone's gait records over a period.

    Attributes:
        asymmetry_pct: The share of time spent walking unevenly, in percent, or None if there are
            no records. It is not the size of the difference between the legs.
        asymmetry_records: The number of asymmetry records.
        step_length_m: The step length in metres, or None if there are no records.
        step_length_records: The number of step length records.
    """

    asymmetry_pct: float | None
    asymmetry_records: int
    step_length_m: float | None
    step_length_records: int


def read_apple_health(
    path: str | Path, *, since: date | None = None, until: date | None = None
) -> HealthSummary:
    """Reads the mean walking asymmetry and step length from an Apple Health export.

    Args:
        path: The export.zip, or the export.xml in it. It is streamed, so it may be large.
        since: The first local date to include. By default there is no limit.
        until: The last local date to include. By default there is no limit.

    Returns:
        The means `asymmetry_pct` and `step_length_m`, each None if it has no records, and the
        counts `asymmetry_records` and `step_length_records`.

    Raises:
        InputError: If the file is not a valid export, or has neither measure in the period.

    Examples:
        >>> import gaitbench as gb
        >>> with open("export.xml", "w") as file:
        ...     _ = file.write('''<HealthData>
        ...     <Record type="HKQuantityTypeIdentifierWalkingStepLength"
        ...         unit="cm" value="68" startDate="2024-05-01 09:00:00 +0200"/>
        ...     </HealthData>''')
        >>> round(gb.read_apple_health("export.xml").step_length_m, 2)
        0.68
    """
    path = as_path(path, "path")
    files = (file for file in members(path) if APPLE_HEALTH.matches(read_head(file)))
    if (file := next(files, None)) is None:
        raise InputError(f"{path}: not an Apple Health export. Give export.zip or its export.xml.")
    values: dict[str, list[float]] = {kind: [] for kind in _FACTORS}
    for number, record in enumerate(elements(file, root="HealthData", tag="Record"), start=1):
        if (kind := record.get("type", "")) in values:
            try:
                day, value = _day_and_value(record, _FACTORS[kind])
            except ValueError as error:
                raise InputError(f"{file}, record {number}: {error}. Export it again.") from error
            if (since or day) <= day <= (until or day):
                values[kind].append(value)
    asymmetries_pct, lengths_m = values.values()
    if not (asymmetries_pct or lengths_m):
        raise InputError(
            f"{file}: no walking asymmetry or step length from {since or 'the start'} to "
            f"{until or 'the end'}. Choose another period with --since and --until."
        )
    return HealthSummary(
        asymmetry_pct=fmean(asymmetries_pct) if asymmetries_pct else None,
        asymmetry_records=len(asymmetries_pct),
        step_length_m=fmean(lengths_m) if lengths_m else None,
        step_length_records=len(lengths_m),
    )


def _day_and_value(record: Element, factors: dict[str, float]) -> tuple[date, float]:
    if (unit := record.get("unit", "")) not in factors:
        raise ValueError(f"the unit is '{unit}', not {' or '.join(factors)}")
    value = float(record.get("value", "").replace(",", ".")) * factors[unit]
    if not 0 <= value <= 100:
        raise ValueError(f"the value {record.get('value')} is out of range")
    return date.fromisoformat(record.get("startDate", "").strip()[:10]), value


def _refuse(request: Request) -> list[Trial]:
    raise InputError(
        f"{request.file}: an Apple Health export holds daily figures, not sensor signals. "
        "To see them beside a walk's, give it to 'gaitbench analyze' as --health."
    )


APPLE_HEALTH = Reader(
    name="Apple Health", signature=r".*<(!DOCTYPE )?HealthData\b", read=_refuse, default_site=None
)
