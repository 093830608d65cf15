"""CPU seconds that the freezing and activity algorithms take for one sensor-hour at 100 Hz."""

import time

from gaitbench.bench.entrants import Entrant
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial

NAMES = ("freeze-index", "fog-adaptive", "fog-adaboost", "fog-monitor", "activity-xgboost")


def main() -> None:
    recording = simulate_trial(
        Walker(preset="freezing"),
        Route(preset="short-bouts", duration_s=3600),
        Sensors(sites=("thigh_left",), gyroscope=False),
    ).recording
    for name in NAMES:
        started_s = time.process_time()
        Entrant().build(name).estimate(recording)
        print(f"{name}: {time.process_time() - started_s:.2f} s, with loading its model")


if __name__ == "__main__":
    main()
