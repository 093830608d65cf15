"""Trained models as JSON. The files hold no code, so they are safe to load from any source."""

import json
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from gaitbench.algorithms.learning.trees import Trees
from gaitbench.model import InputError, Place

FORMAT = 2  # format 1 lacks `people` and `generator`
SHIPPED = Path(__file__).with_name("models")
_FIX = "Give a file written by 'gaitbench train'."


@dataclass(frozen=True, eq=False, kw_only=True)
class TrainedModel:
    """Trees for each sensor place. `features` names the feature set that they were trained on.

    `people` holds a `person_key` for everybody in training, and `generator` the oldest version of
    the generator that simulated any of them.
    """

    features: str
    trained_on: str
    places: dict[Place, Trees]
    people: tuple[str, ...] = ()
    generator: int | None = None

    def to_json(self) -> str:
        about = {"format": FORMAT, "features": self.features, "trained_on": self.trained_on}
        about |= {"people": self.people, "generator": self.generator}
        places = {place: trees.by_output for place, trees in self.places.items()}
        return json.dumps({**about, "places": places}, separators=(",", ":")) + "\n"


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    format: int
    features: str
    trained_on: str
    places: dict[Place, list[list[Any]]] = Field(min_length=1)
    people: tuple[str, ...] = ()
    generator: int | None = None


def read_model(path: Path) -> TrainedModel:
    try:
        status = path.stat()
        return _read(path, (status.st_ino, status.st_mtime_ns, status.st_size))
    except OSError as error:
        raise InputError(f"{path}: cannot read the model ({error.strerror}). {_FIX}") from error


@lru_cache(maxsize=16)
def _read(path: Path, version: tuple[int, ...]) -> TrainedModel:
    """`version` is only part of the cache key, so that a rewritten file is read again."""
    try:
        content = json.loads(path.read_bytes())
        if isinstance(content, dict) and content.get("format", FORMAT) not in (1, FORMAT):
            raise ValueError(
                f"format is {content['format']!r}, not 1 or {FORMAT}; upgrade gaitbench"
            )
        file = _File.model_validate(content)
        places = {place: Trees(by_output) for place, by_output in file.places.items()}
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "top level"
        raise InputError(f"{path}: not a model ({where}: {first['msg']}). {_FIX}") from error
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: not a model ({error}). {_FIX}") from error
    return TrainedModel(places=places, **file.model_dump(exclude={"format", "places"}))
