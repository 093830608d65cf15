"""Runs a program that uses the stream protocol as a streaming algorithm.

We send the program a line of counts for each sample, and it answers each with a line.
"""

import math
import re
import time
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from gaitbench.algorithms.streaming import (
    Detector,
    Events,
    Listener,
    Onset,
    StreamingAlgorithm,
    replay_whole,
)
from gaitbench.bench.external.adapter import ExternalAlgorithm, ExternalFailure, with_declarations
from gaitbench.bench.external.command import Command, ProgramPipes, describe_status
from gaitbench.bench.external.time_limit import limit_for
from gaitbench.formats.atomic import write_text
from gaitbench.model import GRAVITY_MPS2, Episode, Estimate, Floats, InputError, Recording, Steps
from gaitbench.model.settings import Settings
from gaitbench.signals.resampler import Block

_LIVE_LIMIT_S = 10.0
_SOURCES = Path(__file__).with_name("c")
_INT16 = np.iinfo(np.int16)
_SAMPLES_AT_ONCE = 4096
_MAX_ANSWER_BYTES = 256
_NUMBER = r"(\d{1,9}(?:\.\d*)?)"
_STEP = re.compile(rf"step\s+{_NUMBER}(?:\s+{_NUMBER})?", re.ASCII)


class StreamSettings(Settings):
    """The rate and the scales of the sensor that a program was written for."""

    rate_hz: float = Field(ge=1, le=10_000)
    acc_counts_per_g: float = Field(gt=0, le=1e9)
    gyr_counts_per_dps: float | None = Field(default=None, gt=0, le=1e9)

    @property
    def channels(self) -> tuple[str, ...]:
        return ("acc", "gyr") if self.gyr_counts_per_dps else ("acc",)

    def counts(self, values: Floats) -> NDArray[np.int16]:
        per_mps2 = self.acc_counts_per_g / GRAVITY_MPS2
        per_radps = math.degrees(self.gyr_counts_per_dps or 0)
        exact = values * np.repeat([per_mps2, per_radps][: len(self.channels)], 3)
        return np.asarray(exact.round().clip(_INT16.min, _INT16.max), dtype=np.int16)


class Firmware(ExternalAlgorithm, StreamingAlgorithm):
    command: ClassVar[Command]
    settings: ClassVar[StreamSettings]
    has_own_timeout: ClassVar[bool] = True

    def listen(self, wearer: Recording | None = None) -> Listener:
        return _Session(self, self.command.timeout_s or _LIVE_LIMIT_S, live=True).listener()

    def _returned(self, recording: Recording) -> Estimate:
        session = _Session(self, limit_for(recording, self.command.timeout_s), live=False)
        events = replay_whole(session.listener(), recording.stream)
        # If it declares no outputs, its answers show whether it detects steps or freezes.
        steps = any(output != "fog" for output in self.outputs) or len(events.steps) > 0
        freezes = "fog" in self.outputs or events.episodes
        return Estimate(
            steps=events.steps if steps or not freezes else None,
            episodes=events.episodes if freezes else None,
            warnings=tuple(session.warnings),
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


@dataclass
class _Session:
    """The state shared by all runs of a program on one sensor. It is restarted after each gap.

    If `live`, each block must be answered within `limit_s`, before the next is sent. Otherwise
    answers may wait for the end of the input, and the limit applies to the whole session.
    """

    firmware: Firmware
    limit_s: float
    live: bool
    started_s: float = field(default_factory=time.monotonic)
    warnings: dict[str, None] = field(default_factory=dict)

    def listener(self) -> Listener:
        # Samples are not filtered, because a filter's delay would count as the program's latency.
        channels, rate_hz = self.firmware.settings.channels, self.firmware.settings.rate_hz
        start = partial(_Program, self)
        return Listener(start, channels=channels, rate_hz=rate_hz, sampling="as_logged")


class _Program(Detector):
    """One run of the program."""

    def __init__(self, session: _Session) -> None:
        self._session, self._firmware = session, session.firmware
        self._pipes = ProgramPipes(self._firmware.command)
        self._sent_s = array("d")
        self._answered, self._partial_line = 0, b""
        self._steps: list[tuple[float, float, float]] = []
        self._onsets: list[Onset] = []
        self._episodes: list[Episode] = []
        self._frozen_s: float | None = None

    def push(self, block: Block) -> Events:
        counts = self._firmware.settings.counts(block.values)
        at_limit = ((counts == _INT16.min) | (counts == _INT16.max)).any(axis=0)
        for column in np.flatnonzero(at_limit):
            channel = self._firmware.settings.channels[column // 3]
            self._session.warnings[f"{channel} saturates at the stream's scale"] = None
        self._sent_s.extend(block.time_s.tolist())
        self._pipes.send(_lines(counts))
        return self._await(to_the_end=False) if self._session.live else Events()

    def finish(self, now_s: float) -> Events:
        self._pipes.send(None)
        events = self._await(to_the_end=True)
        if errors := self._pipes.close().strip():
            self._session.warnings[errors] = None
        self._unfreeze(self._sent_s[-1] if self._sent_s else now_s)
        return Events.join([events, self._new_events()])

    def _await(self, *, to_the_end: bool) -> Events:
        session = self._session
        deadline_s = (time.monotonic() if session.live else session.started_s) + session.limit_s
        try:
            while to_the_end or self._is_behind:
                if not (printed := self._pipes.receive(deadline_s)):
                    self._check_exit(self._pipes.status(deadline_s), expected=to_the_end)
                    break
                self._read_output(printed)
        except TimeoutError:
            fix = "Flush after each answer" if self._is_behind else "Exit at the end of the input"
            raise self._failure(
                f"timed out after {session.limit_s:.3g} s {self._progress}. "
                f"{fix}, or if it needs longer, raise its timeout_s."
            ) from None
        return self._new_events()

    def _check_exit(self, status: int, *, expected: bool) -> None:
        if self._partial_line and not status:
            self._read_output(b"\n")
        if status or self._is_behind or not expected:
            raise self._failure(f"{describe_status(status)} {self._progress}.")

    def _read_output(self, printed: bytes) -> None:
        *lines, self._partial_line = (self._partial_line + printed).split(b"\n")
        if len(self._partial_line) > _MAX_ANSWER_BYTES:
            lines.append(self._partial_line + b"...")  # too long to be a valid answer, so fail now
        pending = len(self._sent_s) - self._answered
        for row, line in enumerate(lines[:pending], start=self._answered):
            if line:
                self._parse_answer(line.decode("utf-8-sig", errors="replace").strip(), row)
        self._answered += min(len(lines), pending)
        if len(lines) > pending:
            raise self._failure(
                f"printed more lines than it was sent samples, {self._progress}. "
                "Answer each with one line, and send all else to standard error."
            )

    def _parse_answer(self, answer: str, row: int) -> None:
        now_s = self._sent_s[row]
        if step := _STEP.fullmatch(answer):
            ago_ms, length_mm = map(float, step.groups("nan"))
            self._steps.append((now_s - ago_ms / 1000, length_mm / 1000, now_s))
        elif answer == "freeze":
            if self._frozen_s is None:
                self._frozen_s = now_s
                self._onsets.append(Onset(now_s, "fog", now_s))
        elif answer == "unfreeze":
            self._unfreeze(now_s)
        elif answer:
            raise self._failure(
                f"answered {self._sample(row)} with {answer[:60]!r}. Answer with an empty line, "
                "'step AGO_MS [LENGTH_MM]' (neither below zero), 'freeze' or 'unfreeze', and send "
                "all else to standard error."
            )

    def _unfreeze(self, now_s: float) -> None:
        start_s, self._frozen_s = self._frozen_s, None
        if start_s is not None:
            self._episodes.append(Episode(start_s, now_s, "fog", announced_s=start_s))

    def _new_events(self) -> Events:
        if not (self._steps or self._onsets or self._episodes):
            return Events()
        strikes_s, lengths_m, announced_s = np.reshape(self._steps, (-1, 3)).T
        outputs = self._firmware.outputs
        are_strides = "stride_length" in outputs and "step_length" not in outputs
        lengths = {"stride_length_m" if are_strides else "step_length_m": lengths_m}
        steps = Steps(strikes_s, announced_s=announced_s, **lengths)
        events = Events(steps=steps, onsets=tuple(self._onsets), episodes=tuple(self._episodes))
        self._steps, self._onsets, self._episodes = [], [], []
        return events

    @property
    def _is_behind(self) -> bool:
        return self._answered < len(self._sent_s)

    @property
    def _progress(self) -> str:
        if self._is_behind:
            return f"with no answer to {self._sample(self._answered)}"
        return f"after {self._sample(self._answered - 1)}" if self._sent_s else "before any sample"

    def _sample(self, row: int) -> str:
        return f"sample {row + 1} (at {self._sent_s[row]:.3f} s)"

    def _failure(self, message: str) -> ExternalFailure:
        return ExternalFailure(message + self._pipes.close())


def _lines(counts: NDArray[np.int16]) -> Iterator[bytes]:
    line = b" ".join([b"%d"] * counts.shape[1]) + b"\n"
    for first in range(0, len(counts), _SAMPLES_AT_ONCE):
        part = counts[first : first + _SAMPLES_AT_ONCE]
        yield line * len(part) % tuple(part.ravel().tolist())
