"""mobgap's Mobilise-D pipelines, from the lower back."""

import warnings
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field

from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.model import LONGEST_STEP_S, Estimate, Floats, Recording, Steps, asymmetry_pct
from gaitbench.model.body_size import body_size
from gaitbench.signals.resampling import usable_pieces

if TYPE_CHECKING:
    import pandas as pd

_RATE_HZ = 100.0
_COLUMNS = [f"{sensor}_{axis}" for sensor in ("acc", "gyr") for axis in "xyz"]
_TO_UP_RIGHT_FORWARD = np.array([[0, 0, 1], [0, -1, 0], [1, 0, 0]])
_LEVELLED_WARNING = "the sensor's z does not point up, so it was levelled; sides may be wrong"


class Mobgap(Algorithm):
    """mobgap as its authors run it: the Mobilise-D pipeline for impaired or for healthy gait.

    The Mobilise-D consortium's toolbox (github.com/mobilise-d/mobgap), with its default settings.

    Attributes:
        contacts: The heel-strike detector: "ionescu" keeps the pipeline's own, and "shin" is
            IcdShinImproved.
        sensor_height_share: The sensor's height above the floor, as a share of body height.
        walks: The pipeline, named after its gait sequence detector: "ionescu" is
            MobilisedPipelineImpaired, and "iluz" is MobilisedPipelineHealthy. "all" gives whole
            recordings to the first.
        lengths: "smoothed" uses the pipeline's mean for each second, and "raw" each step's own
            length.
        sides: "ullrich" is LrcUllrich, and "mansour" is LrcMansour. The second is always used
            without a gyroscope, since it needs none.
    """

    placements = (Placement("waist", ("acc",)),)
    outputs = (
        *("step_count", "heel_strike", "side", "step_length", "stride_length", "distance"),
        *("cadence", "speed", "asymmetry"),
    )
    asymmetry_kind = "step_time"

    contacts: Literal["ionescu", "shin"] = "ionescu"
    sensor_height_share: float = Field(default=0.6, gt=0, le=1)
    walks: Literal["ionescu", "iluz", "all"] = "ionescu"
    lengths: Literal["smoothed", "raw"] = "smoothed"
    sides: Literal["ullrich", "mansour"] = "ullrich"

    def estimate(self, recording: Recording) -> Estimate:
        import pandas as pd

        size, has_gyr = body_size(recording), recording.stream.has("gyr")
        pieces = usable_pieces(recording.stream, ["acc", "gyr"][: 1 + has_gyr], rate_hz=_RATE_HZ)
        levelling = _levelling(np.vstack([values[:, :3] for _, values in pieces]))
        axes = _TO_UP_RIGHT_FORWARD if levelling is None else _TO_UP_RIGHT_FORWARD @ levelling
        sensor_height_m, parts, strides = self.sensor_height_share * size.height_m, [], []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the cohort, which algorithms are not given
            for time_s, values in pieces:
                # mobgap requires gyroscope columns, even if it does not use them.
                gyr_dps = np.degrees(values[:, 3:]) if has_gyr else np.zeros_like(values)
                columns = np.hstack([values[:, :3] @ axes.T, gyr_dps @ axes.T])
                data = pd.DataFrame(columns, columns=_COLUMNS)
                result = self._pipeline(has_gyr).run(_dataset(data, sensor_height_m))
                parts += [
                    self._steps(result, walk, time_s, data, sensor_height_m)
                    for walk in result.raw_ic_list_.index.unique("gs_id")
                ]
                strides.append(result.per_stride_parameters_)
            means = pd.concat(strides).reindex(columns=["cadence_spm", "walking_speed_mps"]).mean()
        steps, means = Steps.join(parts), means.dropna()
        speed_mps = means.get("walking_speed_mps")
        return Estimate(
            steps=steps,
            distance_m=float(np.nansum(steps.step_length_m)),
            cadence_spm=means.get("cadence_spm"),
            asymmetry_pct=asymmetry_pct(steps, "step_time"),
            measures={} if speed_mps is None else {"speed_mps": speed_mps},
            warnings=size.warnings + (_LEVELLED_WARNING,) * (levelling is not None),
        )

    def _pipeline(self, has_gyr: bool) -> Any:
        from mobgap.initial_contacts import IcdShinImproved
        from mobgap.laterality import LrcMansour
        from mobgap.pipeline import MobilisedPipelineHealthy, MobilisedPipelineImpaired

        # None of these three changes a step or a stride, and the thresholds need the cohort.
        changes: dict[str, object]
        changes = dict.fromkeys(("turn_detection", "dmo_thresholds", "dmo_aggregation"))
        if self.walks == "all":
            changes["gait_sequence_detection"] = _WholeRecording()
        if self.contacts == "shin":
            changes["initial_contact_detection"] = IcdShinImproved()
        if self.sides == "mansour" or not has_gyr:
            changes["laterality_classification"] = LrcMansour()
        kind = MobilisedPipelineHealthy if self.walks == "iluz" else MobilisedPipelineImpaired
        return kind(**changes)

    def _steps(
        self, result: Any, walk: int, time_s: Floats, data: "pd.DataFrame", sensor_height_m: float
    ) -> Steps:
        """The steps of one gait sequence. Each length is assigned to the contact that ends it."""
        import pandas as pd
        from mobgap.utils.conversions import to_body_frame
        from mobgap.utils.interpolation import naive_sec_paras_to_regions

        contacts = result.raw_ic_list_.loc[walk]
        rows = contacts["ic"].to_numpy(dtype=int)
        strikes_s, sides = time_s[rows], contacts["lr_label"].to_numpy()
        if len(rows) < 2:
            return Steps(strikes_s, side=sides)
        stride_m = np.full(len(rows), np.nan)
        if self.lengths == "raw":  # the pipeline does not keep these
            lengths = result.stride_length_calculation.clone().calculate(
                to_body_frame(data.iloc[rows[0] : rows[-1] + 1]),
                contacts.assign(ic=rows - rows[0]),
                sampling_rate_hz=_RATE_HZ,
                sensor_height_m=sensor_height_m,
            )
            step_m = lengths.raw_step_length_per_step_["step_length_m"]
        else:
            spans = pd.DataFrame({"start": rows[:-1], "end": rows[1:]})
            each_second = result.raw_per_sec_parameters_.loc[walk]
            means = naive_sec_paras_to_regions(spans, each_second, sampling_rate_hz=_RATE_HZ)
            step_m = means["stride_length_m"] / 2
            if len(strides := result.per_stride_parameters_):
                stride_m = strides.set_index("end")["stride_length_m"].reindex(rows).to_numpy()
        step_m = np.where(np.diff(strikes_s) <= LONGEST_STEP_S, step_m, np.nan)
        steps = Steps(strikes_s, step_length_m=np.append(np.nan, step_m), stride_length_m=stride_m)
        # Other strides are the sum of two steps. Sides are added afterwards, since one wrong side
        # would lose two strides.
        return steps.with_strides().replace(side=sides)


class _WholeRecording:
    """A gait sequence detector that returns the whole recording."""

    def clone(self) -> Self:
        return self

    def detect(self, data: "pd.DataFrame", **_: object) -> Self:
        import pandas as pd

        self.gs_list_ = pd.DataFrame({"start": [0], "end": [len(data)]}).rename_axis("gs_id")
        return self


def _dataset(data: "pd.DataFrame", sensor_height_m: float) -> Any:
    from mobgap.data import GaitDatasetFromData

    wearer = {"sensor_height_m": sensor_height_m}
    return GaitDatasetFromData({0: {"LowerBack": data}}, _RATE_HZ, {0: wearer}, {0: {}})


def _levelling(acc_mps2: Floats) -> Floats | None:
    """The shortest rotation that points z up, or None if it is within 45° of that.

    mobgap expects the sensor's axes to be aligned with the body's, and tolerates a normal tilt.
    """
    from scipy.spatial.transform import Rotation

    # Weighted by movement, so that time spent lying does not count.
    size_mps2 = np.linalg.norm(acc_mps2, axis=1)
    up = (size_mps2 - np.median(size_mps2)) ** 2 @ acc_mps2
    if up[2] >= np.hypot(up[0], up[1]):
        return None
    return np.asarray(Rotation.align_vectors([0, 0, 1], up)[0].as_matrix())
