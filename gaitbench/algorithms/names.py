"""The names of the algorithms: built-ins, peers and plug-ins. It imports none of them."""

from importlib.metadata import entry_points
from importlib.util import find_spec

PLUG_IN_GROUP = "gaitbench.algorithms"
# Each is a 'module:Class' within this package.
BUILT_IN: dict[str, str] = {
    "shank-gyro": "shank_device:ShankGyro",
    "peak-counter": "parkingait.peak_counter:PeakCounter",
    "pocket-adaptive": "adaptive.pocket:PocketAdaptive",
    "waist-shm": "lan_shih:WaistShm",
    "weinberg": "lan_shih:Weinberg",
    "pedometer": "lan_shih:Pedometer",
    "gait-constant": "parkingait.gait_constant:GaitConstant",
    "ankle-zupt": "parkingait.ankle:AnkleZupt",
    "magnitude": "parkingait.ankle:Magnitude",
    "magnitude-fft": "parkingait.ankle:MagnitudeFft",
    "magnitude-calibrated": "parkingait.magnitude_calibrated:MagnitudeCalibrated",
    "height-frequency": "parkingait.height_frequency:HeightFrequency",
    "waist-adaptive": "adaptive.waist.algorithm:WaistAdaptive",
    "shank-adaptive": "adaptive.shank:ShankAdaptive",
    "foot-adaptive": "adaptive.foot:FootAdaptive",
    "wrist-adaptive": "adaptive.wrist:WristAdaptive",
    "swing-stance-symmetry": "shank_device:SwingStanceSymmetry",
    "pocket-asymmetry": "two_phones:PocketAsymmetry",
    "one-phone-asymmetry": "adaptive.one_phone:OnePhoneAsymmetry",
    "freeze-index": "moore_bachlin:FreezeIndex",
    "fog-adaboost": "fog_app.fog_adaboost:FogAdaboost",
    "fog-monitor": "fog_app.fog_monitor:FogMonitor",
    "fog-adaptive": "adaptive.fog.algorithm:FogAdaptive",
    "activity-xgboost": "fog_app.activity_xgboost:ActivityXgboost",
}
# The public studies whose subjects were used to train each method, or to choose its constants.
FITTED_TO = {
    "waist-adaptive": ("ipol", "mobilised", "semiogram", "movingreality", "oday"),
    "fog-adaptive": ("ipol", "mobilised", "semiogram", "movingreality", "oday"),
    "foot-adaptive": ("ipol", "gaitmap", "truong"),
    "shank-adaptive": ("movingreality",),
    "weinberg": ("ipol", "mobilised"),
    "height-frequency": ("ipol", "mobilised"),
}
# Each name is also that of the package adapted, and of the extra that installs it.
PEERS = {
    "mobgap": "peers.mobgap:Mobgap",
    "skdh": "peers.skdh:Skdh",
    "gaitmap": "peers.gaitmap:Gaitmap",
}


def plug_ins() -> dict[str, str]:
    """The 'module:name' of every installed plug-in. A plug-in cannot replace a built-in name."""
    points = sorted(entry_points(group=PLUG_IN_GROUP), key=lambda point: point.name)
    return {p.name: f"{p.module}:{p.attr}" for p in points if p.name not in BUILT_IN | PEERS}


def default_names() -> list[str]:
    """The algorithms that run by default. Peers are slow, so they run only when named."""
    return [*BUILT_IN, *plug_ins()]


def installed_names() -> list[str]:
    return [*default_names(), *(name for name in PEERS if find_spec(name))]
