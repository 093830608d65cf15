"""Simulates one trial: a person, their walk, their body and their devices."""

from dataclasses import replace
from functools import lru_cache
from numbers import Integral

from gaitbench.model import InputError, Subject, Trial
from gaitbench.simulate.behaviour.walker import plan_walk
from gaitbench.simulate.body.anatomy import Anatomy
from gaitbench.simulate.body.body import Body
from gaitbench.simulate.body.traits import WaveformTraits
from gaitbench.simulate.devices.record import record
from gaitbench.simulate.footfalls import Walk
from gaitbench.simulate.people import Person, draw_person, relative_size, resemblance_of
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
    """One trial of person number `person`, who is the same wherever `seed` is.

    Another name for the `walk` gives another walk of that person, wearing the same devices. With
    `calibration` the trial includes one of 5 m. `waveforms` is a population to use in place of
    the walker's.
    """
    for given, kind in ((walker, Walker), (route, Route), (sensors, Sensors)):
        if not isinstance(given, kind | None):
            raise InputError(f"{given!r} is not a {kind.__name__}. Give one, or None.")
    if not all(isinstance(number, Integral) and number >= 0 for number in (seed, person)):
        raise InputError(f"seed is {seed!r} and person {person!r}. Give whole numbers from 0.")
    walker, sensors = walker or Walker(), sensors or Sensors()
    random = RandomStreams((seed, person))

    def walked(name: str, walker: Walker, route: Route, sensors: Sensors) -> Trial:
        body = build_body(walker, route, random, name, waveforms)
        return Trial(
            name=f"p{person:03d}",
            subject=Subject(
                id=f"sim-{seed}-{person:03d}",
                cohort=body.anatomy.traits.like.population.base,
                height_m=body.anatomy.person.height_m,
                leg_length_m=body.anatomy.person.leg_length_m,
            ),
            streams=record(body, sensors, random.of("device"), random.of(name)),
            truth=body.anatomy.walk.truth,
            source=SOURCE,
            reference="the simulated footfalls, exact",
        )

    trial = walked(walk, walker, route or Route(), sensors)
    if not calibration:
        return trial
    walk_of_5_m = walked(CALIBRATION_WALK, *calibration_settings(walker, sensors))
    return replace(trial, calibration=walk_of_5_m)


def plan_trial(walker: Walker, route: Route, seed: int, person: int) -> tuple[Person, Walk]:
    """Who walks in a trial and what they do, without its signals."""
    anatomy = build_body(walker, route, RandomStreams((seed, person)), USUAL_WALK).anatomy
    return anatomy.person, anatomy.walk


def build_body(
    walker: Walker,
    route: Route,
    random: RandomStreams,
    name: str,
    population: Population | None = None,
) -> Body:
    """The walk called `name`, by the person whom `random` stands for."""
    if walker.preset == "healthy" and walker.population is None:  # it has no degrees
        walker = walker.model_copy(update={"severity": None})
    # A calibration walk is by the same person, but for their freezing.
    usual = walker.model_copy(update={"freeze_proneness": None})
    traits = _traits_of(usual, population or population_of(walker), random)
    person = traits.person
    if walker.freeze_proneness is not None:
        person = replace(person, freeze_proneness=walker.freeze_proneness)
    walk = plan_walk(person, route, random.of(name))
    return Body(Anatomy(person, traits, walk, random.of(name)), shm=walker.waist_model == "shm")


@lru_cache(maxsize=8)  # for the person's other walks
def _traits_of(walker: Walker, population: Population, random: RandomStreams) -> WaveformTraits:
    person = draw_person(walker, population, random.of("person"))
    owner = random if walker.waveform is None else RandomStreams((random.key[0], walker.waveform))
    owning = person if owner is random else draw_person(walker, population, owner.of("person"))
    pace = owning.speed_mps / relative_size(owning.leg_length_m) ** 0.5
    like = replace(resemblance_of(walker, population, owner.of("person")), pace=pace)
    return WaveformTraits(like, person)
