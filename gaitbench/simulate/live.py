"""A walk that responds to cues while its sensors are being read."""

from dataclasses import replace

from gaitbench.model import Floats, Stream, Trial
from gaitbench.model.cues import CueKind
from gaitbench.simulate.behaviour.response import HeededCue, Responder
from gaitbench.simulate.behaviour.walker import plan_walk
from gaitbench.simulate.body.body import Body
from gaitbench.simulate.devices.record import record
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.calibration import USUAL_WALK
from gaitbench.simulate.settings.response import Response
from gaitbench.simulate.settings.route import Route
from gaitbench.simulate.settings.sensors import Sensors
from gaitbench.simulate.settings.walker import Walker
from gaitbench.simulate.trial import build_body, simulate_trial

_PERFECT_CLOCK = dict.fromkeys(
    ("jitter_ms", "burst_ms", "repeated_stamps_pct", "clock_offset_ms", "clock_skew_ppm"), 0
)


class LiveWalk:
    """Holds the whole walk as it would continue if no further cue came.

    The body model needs future footfalls, so the walk is planned again to its end after each cue.
    Each plan uses the same random draws, and the response is delayed enough that past samples do
    not change. The route must have a fixed duration.
    """

    def __init__(
        self,
        walker: Walker,
        route: Route,
        sensors: Sensors,
        response: Response,
        *,
        seed: int,
        person: int,
        calibration: bool = False,
    ) -> None:
        self._route, self._sensors, self._response = route, sensors, response
        self.uncued = simulate_trial(
            walker, route, sensors, seed=seed, person=person, calibration=calibration
        )
        person_random = RandomStreams((seed, person))
        self.random, self._device_random = person_random.of(USUAL_WALK), person_random.of("device")
        self._body = self._uncued_body = build_body(walker, route, person_random, USUAL_WALK)
        self.person = self._body.context.person
        self._streams = dict(self.uncued.streams)
        self._attention = self.random.rng("attention")
        self._heeded: list[HeededCue] = []
        self._planned_cues = 0

    @property
    def duration_s(self) -> float:
        return self._body.context.walk.duration_s

    def cue(self, kind: CueKind, now_s: float) -> None:
        """Cues must come in time order."""
        if self._attention.random() < self._response.heed_share:
            self._heeded.append(HeededCue(now_s, kind))

    def sampled_s(self, site: str) -> Floats:
        """The true sampling time of each row of the site's stream, without time stamp errors."""
        return self._record(self._uncued_body, sites=(site,), **_PERFECT_CLOCK)[site].time_s

    def stream(self, site: str) -> Stream:
        """The site's whole stream. Rows taken before the next cue are final."""
        self._plan()
        if site not in self._streams:
            self._streams |= self._record(self._body, sites=(site,))
        return self._streams[site]

    def trial(self) -> Trial:
        self._plan()
        truth = self._body.context.walk.truth
        return replace(self.uncued, streams=self._record(self._body), truth=truth)

    def _plan(self) -> None:
        if self._planned_cues == len(self._heeded):
            return
        self._planned_cues, context = len(self._heeded), self._body.context
        responder = Responder(self._response, self.person, self._heeded)
        walk = plan_walk(self.person, self._route, self.random, responder)
        if walk != context.walk:
            self._body = Body(replace(context, walk=walk))
            self._streams = {}

    def _record(self, body: Body, **changes: object) -> dict[str, Stream]:
        sensors = self._sensors.model_copy(update=changes)
        return record(body, sensors, self._device_random, self.random)
