"""A recording with its truth. Simulated and real trials are this same type."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256
from html import escape
from typing import get_args

import numpy as np

from gaitbench.model.arguments import as_texts, check_type, check_word
from gaitbench.model.arrays import Bools, Floats
from gaitbench.model.events import Episode, Steps, as_episodes, inside
from gaitbench.model.measures import as_measures
from gaitbench.model.recording import CalibrationWalk, Recording, Stream, check_streams
from gaitbench.model.sites import Place
from gaitbench.model.wall_clock import Clock

TRUE_TOTALS = ("step_count", "distance_m")
REFERENCE_WARNING = "reference: "  # starts every warning about the truth
_CANNOT_JUDGE_CHOICES = [
    f"{what}{where}"
    for what in ("timing", "length")
    for where in ("", *(f"@{place}" for place in get_args(Place)))
]


@dataclass(frozen=True, kw_only=True)
class Subject:
    """The person who walked.

    Attributes:
        id: Identifies the person. Trials with the same `id` count as one person in statistics.
        cohort: The person's group, such as 'healthy' or 'stroke'.
        height_m: The height, in metres.
        leg_length_m: The height of the hip joint above the floor, in metres.

    Examples:
        >>> import gaitbench as gb
        >>> gb.Subject(id="p01", cohort="stroke", height_m=1.68)
        Subject(id='p01', cohort='stroke', height_m=1.68, leg_length_m=None)
    """

    id: str
    cohort: str | None = None
    height_m: float | None = None
    leg_length_m: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Truth:
    """The ground truth of a trial. None means that something is unknown.

    Attributes:
        steps: The true steps.
        episodes: The true episodes. If any are labelled 'scored', only those spans are scored.
        step_count: The number of steps in the whole trial.
        distance_m: The distance walked in the whole trial, in metres.
        cannot_judge: 'timing' or 'length' or both, if the truth is too imprecise for those metrics.
            With a place, as in `length@foot`, they are left out only for sensors worn there.
        measures: Means over the trial, such as `speed_mps` from a stopwatch. They are used if
            `steps` does not give them.

    Examples:
        >>> import gaitbench as gb
        >>> truth = gb.Truth(steps=gb.Steps([1.0, 1.5, 9.0]), episodes=[gb.Episode(0, 5, "scored")])
        >>> truth.is_scored(truth.steps.heel_strike_s).tolist()
        [True, True, False]
    """

    steps: Steps | None = None
    episodes: tuple[Episode, ...] = ()
    step_count: int | None = None
    distance_m: float | None = None
    cannot_judge: tuple[str, ...] = ()
    measures: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.measures != {}:
            object.__setattr__(self, "measures", as_measures(self.measures, TRUE_TOTALS))
        object.__setattr__(self, "cannot_judge", as_texts(self.cannot_judge, "cannot_judge"))
        for word in self.cannot_judge:
            check_word(word, _CANNOT_JUDGE_CHOICES, "cannot_judge")
        check_type(self.steps, Steps | None, "steps", "a table such as Steps(heel_strike_s)")
        object.__setattr__(self, "episodes", as_episodes(self.episodes or ()))

    def labelled(self, *labels: str) -> list[Episode]:
        """Returns the episodes that have any of these labels."""
        return [episode for episode in self.episodes if episode.label in labels]

    def is_scored(self, time_s: Floats) -> Bools:
        """Returns which times are in a 'scored' episode. If there is none, all times are scored."""
        spans = self.labelled("scored")
        return inside(time_s, spans) if spans else np.ones(len(time_s), dtype=bool)


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """One person's recording with its ground truth, whether simulated or real.

    Attributes:
        name: The trial's name in tables and file names.
        subject: The person who walked.
        streams: A `Stream` for each site. Without any, the trial can only score stored estimates.
        truth: The ground truth, which algorithms never see.
        source: Where the recording came from.
        reference: How the truth was measured.
        calibration: A separate walk by the same person, of known distance.
        study: The study that recorded it. Trials of different studies are never averaged together.
        attributes: Text by which trials can be grouped, such as a session or a task.
        doubts: Warnings about the truth.
        clock: Relates the trial's seconds to the date and local time, if the files give them.

    Examples:
        >>> import gaitbench as gb
        >>> trial = gb.Trial(
        ...     name="walk",
        ...     subject=gb.Subject(id="p01", height_m=1.68),
        ...     streams={"waist": gb.Stream(time_s=[0.0, 0.01], acc_mps2=[[0, 0, 9.81]] * 2)},
        ...     truth=gb.Truth(step_count=0),
        ... )
        >>> trial.recording.site, trial.recording.height_m
        ('waist', 1.68)
    """

    name: str
    subject: Subject
    streams: Mapping[str, Stream]
    truth: Truth = field(default_factory=Truth)
    source: str | None = None
    reference: str | None = None
    calibration: "Trial | None" = None
    study: str | None = None
    attributes: Mapping[str, str] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()
    clock: Clock | None = None

    def __post_init__(self) -> None:
        check_type(self.subject, Subject, "subject")
        check_type(self.truth, Truth, "truth")
        check_streams(self.streams)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of all sensors, each prefixed with its site. They include `doubts`."""
        prefixed = (f"{site}: {text}" for site, s in self.streams.items() for text in s.warnings)
        return tuple(prefixed) if self.streams else self.doubts

    @property
    def recording(self) -> Recording:
        """The part of the trial that algorithms may see."""
        subject, other, walk = self.subject, self.calibration, None
        recording = partial(Recording, height_m=subject.height_m, leg_length_m=subject.leg_length_m)
        if other is not None and (known_m := other.truth.distance_m):
            walk = CalibrationWalk(recording=recording(streams=other.streams), distance_m=known_m)
        return recording(streams=self.streams, calibration=walk)

    def _repr_html_(self) -> str:
        """A summary of the subject, the sensors and the truth, for Jupyter."""
        subject, truth = self.subject, self.truth
        height = subject.height_m and f"{subject.height_m:.2f} m"
        known = [
            truth.steps is not None and f"{len(truth.steps)} heel strikes",
            truth.steps is None and truth.step_count is not None and f"{truth.step_count} steps",
            truth.distance_m and f"{truth.distance_m:.1f} m",
            *dict.fromkeys(episode.label for episode in truth.episodes),
        ]
        rows = {
            "subject": ", ".join(str(t) for t in (subject.id, subject.cohort, height) if t),
            **{f"{at} ({', '.join(s.channels)})": extent_of(s) for at, s in self.streams.items()},
            "truth": ", ".join(str(text) for text in known if text) or "none",
            "source": self.source,
            "warnings": "; ".join(self.warnings),
        }
        cells = "".join(
            f'<tr><th>{name}</th><td style="text-align: left">{escape(text)}</td></tr>'
            for name, text in rows.items()
            if text
        )
        return f"<table><caption>{escape(self.name)}</caption>{cells}</table>"


def extent_of(stream: Stream) -> str:
    span_s = np.ptp(stream.time_s) if len(stream) else 0
    return f"{len(stream)} samples over {span_s:.1f} s, at {stream.rate_hz:.4g} Hz"


def person_key(subject_id: str) -> str:
    """Identifies a subject without revealing their id, for files that may be shared."""
    return sha256(subject_id.encode()).hexdigest()[:12]
