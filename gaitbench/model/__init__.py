"""The immutable data types that all other parts of gaitbench exchange."""

from gaitbench.model.arrays import Bools, Floats, Ints
from gaitbench.model.asymmetry import AsymmetryKind, asymmetry_pct
from gaitbench.model.body_size import LEG_SHARE_OF_HEIGHT
from gaitbench.model.clock import LONGEST_BRIDGED_GAP_S, shift_overlaps
from gaitbench.model.errors import InputError, NotApplicable, OutOfResources, suggest
from gaitbench.model.estimate import Estimate
from gaitbench.model.events import EPISODE_LABELS, LONGEST_STEP_S, Episode, Steps, inside
from gaitbench.model.recording import (
    CHANNEL_FIELDS,
    GRAVITY_MPS2,
    CalibrationWalk,
    Recording,
    Stream,
    span_of,
)
from gaitbench.model.sites import (
    MIRROR,
    SIDES,
    SITES,
    Place,
    check_site,
    check_site_or_place,
    place_of,
    sees_one_leg,
    side_of,
    sides_seen,
    sites_at,
)
from gaitbench.model.strides import Strides, steady_strides
from gaitbench.model.trial import Subject, Trial, Truth

__all__ = [
    "CHANNEL_FIELDS",
    "EPISODE_LABELS",
    "GRAVITY_MPS2",
    "LEG_SHARE_OF_HEIGHT",
    "LONGEST_BRIDGED_GAP_S",
    "LONGEST_STEP_S",
    "MIRROR",
    "SIDES",
    "SITES",
    "AsymmetryKind",
    "Bools",
    "CalibrationWalk",
    "Episode",
    "Estimate",
    "Floats",
    "InputError",
    "Ints",
    "NotApplicable",
    "OutOfResources",
    "Place",
    "Recording",
    "Steps",
    "Stream",
    "Strides",
    "Subject",
    "Trial",
    "Truth",
    "asymmetry_pct",
    "check_site",
    "check_site_or_place",
    "inside",
    "place_of",
    "sees_one_leg",
    "shift_overlaps",
    "side_of",
    "sides_seen",
    "sites_at",
    "span_of",
    "steady_strides",
    "suggest",
]
