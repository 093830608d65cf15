"""Where the sensors are worn, and their errors."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from gaitbench.model import check_site
from gaitbench.model.settings import Settings

# The ranges, and the figures marked "sheet", are from the makers' data sheets. The rest is assumed.
# A data sheet's noise density is one-sided, and so √2 times our Allan deviation at 1 s.
_REAL_DEVICE = {
    "anti_alias_hz": None,
    "acc_instability_ug": 40,
    "acc_drift_ug_rts": 4,
    "gyr_drift_dph_rts": 0.5,
    "acc_range_g": 16,
    "gyr_range_dps": 2000,
    "bits": 16,
    "tilt_deg": 5,
    "twist_deg": 5,
    "on_skin": True,
    "loose_pocket": True,
}
_BOSCH_BMI160 = {
    **_REAL_DEVICE,
    "acc_noise_ug_rthz": 127,  # sheet: 180
    "gyr_noise_dps_rthz": 0.005,  # sheet: 0.007
    "gyr_instability_dph": 3,  # sheet
    "acc_offset_mg": 40,  # sheet
    "gyr_offset_dps": 3,  # sheet
    "scale_error_pct": 1,
    "cross_axis_pct": 1,
}
_DEVICES: dict[str, dict[str, Any]] = {
    "ideal": {},
    "phone": _BOSCH_BMI160,
    # The phone's chip in a low-power mode: a low rate, and no anti-alias filter.
    "watch": {
        **_BOSCH_BMI160,
        "rate_hz": 25,
        "anti_alias_hz": 0,
        "acc_range_g": 8,
        "twist_deg": 10,
    },
    "mems": {  # InvenSense MPU-6050, uncalibrated; its sheet is PS-MPU-6000A-00, revision 3.4
        **_REAL_DEVICE,
        "acc_noise_ug_rthz": 283,  # sheet: 400
        "gyr_noise_dps_rthz": 0.0035,  # sheet: 0.005
        "gyr_instability_dph": 4.3,  # assumed, since the sheet gives none
        "acc_offset_mg": 50,  # sheet: x and y
        "acc_offset_z_ratio": 80 / 50,  # sheet: 80 mg
        "gyr_offset_dps": 20,  # sheet
        "scale_error_pct": 3,  # sheet
        "cross_axis_pct": 2,  # sheet
    },
    "research": {  # Xsens MTi-1
        **_REAL_DEVICE,
        "acc_noise_ug_rthz": 85,  # sheet: 120
        "gyr_noise_dps_rthz": 0.005,  # sheet: 0.007
        "gyr_instability_dph": 10,  # sheet
        "acc_offset_mg": 5,
        "gyr_offset_dps": 0.3,
        "scale_error_pct": 0.3,
        "cross_axis_pct": 0.1,
    },
}


class Sensors(Settings):
    """Where the sensors are worn, and which device they are.

    `device` sets the noise, offsets, ranges and alignment, and any other key overrides one of its
    values. The defaults in the signature are those of the `ideal` device;
    docs/reference/scenario-keys.md lists the others. Offsets, gain errors and clock errors are
    limits, within which each sensor's own value is drawn uniformly.

    Attributes:
        sites: Any of `waist` and `hand`, and of `shank`, `ankle`, `thigh`, `pocket`, `foot` and
            `wrist` followed by `_left` or `_right`.
        device: `phone`, `mems`, `research`, `watch`, or `ideal`, which has no errors.
        rate_hz: The sample rate, 10 to 1000 Hz.
        gyroscope: Whether the device has a gyroscope.
        anti_alias_hz: The anti-alias filter's cut-off. None is 0.45 of the rate; 0 is no filter.
        anti_alias_order: The order of that Butterworth filter, 1 to 8. It runs in both directions,
            so unlike a real chip's filter it adds no delay.
        acc_noise_ug_rthz: Accelerometer white noise, in µg/√Hz, as the Allan deviation at 1 s.
        gyr_noise_dps_rthz: Gyroscope white noise, in °/s/√Hz, as the Allan deviation at 1 s.
        acc_offset_mg: Accelerometer offset, in mg.
        acc_offset_z_ratio: The offset limit of the z axis, relative to that of x and y.
        gyr_offset_dps: Gyroscope offset, in °/s.
        acc_instability_ug: Accelerometer bias instability, in µg.
        gyr_instability_dph: Gyroscope bias instability, in °/h.
        acc_drift_ug_rts: Random walk of the accelerometer's bias, in µg/√s.
        gyr_drift_dph_rts: Random walk of the gyroscope's bias, in °/h/√s.
        scale_error_pct: The gain error of each axis.
        cross_axis_pct: Cross-axis sensitivity.
        acc_range_g: Where the accelerometer clips, in g; None for no clipping.
        gyr_range_dps: Where the gyroscope clips, in °/s; None for no clipping.
        bits: The resolution over that range, 4 to 32; None for no quantisation.
        mounting: `correct`, `upside-down`, `backward`, `sideways` or `random`.
        tilt_deg: The sensor's tilt from its segment's long axis, in a random direction.
        twist_deg: The sensor's rotation about that axis, in a random direction.
        slip_deg: How far the strap has slipped by the end of the trial.
        wobble: The strength of a soft strap's resonance at 10 to 20 Hz, 0 to 2.
        on_skin: Whether a shank sensor rocks with the skin.
        loose_pocket: Whether a phone in a pocket lies at a random angle, and wobbles.
        handling_s: How long the device is held in the hand at each end of the trial.
        jitter_ms: The SD of the time stamps' error. Sampling itself stays even.
        burst_ms: The length of the bursts in which samples arrive and are stamped.
        repeated_stamps_pct: The share of samples that repeat the previous time stamp.
        packet_loss_pct: The share of 50 ms packets that are lost.
        gaps: How many times logging stops.
        gap_s: The length of each gap.
        clock_offset_ms: The offset of each device's clock from true time.
        clock_skew_ppm: The rate error of each device's clock.
        fault: `none`, `stuck` (repeats one reading) or `dead` (reads zero).
        fault_s: How long the fault lasts; None for the whole trial.

    Examples:
        >>> import gaitbench as gb
        >>> sensors = gb.Sensors(sites=["wrist_left"], device="watch", gyroscope=False)
        >>> stream = gb.simulate_trial(sensors=sensors).streams["wrist_left"]
        >>> round(stream.rate_hz), stream.acc_mps2.shape
        (25, (1500, 3))
    """

    sites: tuple[Annotated[str, AfterValidator(check_site)], ...] = Field(
        default=("waist", "shank_left", "shank_right"), min_length=1
    )
    device: Literal["ideal", "phone", "mems", "research", "watch"] = "phone"
    rate_hz: float = Field(default=100, ge=10, le=1000)
    gyroscope: bool = True
    anti_alias_hz: float | None = Field(default=0, ge=0, le=500)
    anti_alias_order: int = Field(default=4, ge=1, le=8)

    acc_noise_ug_rthz: float = Field(default=0, ge=0, le=1e6)
    gyr_noise_dps_rthz: float = Field(default=0, ge=0, le=100)
    acc_offset_mg: float = Field(default=0, ge=0, le=1000)
    acc_offset_z_ratio: float = Field(default=1, ge=0, le=10)
    gyr_offset_dps: float = Field(default=0, ge=0, le=500)
    acc_instability_ug: float = Field(default=0, ge=0, le=1e6)
    gyr_instability_dph: float = Field(default=0, ge=0, le=1e6)
    acc_drift_ug_rts: float = Field(default=0, ge=0, le=1e6)
    gyr_drift_dph_rts: float = Field(default=0, ge=0, le=1e6)
    scale_error_pct: float = Field(default=0, ge=0, le=50)
    cross_axis_pct: float = Field(default=0, ge=0, le=50)
    acc_range_g: float | None = Field(default=None, gt=0)
    gyr_range_dps: float | None = Field(default=None, gt=0)
    bits: int | None = Field(default=None, ge=4, le=32)

    mounting: Literal["correct", "upside-down", "backward", "sideways", "random"] = "correct"
    tilt_deg: float = Field(default=0, ge=0, le=180)
    twist_deg: float = Field(default=0, ge=0, le=180)
    slip_deg: float = Field(default=0, ge=0, le=180)
    wobble: float = Field(default=0, ge=0, le=2)
    on_skin: bool = False
    loose_pocket: bool = False
    handling_s: float = Field(default=0, ge=0, le=600)

    jitter_ms: float = Field(default=0, ge=0, le=100)
    burst_ms: float = Field(default=0, ge=0, le=1000)
    repeated_stamps_pct: float = Field(default=0, ge=0, le=90)
    packet_loss_pct: float = Field(default=0, ge=0, le=90)
    gaps: int = Field(default=0, ge=0, le=10_000)
    gap_s: float = Field(default=15, gt=0)
    clock_offset_ms: float = Field(default=0, ge=0, le=1e6)
    clock_skew_ppm: float = Field(default=0, ge=0, le=1e5)
    fault: Literal["none", "stuck", "dead"] = "none"
    fault_s: float | None = Field(default=None, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _fill_in_the_device(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        device = dict(_DEVICES.get(str(given.get("device", "phone")), {}))
        if "acc_offset_mg" in given:  # a stated limit holds for every axis
            device.pop("acc_offset_z_ratio", None)
        return device | given
