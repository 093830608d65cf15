"""The base class of algorithms that compute features on windows and classify them with trees."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.learning.model_file import SHIPPED, TrainedModel, read_model
from gaitbench.algorithms.learning.trees import Trees
from gaitbench.model import (
    Estimate,
    Floats,
    InputError,
    Ints,
    NotApplicable,
    Place,
    Recording,
    Stream,
    place_of,
)
from gaitbench.model.estimate import Trace
from gaitbench.signals.resampling import even_pieces
from gaitbench.signals.windows import Windower, trace_of

# The path is made absolute, so that it means the same in another process and in a manifest.
ModelPath = Annotated[str, AfterValidator(lambda path: str(Path(path).expanduser().resolve()))]
_WINDOWS_AT_ONCE = 256  # keeps the work in the processor's cache
_MAX_FEATURE = 1e30


@dataclass(frozen=True, eq=False)
class WindowFeatures:
    """One sensor's windows: the time span that each represents, and a row of features for each."""

    start_s: Floats
    end_s: Floats
    features: Floats

    @cached_property
    def stretches(self) -> list[slice]:
        """The rows between one gap and the next."""
        start_s, hop_s = self.start_s, self.end_s - self.start_s
        (before_gaps,) = (start_s[1:] - start_s[:-1] > 1.5 * hop_s[1:]).nonzero()
        return [slice(*ends) for ends in pairwise([0, *before_gaps + 1, len(start_s)])]

    def trace(self, value: Floats) -> Trace:
        return trace_of(self.start_s, self.end_s, value)


class LearnedAlgorithm(Algorithm):
    """A method that `gaitbench train` can train. Without a `model`, it uses the shipped one."""

    classes: ClassVar[tuple[str, ...]]  # one output each; a single class is a binary classifier
    rate_hz: ClassVar[float]
    # Their features are a prefix of `feature_set`'s.
    earlier_feature_sets: ClassVar[tuple[str, ...]] = ()

    model: ModelPath | None = None

    @property
    @abstractmethod
    def feature_set(self) -> str:
        """The name and version of the features, which is also the name of the shipped model."""

    @property
    @abstractmethod
    def window_and_hop(self) -> tuple[int, int]:
        """The length of a window and the interval between windows, in samples."""

    @property
    def least_label_share(self) -> float:
        """The share of a window that a class must fill for the window to get its label."""
        return 0.5

    @abstractmethod
    def window_features(self, acc_mps2: Floats) -> Floats:
        """A row for each window, given an array of shape (windows, 3, samples)."""

    @abstractmethod
    def fit(self, features: Floats, labels: Ints, people: Ints, start: Trees | None) -> Trees:
        """Trains trees, or adapts `start`. All feature selection and scaling happens here.

        `people` numbers each window's person; simulated people have negative numbers.
        """

    @abstractmethod
    def conclude(self, by_sensor: Sequence[tuple[WindowFeatures, Floats]]) -> Estimate:
        """The estimate, given each sensor's windows and the trees' outputs for them."""

    def estimate(self, recording: Recording) -> Estimate:
        trees = self.trees(place_of(next(iter(recording.streams))))
        by_sensor = [self.describe(stream) for stream in recording.streams.values()]
        return self.conclude([(windows, trees(windows.features)) for windows in by_sensor])

    def trees(self, place: Place) -> Trees:
        if self.model is None and not self.model_path.exists():
            raise NotApplicable("has no model for this window; make one with 'gaitbench train'")
        places = read_model(self.model_path).places
        if place not in places:
            raise NotApplicable(f"has a model for {' and '.join(places)}, but not for {place}")
        return places[place]

    def trained_models(self) -> list[TrainedModel]:
        return [read_model(self.model_path)] if self.model or self.model_path.exists() else []

    @property
    def model_path(self) -> Path:
        return Path(self.model) if self.model else SHIPPED / f"{self.feature_set}.json"

    def describe(self, stream: Stream) -> WindowFeatures:
        return self.windows_of(stream, ("acc",))

    def windows_of(self, stream: Stream, channels: Sequence[str]) -> WindowFeatures:
        size, hop = self.window_and_hop
        last_s: list[Floats] = [np.empty(0)]
        rows = []
        for piece in even_pieces(stream, channels, rate_hz=self.rate_hz):
            piece_last_s, windows = Windower(size, hop).push(*piece)
            last_s.append(piece_last_s)
            rows += [self.features(windows)] if len(windows) else []
        middle_s = np.concatenate(last_s) - (size - 1) / 2 / self.rate_hz
        half_s = hop / 2 / self.rate_hz
        features = np.concatenate(rows or [self.features(np.zeros((1, 3, size)))[:0]])
        return WindowFeatures(middle_s - half_s, middle_s + half_s, features)

    def features(self, acc_mps2: Floats) -> Floats:
        """As `window_features`, with zero for what is undefined, such as a flat signal's skew."""
        firsts = range(0, len(acc_mps2), _WINDOWS_AT_ONCE)
        blocks = (acc_mps2[first : first + _WINDOWS_AT_ONCE] for first in firsts)
        with np.errstate(all="ignore"):
            rows = np.concatenate([self.window_features(np.ascontiguousarray(b)) for b in blocks])
        return np.where(np.abs(rows) < _MAX_FEATURE, rows, 0.0)

    @model_validator(mode="after")
    def _check_that_the_model_fits(self) -> Self:
        if self.model is None:
            return self
        trained = read_model(self.model_path)
        if trained.features not in (self.feature_set, *self.earlier_feature_sets):
            raise InputError(
                f"{self.model}: a model for {trained.features}, not {self.feature_set}. "
                "Use the algorithm and window that it was trained with, or train another."
            )
        empty = Stream(time_s=np.empty(0), acc_mps2=np.empty((0, 3)))
        count = self.describe(empty).features.shape[1]
        for place, trees in trained.places.items():
            if len(trees.by_output) != len(self.classes) or trees.features_needed > count:
                raise InputError(f"{self.model}: the {place} trees are damaged. Train it again.")
        return self
