"""Voisard et al. 2025: patients stand, walk 10 m, turn and walk back, with an Xsens MTw at L5.

Events count samples from the first packet. The recording before the equinovarus surgery is not
fetched: its right foot's events do not alternate with the left's, and precede the impacts.
"""

import json

import numpy as np

from gaitbench.model import SIDES, Subject, Trial, Truth, inside
from gaitbench.studies.public_data.converters import common
from gaitbench.studies.public_data.converters.common import XSENS_RATE_HZ, Published

_WITH_MS = Subject(id="semiogram-ms", cohort="multiple_sclerosis")
_WITH_EQUINOVARUS = Subject(id="semiogram-equinovarus", cohort="equinovarus")
_TRIALS = {
    "M0_edss_6": ("ms_edss6", _WITH_MS),
    "M6_edss_7": ("ms_edss7", _WITH_MS),
    "M6_post_chir": ("equinovarus_after", _WITH_EQUINOVARUS),
}


def convert(recording: Published) -> list[Trial]:
    metadata = json.loads(recording.file("_ge").read_bytes())
    table = common.read_xsens(recording.file("_lb"))
    values = common.on_every_packet(table, table.index[0], table.index[-1] + 1)
    axes = common.lower_back_axes(common.standing_acc(values))
    swings = {side: np.array(sorted(metadata[f"{side.title()}FootEvents"])) for side in SIDES}
    steps = common.steps_of({side: swings[side] / XSENS_RATE_HZ for side in SIDES})
    keys = ("gait start", "uturn start", "uturn end", "gait end")
    start_s, *turn_s, end_s = (metadata[key] / XSENS_RATE_HZ for key in keys)
    # Nobody checked these events, and they miss steps in the turn.
    repeats = steps.side[1:] == steps.side[:-1]
    in_turn = (steps.heel_strike_s >= turn_s[0]) & (steps.heel_strike_s <= turn_s[1])
    doubtful = in_turn | np.r_[repeats, False] | np.r_[False, repeats]
    scored = common.scored_spans(steps, fewest=6, doubtful=doubtful)
    name, subject = _TRIALS[recording.name]
    truth = Truth(
        steps=steps.take(inside(steps.heel_strike_s, scored) & ~doubtful),
        episodes=(*common.out_and_back(start_s, turn_s, end_s), *scored),
    )
    waist = common.stream_in(axes, values, XSENS_RATE_HZ)
    return [Trial(name=name, subject=subject, streams={"waist": waist}, truth=truth)]
