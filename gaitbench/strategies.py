"""A Hypothesis strategy that draws simulated trials. It needs the `testing` extra."""

from collections.abc import Sequence
from typing import get_args

from hypothesis import strategies as st

from gaitbench.model import Trial
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial
from gaitbench.simulate.settings.walker import Preset

__all__ = ["trials"]


def trials(
    *,
    sites: Sequence[str] = ("waist",),
    presets: Sequence[str] = get_args(Preset),
    devices: Sequence[str] = ("ideal", "research", "phone", "mems"),
    rates_hz: Sequence[float] = (100, 50, 128, 200, 25),
    duration_s: tuple[int, int] = (8, 20),
    calibration: bool = False,
) -> st.SearchStrategy[Trial]:
    """Straight walks of many people. A failure shrinks toward the first of each choice.

    Hypothesis prints a failing trial as the call to `simulate_trial` that makes it again.
    """
    return st.builds(
        simulate_trial,
        walker=st.builds(Walker, preset=st.sampled_from(presets)),
        route=st.builds(Route, duration_s=st.integers(*duration_s)),
        sensors=st.builds(
            Sensors,
            sites=st.just(tuple(sites)),
            device=st.sampled_from(devices),
            rate_hz=st.sampled_from(rates_hz),
        ),
        person=st.integers(0, 9999),
        calibration=st.just(calibration),
    )
