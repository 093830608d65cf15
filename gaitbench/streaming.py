"""The public names for writing an algorithm that runs on samples as they arrive."""

from gaitbench.algorithms.resampler import Block
from gaitbench.algorithms.streaming import Detector, Events, Listener, Onset, StreamingAlgorithm

__all__ = ["Block", "Detector", "Events", "Listener", "Onset", "StreamingAlgorithm"]
