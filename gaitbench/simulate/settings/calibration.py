"""The calibration walk.

It has no freezes or logging faults, because a real one is supervised, and repeated if it fails.
"""

from gaitbench.simulate.settings.route import Go, Route
from gaitbench.simulate.settings.sensors import Sensors
from gaitbench.simulate.settings.walker import Walker

USUAL_WALK, CALIBRATION_WALK = "walk", "calibration"
_ROUTE = Route(script=(Go(do="walk", distance_m=5),))
FAULTLESS_LOGGING = {"gaps": 0, "fault": "none", "handling_s": 0, "slip_deg": 0}


def calibration_settings(walker: Walker, sensors: Sensors) -> tuple[Walker, Route, Sensors]:
    without_freezes = walker.model_copy(update={"freeze_proneness": 0, "hesitations_per_min": None})
    return without_freezes, _ROUTE, sensors.model_copy(update=FAULTLESS_LOGGING)
