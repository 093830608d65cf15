"""Gait over months, as text and as a figure."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from gaitbench.report.tables import Table, number
from gaitbench.studies.trend.change import Trend
from gaitbench.studies.trend.progression import Progression
from gaitbench.studies.trend.study import Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def finding_text(finding: Finding) -> str:
    trend, name_of = finding.trend, finding.history.name_of
    verdict = "No change in gait was detected."
    if trend.detected_day is not None and trend.onset_day is not None:
        verdict = (
            f"Gait changed from about {name_of(trend.onset_day)}; "
            f"the change was detectable on {name_of(trend.detected_day)}."
        )
    if trend.recovered_day is not None:
        verdict += f"\nIt recovered by about {name_of(trend.recovered_day)}, and stayed stable."
    return (
        f"{verdict}\nWalks on {len(trend.day)} days, "
        f"{name_of(trend.day[0])} to {name_of(trend.day[-1])}. "
        "The last days compared with the first:\n"
        f"step length {trend.step_length_change_pct:+.1f}%, "
        f"step frequency {trend.step_frequency_change_pct:+.1f}%, "
        f"held-out SVM accuracy {trend.accuracy:.2f}\n"
        f"The walks were ordered {finding.history.order}."
    )


def finding_json(finding: Finding) -> dict[str, Any]:
    first_date = finding.history.first_date
    about = {"first_date": first_date and first_date.isoformat(), "order": finding.history.order}
    return _verdict(finding.trend) | about


def progression_text(progression: Progression) -> str:
    rows = [
        [
            str(course.person),
            *(number(day, 0) for day in (course.onset_day, course.changing.onset_day)),
            *(number(days, 0) for days in (course.changing.detected_day, course.delay_days)),
            number(course.changing.step_length_change_pct, 1, signed=True),
            number(course.stable.detected_day, 0),
        ]
        for course in progression.courses
    ]
    headers = ["person", "true onset day", "estimated onset day", "detected day", "delay days"]
    table = Table("", [*headers, "final step length %", "stable twin's alarm day"], rows)
    scores = progression.scores
    return (
        f"{table.to_text()}\n\n"
        f"Detected {scores['changes_detected']} of {scores['people']} changes; median delay "
        f"{number(scores['median_delay_days'], 0)} days, median error of the onset "
        f"{number(scores['median_onset_error_days'], 0)} days.\n"
        f"False alarms: {scores['false_alarms']} of {scores['people']} stable people in a year.\n"
        "All of these people are simulated."
    )


def progression_json(progression: Progression) -> dict[str, Any]:
    courses = [
        {
            "person": course.person,
            "true_onset_day": course.onset_day,
            "delay_days": course.delay_days,
            "changing": _verdict(course.changing),
            "stable": _verdict(course.stable),
        }
        for course in progression.courses
    ]
    return {**progression.scores, "courses": courses}


def _verdict(trend: Trend) -> dict[str, Any]:
    scalars = {k: v for k, v in asdict(trend).items() if isinstance(v, float | None)}
    return {"changed": trend.changed, "days_with_walks": len(trend.day), **scalars}


def draw_trend(trend: Trend, *, true_onset_day: float | None = None) -> "Figure":
    """Both measures over time, and one against the other as in Lan and Shih's figure 6."""
    from matplotlib.figure import Figure

    from gaitbench.report.figures import PALETTE

    figure = Figure(figsize=(11, 4.5), layout="constrained")
    panels = figure.subplot_mosaic("lp;fp", width_ratios=(3, 2))
    later = trend.day >= (float("inf") if trend.onset_day is None else trend.onset_day)
    later &= trend.day < (trend.recovered_day or float("inf"))
    colours = [PALETTE[int(is_later)] for is_later in later]
    marks = (
        ("estimated onset", trend.onset_day, PALETTE[1], "--"),
        ("detected", trend.detected_day, PALETTE[1], "-"),
        ("recovered", trend.recovered_day, PALETTE[2], "-"),
        ("true onset", true_onset_day, PALETTE[-1], ":"),
    )
    length, frequency = "step length, m", "step frequency, Hz"
    series = {"l": (trend.step_length_m, length), "f": (trend.step_frequency_hz, frequency)}
    for key, (values, label) in series.items():
        panels[key].scatter(trend.day, values, s=12, c=colours)
        panels[key].set(xlabel="day" if key == "f" else "", ylabel=label)
        for name, day, colour, style in marks:
            if day is not None:
                panels[key].axvline(day, color=colour, linestyle=style, label=name)
    if trend.changed or true_onset_day is not None:
        figure.legend(handles=list(panels["l"].lines), loc="outside upper center", ncols=4)
    panels["p"].scatter(trend.step_frequency_hz, trend.step_length_m, s=12, c=colours)
    panels["p"].set(xlabel=frequency, ylabel=length)
    return figure
