"""One person's calibration for `magnitude-calibrated`, which is saved between walks."""

import json
from itertools import zip_longest
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from gaitbench.model.errors import InputError

LEVEL_WIDTH_MPS2 = 0.1


class GaitCalibration(BaseModel):
    """The distance walked, and a histogram of the smoothed acceleration magnitude.

    The personal threshold and gait constant are both computed from these. With the histogram, a new
    walk can change the threshold and the earlier walks are then measured against the new one too.
    Entry i of `time_by_level_s` is the time spent between i and i + 1 times `LEVEL_WIDTH_MPS2`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    format: Literal[1] = 1
    walks: int = Field(ge=1)
    distance_m: float = Field(gt=0)
    time_by_level_s: tuple[Annotated[float, Field(ge=0)], ...]

    @field_validator("time_by_level_s")
    @classmethod
    def _check_not_all_zero(cls, times_s: tuple[float, ...]) -> tuple[float, ...]:
        if not any(times_s):
            raise ValueError("must have an entry above zero")
        return times_s

    def updated(self, other: "GaitCalibration") -> "GaitCalibration":
        """Returns the calibration from the walks of this one and `other` together."""
        pairs_s = zip_longest(self.time_by_level_s, other.time_by_level_s, fillvalue=0.0)
        return GaitCalibration(
            walks=self.walks + other.walks,
            distance_m=self.distance_m + other.distance_m,
            time_by_level_s=tuple(round(ours + theirs, 6) for ours, theirs in pairs_s),
        )

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Reads a saved calibration from a JSON file."""
        fix = "Give a saved calibration, or calibrate again."
        try:
            return cls.model_validate(json.loads(Path(path).read_bytes()))
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}). {fix}") from error
        except ValidationError as error:
            fault = error.errors()[0]
            key = ".".join(map(str, fault["loc"])) or "the top level"
            raise InputError(f"{path}: {key}: {fault['msg']}. {fix}") from error
        except ValueError as error:
            raise InputError(f"{path}: not JSON ({error}). {fix}") from error
