"""Wraps a program that uses the stream protocol as a streaming algorithm."""

from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from gaitbench.algorithms.streaming import Listener, StreamingAlgorithm, replay_whole
from gaitbench.bench.external.adapter import ExternalAlgorithm, with_declarations
from gaitbench.bench.external.command import Command
from gaitbench.bench.external.protocol import Program, Session, StreamSettings
from gaitbench.bench.external.time_limit import limit_for
from gaitbench.formats.atomic import write_text
from gaitbench.model import Estimate, InputError, Recording

_LIVE_LIMIT_S = 10.0
_SOURCES = Path(__file__).with_name("c")


class Firmware(ExternalAlgorithm, StreamingAlgorithm):
    command: ClassVar[Command]
    settings: ClassVar[StreamSettings]
    has_own_timeout: ClassVar[bool] = True

    def listen(self, wearer: Recording | None = None) -> Listener:
        return _listener(self._session(self.command.timeout_s or _LIVE_LIMIT_S, live=True))

    def _returned(self, recording: Recording) -> Estimate:
        session = self._session(limit_for(recording, self.command.timeout_s), live=False)
        events = replay_whole(_listener(session), recording.stream)
        # If it declares no outputs, its answers show whether it detects steps or freezes.
        steps = any(output != "fog" for output in self.outputs) or len(events.steps) > 0
        freezes = "fog" in self.outputs or events.episodes
        return Estimate(
            steps=events.steps if steps or not freezes else None,
            episodes=events.episodes if freezes else None,
            warnings=tuple(session.warnings),
        )

    def _session(self, limit_s: float, *, live: bool) -> Session:
        strides = "stride_length" in self.outputs and "step_length" not in self.outputs
        return Session(
            command=self.command,
            settings=self.settings,
            live=live,
            limit_s=limit_s,
            length_column="stride_length_m" if strides else "step_length_m",
        )


def _listener(session: Session) -> Listener:
    # Samples are not filtered, because a filter's delay would count as the program's latency.
    channels, rate_hz = session.settings.channels, session.settings.rate_hz
    return Listener(
        lambda: Program(session), channels=channels, rate_hz=rate_hz, sampling="as_logged"
    )


def firmware(
    declared: type[ExternalAlgorithm], command: Command, settings: StreamSettings
) -> Firmware:
    both: type[Firmware] = type("Firmware", (Firmware, declared), {"__module__": __name__})
    placements = tuple(replace(each, channels=settings.channels) for each in declared.placements)
    return with_declarations(both, command=command, settings=settings, placements=placements)()


def write_sources(folder: Path) -> list[Path]:
    """Writes the C header and `main`. Raises instead of overwriting a file that differs."""
    texts = {folder / path.name: path.read_text("utf-8") for path in sorted(_SOURCES.iterdir())}
    for path, text in texts.items():
        if path.exists() and path.read_text("utf-8", errors="replace") != text:
            raise InputError(f"{path}: exists, and differs. Remove it, or choose another folder.")
    for path, text in texts.items():
        write_text(path, text)
    return list(texts)
