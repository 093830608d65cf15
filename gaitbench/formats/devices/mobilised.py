"""Reads Mobilise-D's data.mat: every test and trial of one person, with references."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

from gaitbench.formats.devices.reader import Reader, episodes_where
from gaitbench.formats.tables import size_limits as limits
from gaitbench.formats.tables.files import File, parsing
from gaitbench.formats.tables.units import DEGREE_RAD
from gaitbench.model import (
    GRAVITY_MPS2,
    Episode,
    Floats,
    InputError,
    Steps,
    Stream,
    Subject,
    Trial,
    Truth,
)
from gaitbench.model.damage import (
    DamageError,
    damage_in,
    damage_warning,
    read_intact_parts,
    with_warnings,
)

_SITES = {"LowerBack": "waist", "LeftFoot": "foot_left", "RightFoot": "foot_right"}
_REFERENCES = {"Stereophoto": "optical motion capture", "INDIP": "INDIP"}  # best first
_CHANNELS = {"acc": ("Acc", GRAVITY_MPS2), "gyr": ("Gyr", DEGREE_RAD)}
_EVENTS = ("InitialContact_Event", "FinalContact_Event", "Start", "End", "Turn_Start", "Turn_End")
_SCORED_MARGIN_S = 0.25
_LAYOUT_ERRORS = (LookupError, TypeError, ValueError, AttributeError)
_Struct = dict[str, Any]
_INFO_FILE = "infoForAlgo.mat"


def read_mobilised(file: File, *, least_share: float = 0.0) -> list[Trial]:
    """Uses the best reference system that has at least `least_share` of the most steps in any."""
    content = _load(file)
    if "infoForAlgo" in content and "data" not in content:
        return []
    subject, damage = _subject(file)
    try:
        found = list(_recordings(content.get("data"), ()))
        # Trial names leave out Mobilise-D's 'TimeMeasure' level if there is only one.
        first = int(len({keys[:1] for keys, _ in found}) == 1)
        trials = [
            _trial("_".join(keys[first:]), entry, subject, least_share) for keys, entry in found
        ]
    except _LAYOUT_ERRORS as error:
        raise InputError(
            f"{file}: is not laid out as expected ({type(error).__name__}: {error}). "
            "Give a data.mat as Mobilise-D standardises it."
        ) from error
    if not trials:
        raise InputError(
            f"{file}: holds no Mobilise-D recording (data.….SU.LowerBack). "
            "Save other MATLAB data as CSV."
        )
    if not any(trial.streams for trial in trials):
        first_cause = next(iter(damage_in(trials[0].warnings).values()))
        raise DamageError(f"{file}: none of its sensors can be read; {first_cause}. Copy it again.")
    return [with_warnings(trial, damage) for trial in trials]


def _load(file: File) -> _Struct:
    with file.open() as source:
        raw = source.read()
    if raw.startswith(b"MATLAB 7.3"):
        raise InputError(f"{file}: MATLAB's format 7.3 is not read. Save it again with '-v7'.")
    with parsing(file, "MATLAB file", "Copy it again."), warnings.catch_warnings(action="ignore"):
        _check_unpacked_size(file, raw)
        content: Any = io.BytesIO(raw)
        return dict(scipy.io.loadmat(content, simplify_cells=True))


def _check_unpacked_size(file: File, raw: bytes) -> None:
    """Unpacks the variables without keeping them, which also verifies their checksums."""
    order, start, unpacked_bytes = "<" if raw[126:128] == b"IM" else ">", 128, 0
    while start + 8 <= len(raw):
        kind, size = struct.unpack_from(f"{order}II", raw, start)
        start, stop = start + 8, start + 8 + size
        if kind == 15:  # miCOMPRESSED
            unpacker = zlib.decompressobj()
            for at in range(start, min(stop, len(raw)), 2**14):
                unpacked_bytes += len(unpacker.decompress(raw[at : min(at + 2**14, stop)]))
                limits.check_unpacked(file, len(raw), unpacked_bytes)
        start = stop


def _subject(file: File) -> tuple[Subject, list[str]]:
    """The consortium keeps each person in a folder, with their height in a second file."""
    name, height_m = file.virtual_path.absolute().parent.name or "unknown", None
    if (info := file.beside(_INFO_FILE)) is not None:
        try:
            measures = _load(info).get("infoForAlgo", {}).values()
            heights_m = (float(m["Height"]) / 100 for m in measures if np.size(m.get("Height", [])))
            height_m = next((height for height in heights_m if 0 < height < 3), None)
        except _LAYOUT_ERRORS as error:
            return Subject(id=name), [damage_warning("the height", error)]
    return Subject(id=name, height_m=height_m), []


def _recordings(node: Any, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], _Struct]]:
    if isinstance(node, dict) and "SU" in node:
        if _SITES.keys() & node["SU"]:
            yield keys, node
    elif isinstance(node, dict):
        for key, child in node.items():
            yield from _recordings(child, (*keys, key))


def _trial(name: str, entry: _Struct, subject: Subject, least_share: float) -> Trial:
    streams, damage = {}, []
    for unit, site in _SITES.items():
        try:
            if unit in entry["SU"]:
                streams[site] = _stream(entry["SU"][unit])
        except _LAYOUT_ERRORS as error:
            cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            damage.append(damage_warning(site, f"SU.{unit}: {cause}"))
    truth, reference = Truth(), None
    standards = entry["Standards"] if isinstance(entry.get("Standards"), dict) else {}
    bouts = {key: periods for key in _REFERENCES if (periods := _bouts(standards.get(key)))}
    counts = {
        key: sum(np.size(bout.get("InitialContact_Event", [])) for bout in periods)
        for key, periods in bouts.items()
    }
    if key := next((k for k in bouts if counts[k] >= least_share * max(counts.values())), None):
        truth = _truth(bouts[key], sample_s=1 / float(standards[key]["Fs"] or np.nan))
        reference = f"{_REFERENCES[key]}; only steps inside walking bouts are labelled"
    trial = Trial(
        name=name or "trial",
        subject=subject,
        streams=streams,
        truth=truth,
        source="Mobilise-D",
        reference=reference,
    )
    return with_warnings(trial, damage)


def _bouts(reference: Any) -> list[_Struct]:
    found = reference.get("ContinuousWalkingPeriod", []) if isinstance(reference, dict) else []
    return [found] if isinstance(found, dict) else list(found)


def _stream(sensor: _Struct) -> Stream:
    def values_of(channel: str) -> Floats:
        key, factor = _CHANNELS[channel]
        values = np.atleast_2d(sensor.get(key, []))
        if values.shape[1:] != (3,) or values.dtype.kind not in "fiu" or np.isnan(values).all():
            raise DamageError(f"{key} holds no rows of three numbers")
        up, right, forward = values.astype(float).T * factor
        return np.column_stack([forward, -right, up])

    channels, damage = read_intact_parts(["acc", *["gyr"] * ("Gyr" in sensor)], values_of)
    longest = max(channels, key=lambda name: len(channels[name]))
    count = len(channels[longest])
    for name in [name for name, values in channels.items() if len(values) < count]:
        cause = f"it has {len(channels.pop(name))} of the {count} samples"
        damage.append(damage_warning(name, cause))
    if not (rate_hz := float(sensor["Fs"][_CHANNELS[longest][0]])) > 0:
        raise DamageError(f"the sample rate is {rate_hz}")
    return Stream(time_s=np.arange(count) / rate_hz).with_channels(channels).warn(*damage)


def _truth(bouts: list[_Struct], *, sample_s: float) -> Truth:
    parts, episodes = [], []
    for bout in bouts:
        # Event times are 1-based: the first sample is at one sample period.
        times_s = {key: np.round(_numbers(bout, key) - sample_s, 6) for key in _EVENTS}
        strikes_s = times_s["InitialContact_Event"]
        turns = _spans(times_s["Turn_Start"], times_s["Turn_End"], "turning")
        episodes += [*_spans(times_s["Start"], times_s["End"], "walking"), *turns]
        # Where the reference lost a heel strike, a detection is neither right nor wrong.
        rows = np.arange(len(strikes_s), dtype=float)
        for run in episodes_where(rows, np.isfinite(strikes_s), "scored"):
            first_s, last_s = strikes_s[[int(run.start_s), int(run.end_s)]].tolist()
            if first_s < last_s:
                span_s = first_s - _SCORED_MARGIN_S, last_s + _SCORED_MARGIN_S
                episodes.append(Episode(*span_s, "scored"))
        parts.append(_steps(bout, strikes_s, times_s["FinalContact_Event"], turns, sample_s))
    steps = Steps.join(parts)
    _, first_at_each_time = np.unique(steps.heel_strike_s, return_index=True)
    episodes.sort(key=lambda episode: episode.start_s)
    return Truth(steps=steps.take(first_at_each_time), episodes=tuple(episodes))


def _steps(
    bout: _Struct, strikes_s: Floats, toe_offs_s: Floats, turns: list[Episode], sample_s: float
) -> Steps:
    sides, toe_sides = (_sides(bout, f"{event}Contact_LeftRight") for event in ("Initial", "Final"))
    matched_toe_offs_s, strides_m, steps_m = np.full((3, len(strikes_s)), np.nan)
    for row, (strike_s, side) in enumerate(zip(strikes_s, sides, strict=True)):
        next_s = np.fmin.reduce(strikes_s[row + 2 :], initial=np.inf)
        in_stance = (toe_sides == side) & (toe_offs_s > strike_s) & (toe_offs_s < next_s)
        matched_toe_offs_s[row] = min(toe_offs_s[in_stance], default=np.nan)
    ends = _numbers(bout, "Stride_InitialContacts").reshape(-1, 2)[:, 1]
    # INDIP gives these in samples, and the optical system in seconds.
    in_samples = (ends > _numbers(bout, "End").max() + 1).any()
    ends_s = ends * (sample_s if in_samples else 1) - sample_s
    for end_s, length_m in zip(ends_s, _numbers(bout, "Stride_Length"), strict=False):
        strides_m[np.abs(strikes_s - end_s) < sample_s / 2] = length_m
    if len(lengths_m := _numbers(bout, "Step_Length_Feet")) == len(strikes_s) - 1:
        steps_m[1:] = lengths_m
    # Step length is measured along the direction of walking, which a turn does not have.
    for turn in turns:
        steps_m[1:][(strikes_s[1:] >= turn.start_s) & (strikes_s[:-1] <= turn.end_s)] = np.nan
    known = np.isfinite(strikes_s)
    return Steps(
        strikes_s[known],
        side=sides[known],
        toe_off_s=matched_toe_offs_s[known],
        step_length_m=steps_m[known],
        stride_length_m=strides_m[known],
    )


def _numbers(bout: _Struct, key: str) -> Floats:
    return np.ravel(np.asarray(bout.get(key, []), dtype=float))


def _sides(bout: _Struct, key: str) -> Any:
    words = (str(word).strip().lower() for word in np.ravel(bout.get(key, [])))
    return np.array([word if word in ("left", "right") else "" for word in words], dtype=str)


def _spans(starts_s: Floats, ends_s: Floats, label: str) -> list[Episode]:
    return [Episode(a, b, label) for a, b in np.c_[starts_s, ends_s].tolist() if a <= b]


MOBILISED = Reader(
    name="Mobilise-D",
    signature=r"\AMATLAB \d\.\d MAT",
    read=lambda request: read_mobilised(request.file),
    default_site=None,
    has_several_trials=True,
    sidecars=lambda file: [file.beside(_INFO_FILE)],
)
