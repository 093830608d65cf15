"""Measures a set of real people once, and fits waveforms to any subset of them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gaitbench.model import Floats, InputError, Trial
from gaitbench.simulate.fit import leg, waist
from gaitbench.simulate.fit.cycles import Measured, fit_segment
from gaitbench.simulate.waveforms import Waveforms

_UNIMPAIRED_COHORTS = ("healthy", "elderly")
_FEWEST_PEOPLE = 3


@dataclass(frozen=True)
class Study:
    """The measured waists, shanks and feet of the unimpaired people among some trials."""

    waists: Sequence[Measured]
    shanks: Sequence[Measured]
    feet: Sequence[tuple[str, Floats]]

    @staticmethod
    def measure(trials: Iterable[Trial]) -> "Study":
        people = defaultdict(list)
        for trial in trials:
            if (trial.subject.cohort or "").startswith(_UNIMPAIRED_COHORTS):
                people[trial.subject.id].append(trial)
        feet = [
            (who, pitch) for who, own in people.items() for pitch in leg.measure_foot_pitch(own)
        ]
        _require("foot", [who for who, _ in feet])
        pitch_rad = np.mean([pitch for _, pitch in feet], axis=0)
        return Study(
            waists=[found for own in people.values() for found in waist.measure_waist(own)],
            shanks=[
                found for own in people.values() for found in leg.measure_shanks(own, pitch_rad)
            ],
            feet=feet,
        )

    def fit(self, *, without: str | None = None, credit: str = "") -> Waveforms:
        """The waveforms of everybody, or of everybody but the subject with the id `without`."""
        waists = [person for person in self.waists if person.subject_id != without]
        shanks = [person for person in self.shanks if person.subject_id != without]
        _require("waist", [person.subject_id for person in waists])
        _require("shank", [person.subject_id for person in shanks])
        return Waveforms(
            waist=fit_segment(waists, waist.SHAPES),
            shank=fit_segment(shanks, leg.SHAPES),
            foot_pitch_rad=np.mean([pitch for who, pitch in self.feet if who != without], axis=0),
            credit=credit,
        )


def _require(place: str, subject_ids: Sequence[str]) -> None:
    if len(set(subject_ids)) < _FEWEST_PEOPLE:
        raise InputError(
            f"The fit needs {_FEWEST_PEOPLE} people of a 'healthy' or 'elderly' cohort with a "
            f"{place} sensor and true steps, but found {len(set(subject_ids))}. Add more trials."
        )
