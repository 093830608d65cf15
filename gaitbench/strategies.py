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
    """A Hypothesis strategy that draws simulated straight walks of many people.

    A failing example shrinks toward the first item of each argument. Hypothesis prints it as the
    call to `simulate_trial` that reproduces it.

    Args:
        sites: The sensor sites, which every trial has.
        presets: The `Walker` presets to draw from.
        devices: The `Sensors` devices to draw from.
        rates_hz: The sample rates to draw from.
        duration_s: The shortest and the longest trial, in whole seconds.
        calibration: Whether each trial includes a calibration walk.

    Returns:
        A strategy to pass to `hypothesis.given`.

    Examples:
        >>> import gaitbench as gb
        >>> from gaitbench.strategies import trials
        >>> from hypothesis import given, settings
        >>> @settings(max_examples=3, deadline=None, database=None)
        ... @given(trials(sites=["waist"], rates_hz=[50]))
        ... def test_rate(trial: gb.Trial):
        ...     print(round(trial.streams["waist"].rate_hz))
        >>> test_rate()
        50
        50
        50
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
