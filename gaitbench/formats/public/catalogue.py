"""The studies that `gaitbench data get` can fetch. files.csv lists the files of each."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gaitbench.model import InputError, suggest

PREFIX = "data:"


class PublishedFile(NamedTuple):
    """The files of one `recording` are converted together. `path` is within the repository."""

    study: str
    person: str
    recording: str
    path: str
    size_bytes: int
    sha256: str


@dataclass(frozen=True, kw_only=True)
class Study:
    """A public study.

    Increase `version` whenever its converter's output changes, so that `gaitbench data get`
    converts the set again.
    """

    name: str
    cohorts: str
    sensors: str
    kind_of_truth: str
    truth: str
    cannot_judge: tuple[str, ...] = ()
    licence: str
    citation: str
    repository: str
    commit: str
    version: int = 1

    @property
    def files(self) -> list[PublishedFile]:
        return [file for file in _files() if file.study == self.name]

    @property
    def recordings(self) -> list[str]:
        return list(dict.fromkeys(file.recording for file in self.files))

    @property
    def address(self) -> str:
        return f"https://github.com/{self.repository}"

    @property
    def left_out(self) -> str:
        """What its truth cannot judge, as in 'timing and length at the foot', or ''."""
        by_place: dict[str, list[str]] = {}
        for what, _, place in (word.partition("@") for word in self.cannot_judge):
            by_place.setdefault(place and f" at the {place}", []).append(what)
        return "; ".join(" and ".join(kinds) + where for where, kinds in by_place.items())

    @property
    def about_truth(self) -> str:
        return self.truth + (f" Not scored: {self.left_out}." if self.left_out else "")


_STUDIES = (
    Study(
        name="ipol",
        cohorts="healthy",
        sensors="waist, feet",
        kind_of_truth="steps from the foot IMUs, checked by hand",
        truth="The authors found the steps in the foot IMUs, and checked them by hand. gaitbench "
        "integrated the stride lengths from the same IMUs, and they may be up to 5% long.",
        cannot_judge=("timing@foot", "length@foot"),
        licence="AGPL-3.0",
        citation="Voisard et al., A Reference Data Set for the Study of Healthy Subject Gait with "
        "Inertial Measurements Units, IPOL 13, 2023, doi:10.5201/ipol.2023.497",
        repository="CyrilVoisard/ipol_dataset_1",
        commit="b9f4bbb3758135b877acf1676da3e5bae527314b",
    ),
    Study(
        name="mobilised",
        cohorts="healthy, multiple sclerosis",
        sensors="waist",
        kind_of_truth="steps and lengths, optical or from insoles",
        truth="Steps and lengths are from optical capture, or from INDIP (pressure insoles and "
        "foot IMUs) where the cameras saw under half as many. Only walking bouts are labelled.",
        licence="Apache-2.0",
        citation="Mobilise-D consortium, example data of mobgap; Micó-Amigo et al., Journal of "
        "NeuroEngineering and Rehabilitation 20, 2023, doi:10.1186/s12984-023-01198-5",
        repository="mobilise-d/mobgap",
        commit="34aa8aebe62649609679bb450996b8427e3638e6",
    ),
    Study(
        name="gaitmap",
        cohorts="healthy",
        sensors="feet",
        kind_of_truth="steps and lengths, optical",
        truth="Steps and lengths are from optical capture. The turn lacks a step, and is not "
        "scored.",
        licence="MIT",
        citation="Küderle et al., Gaitmap: An Open Ecosystem for IMU-Based Human Gait Analysis and "
        "Algorithm Benchmarking, IEEE OJEMB 5, 2024, doi:10.1109/OJEMB.2024.3356791",
        repository="mad-lab-fau/gaitmap",
        commit="05ad9716161cdfeb4ba9fcb28eb796df0420e48d",
    ),
    Study(
        name="truong",
        cohorts="neurological, orthopaedic, healthy",
        sensors="feet",
        kind_of_truth="steps marked on the same IMUs",
        truth="The authors' specialist marked every step on the foot IMUs. gaitbench derived the "
        "times within each mark from the same IMUs, and they are rough for dragged feet.",
        cannot_judge=("timing",),
        licence="CC BY-NC-SA",
        citation="Truong et al., A Data Set for the Study of Human Locomotion with Inertial "
        "Measurements Units, IPOL 9, 2019, doi:10.5201/ipol.2019.265",
        repository="ipol-demos/265",
        commit="5cc5a177bde2f110d9196ddc33dc80a2b6088105",
    ),
    Study(
        name="semiogram",
        cohorts="multiple sclerosis, equinovarus",
        sensors="waist",
        kind_of_truth="steps from foot IMUs, automatic",
        truth="The authors' algorithm found the steps in foot IMUs, which are not published. Only "
        "runs of six or more alternating steps on the straights are scored.",
        licence="AGPL-3.0",
        citation="Voisard et al., Semiogram: a Visual Tool for Gait Quantification in Routine "
        "Neurological Follow-Up, IPOL, 2025, doi:10.5201/ipol.2025.535",
        repository="CyrilVoisard/ipol_semiogram",
        commit="c89f461145092d351985f7e50230c5f891bf16d9",
    ),
    Study(
        name="movingreality",
        cohorts="stroke",
        sensors="waist, shanks, feet",
        kind_of_truth="rough steps, derived from the foot IMUs",
        truth="gaitbench derived the steps from the foot IMUs, so they are model-labelled, and "
        "not independent of the feet. They are good for counting, but some may be 0.3 s off.",
        cannot_judge=("timing",),
        licence="MIT",
        citation="Ensink et al., Assessment of Foot Strike Angle and Forward Propulsion with "
        "Wearable Sensors in People with Stroke, Sensors 24, 2024, doi:10.3390/s24020710",
        repository="SintMaartenskliniek/MovingReality",
        commit="a7d943f567705d06fce4229d9a24207f55a2b177",
    ),
    Study(
        name="oday",
        cohorts="Parkinson's",
        sensors="waist, ankles, feet",
        kind_of_truth="freezes marked by a rater",
        truth="The authors' rater marked the freezes. There are no true steps.",
        licence="BSD-3-Clause",
        citation="O'Day et al., Assessing inertial measurement unit locations for freezing of gait "
        "detection and patient preference, Journal of NeuroEngineering and Rehabilitation 19, "
        "2022, doi:10.1186/s12984-022-00992-x",
        repository="stanfordnmbl/imu-fog-detection",
        commit="e95687842801ca3565463486a50d562fff44d182",
    ),
)
STUDIES = {study.name: study for study in _STUDIES}


def find_study(name: str) -> Study:
    """Looks a study up by name, with or without 'data:'."""
    name = name.removeprefix(PREFIX)
    if name not in STUDIES:
        raise InputError(f"'{name}' is not a public data set. {suggest(name.lower(), STUDIES)}")
    return STUDIES[name]


def public_studies(names: Iterable[str | None]) -> list[Study]:
    """The distinct public studies among these names. A user's trials may name others, or none."""
    return [STUDIES[name] for name in dict.fromkeys(names) if name in STUDIES]


@cache
def _files() -> list[PublishedFile]:
    _, *rows = csv.reader(Path(__file__).with_name("files.csv").read_text("utf-8").splitlines())
    return [
        PublishedFile(study, person, recording, path, int(size_bytes), sha256)
        for study, person, recording, path, size_bytes, sha256 in rows
    ]
