"""Truong et al. 2019: people stand, walk 10 m, turn and walk back, with an IMU on each foot.

Acceleration is in g, less its value when standing, and angular rate in degrees a second. Each has
a vertical component (V) beside X, Y and Z. A mark spans one step, from heel-off to foot-flat.
"""

import json

import numpy as np
import pandas as pd

from gaitbench.model import GRAVITY_MPS2, SIDES, Floats, Ints, Stream, Subject, Trial, Truth
from gaitbench.studies.public_data.converters import common
from gaitbench.studies.public_data.converters.common import Published

_RATE_HZ = 100
_AROUND_A_MARK = 3  # samples in which the foot may not be flat yet


def convert(recording: Published) -> list[Trial]:
    metadata = json.loads(recording.file(".json").read_bytes())
    table = pd.read_csv(recording.file(".csv"))
    streams, swings_s = {}, {}
    for side in SIDES:
        marks = np.array(sorted(metadata[f"{side.title()}FootActivity"]), dtype=int)
        streams[f"foot_{side}"] = foot = _foot(table, side[0].upper(), marks)
        pitch_radps = foot.channels["gyr"][:, 1]
        swings_s[side] = np.array([_swing(pitch_radps, *mark) for mark in marks]) / _RATE_HZ
    person, cohort = int(metadata["Subject"]), metadata["PathologyGroup"].lower()
    height = common.height_m(metadata["Height"], per_metre=1)
    subject = Subject(id=f"truong-{person}", cohort=cohort, height_m=height)
    truth = Truth(steps=common.steps_of(swings_s))
    return [Trial(name=f"{cohort}_{person:03d}", subject=subject, streams=streams, truth=truth)]


def _foot(table: pd.DataFrame, letter: str, marks: Ints) -> Stream:
    acc_g, gyr_dps = (table[[letter + kind + axis for axis in "XYZ"]].to_numpy() for kind in "AR")
    is_flat, is_pushing = np.ones(len(table), dtype=bool), np.zeros(len(table))
    for start, end in marks:
        is_flat[max(start - _AROUND_A_MARK, 0) : end + _AROUND_A_MARK] = False
        is_pushing[start : start + (end - start) // 4] = 1
    # Gravity is put back along the direction that gives the published vertical rate.
    up = np.linalg.lstsq(gyr_dps[is_flat], table[f"{letter}RV"].to_numpy()[is_flat])[0]
    up /= np.linalg.norm(up)
    values = np.hstack([(acc_g + up) * GRAVITY_MPS2, np.radians(gyr_dps)])
    # As the heel rises, the pitch rate is positive.
    return common.stream_in(common.leg_axes(up, gyr_dps, like=is_pushing), values, _RATE_HZ)


def _swing(pitch_radps: Floats, start: int, end: int) -> tuple[float, float]:
    """The samples of toe-off and heel strike within one mark."""
    mid_swing = start + int(pitch_radps[start:end].argmin())
    toe_off = start + int(pitch_radps[start : mid_swing + 1].argmax())
    # The heel strikes when the toes stop rising, before they come down fastest.
    landing = pitch_radps[mid_swing : end + 1]
    is_rising = landing[: landing.argmax() + 1] <= max(0, landing[0])
    return toe_off, mid_swing + np.flatnonzero(is_rising)[-1] + 0.5
