"""Simulates one trial: a person, their walk, their body and their devices."""

from dataclasses import replace
from functools import lru_cache
from numbers import Integral

from gaitbench.model import InputError, Subject, Trial
from gaitbench.simulate.behaviour.walker import plan_walk
from gaitbench.simulate.body.body import Body
from gaitbench.simulate.body.context import WalkContext, WaveformTraits
from gaitbench.simulate.devices.record import record
from gaitbench.simulate.footfalls import Walk
from gaitbench.simulate.people import Person, draw_person, relative_size
from gaitbench.simulate.population import Population, population_of
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.calibration import (
    CALIBRATION_WALK,
    USUAL_WALK,
    calibration_settings,
)
from gaitbench.simulate.settings.route import Route
from gaitbench.simulate.settings.sensors import Sensors
from gaitbench.simulate.settings.walker import Walker
from gaitbench.simulate.templates import Templates
from gaitbench.simulate.version import SOURCE


def simulate_trial(
    walker: Walker | None = None,
    route: Route | None = None,
    sensors: Sensors | None = None,
    *,
    seed: int = 1,
    person: int = 0,
    walk: str = USUAL_WALK,
    calibration: bool = False,
    waveforms: Population | None = None,
) -> Trial:
    """Simulates one trial: the sensor signals and the exact ground truth.

    Args:
        walker: Who walks. The default is a healthy adult.
        route: What they do. The default is a straight walk of 60 s.
        sensors: What they wear. The default is phone sensors at the waist and both shanks.
        seed: The random seed, an integer from 0.
        person: The person's number, an integer from 0. The same `seed` and `person` always
            give the same person, on any route and with any sensors.
        walk: The name of the walk. Another name gives another walk by the same person,
            wearing the same devices.
        calibration: Whether to add a 5 m calibration walk, as `trial.calibration`.
        waveforms: A population, such as `fit_population(...).population`, to use instead of
            the walker's preset or population.

    Returns:
        The trial, with a stream for each site.

    Raises:
        InputError: If an argument has the wrong type, or `seed` or `person` is negative.

    Examples:
        >>> import gaitbench as gb
        >>> trial = gb.simulate_trial(route=gb.Route(preset="out-and-back"))
        >>> sorted(trial.streams)
        ['shank_left', 'shank_right', 'waist']
        >>> [episode.label for episode in trial.truth.episodes]
        ['standing', 'walking', 'turning', 'standing']
    """
    for given, kind in ((walker, Walker), (route, Route), (sensors, Sensors)):
        if not isinstance(given, kind | None):
            raise InputError(f"{given!r} is not a {kind.__name__}. Give one, or None.")
    if not all(isinstance(number, Integral) and number >= 0 for number in (seed, person)):
        raise InputError(f"seed is {seed!r} and person {person!r}. Give whole numbers from 0.")
    walker, sensors = walker or Walker(), sensors or Sensors()
    random = RandomStreams((seed, person))

    def simulate_walk(name: str, walker: Walker, route: Route, sensors: Sensors) -> Trial:
        body = build_body(walker, route, random, name, waveforms)
        return Trial(
            name=f"p{person:03d}",
            subject=Subject(
                id=f"sim-{seed}-{person:03d}",
                cohort=body.context.traits.templates.population.base,
                height_m=body.context.person.height_m,
                leg_length_m=body.context.person.leg_length_m,
            ),
            streams=record(body, sensors, random.of("device"), random.of(name)),
            truth=body.context.walk.truth,
            source=SOURCE,
            reference="the simulated footfalls, exact",
        )

    trial = simulate_walk(walk, walker, route or Route(), sensors)
    if not calibration:
        return trial
    calibration_trial = simulate_walk(CALIBRATION_WALK, *calibration_settings(walker, sensors))
    return replace(trial, calibration=calibration_trial)


def plan_trial(walker: Walker, route: Route, seed: int, person: int) -> tuple[Person, Walk]:
    """The person and the planned walk of a trial, without computing its signals."""
    context = build_body(walker, route, RandomStreams((seed, person)), USUAL_WALK).context
    return context.person, context.walk


def build_body(
    walker: Walker,
    route: Route,
    random: RandomStreams,
    name: str,
    population: Population | None = None,
) -> Body:
    """Draws the person from `random`, plans their walk called `name`, and builds their body."""
    # Healthy people have no severity.
    if walker.preset == "healthy" and walker.population is None:
        walker = walker.model_copy(update={"severity": None})
    # The calibration walk differs only in freeze proneness, so it can share the cached traits.
    usual = walker.model_copy(update={"freeze_proneness": None})
    traits = _traits_of(usual, population or population_of(walker), random)
    person = traits.person
    if walker.freeze_proneness is not None:
        person = replace(person, freeze_proneness=walker.freeze_proneness)
    walk = plan_walk(person, route, random.of(name))
    return Body(WalkContext(person, traits, walk, random.of(name), walker.waist_model))


@lru_cache(maxsize=8)  # for the person's other walks
def _traits_of(walker: Walker, population: Population, random: RandomStreams) -> WaveformTraits:
    person = donor = draw_person(walker, population, random.of("person"))
    if walker.waveform is not None:  # everybody uses the waveforms of this one person
        random = RandomStreams((random.key[0], walker.waveform))
        donor = draw_person(walker, population, random.of("person"))
    pace = donor.speed_mps / relative_size(donor.leg_length_m) ** 0.5
    return WaveformTraits(Templates(walker, population, random.of("person"), pace), person)
