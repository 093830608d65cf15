"""Tests the claims of every source."""

from dataclasses import replace
from pathlib import Path

from gaitbench.model import InputError, Trial
from gaitbench.studies.reproduce import fog_app, lan_shih, parkingait, shank_device, two_phones
from gaitbench.studies.reproduce.claim import Claim
from gaitbench.studies.reproduce.trials import Cohort, sources_of

_FOLDERS = ("two_phones", "pipino", "ipol", "tripod", "daphnet", "oday", *fog_app.ACTIVITY_FOLDERS)


def reproduce(recordings: Path | None = None, *, people: int = 12, seed: int = 1) -> list[Claim]:
    """Tests the published claims about the built-in algorithms.

    A claim whose recordings are absent is tested on simulated people where possible. Otherwise its
    verdict is 'not run'.

    Args:
        recordings: A folder with any of these subfolders: `two_phones` (Dee and Dang's files),
            `pipino`, `ipol` and `tripod` (trial folders), `daphnet`, `oday`, and `wisdm` or
            `wisdm2019`. The public sets `ipol` and `oday` are also used if they are downloaded.
        people: The number of simulated people, at least 2.
        seed: The seed of the simulation, 0 or more.

    Returns:
        One object for each claim, with the text attributes `source`, `claim`, `published`, `ours`,
        `conditions`, `rule` and `verdict`. The verdict is 'reproduced', 'better than published',
        'not reproduced', 'not comparable' or 'not run'.

    Raises:
        InputError: An argument is out of range, or `recordings` has none of those subfolders.

    Examples:
        >>> import gaitbench as gb
        >>> first = gb.reproduce(people=2)[0]
        >>> first.source, first.claim, first.published
        ('Lan and Shih 2014', 'distance accuracy, pedometer (shm waist)', '90.09 ± 1.83%')
    """
    if people < 2:
        raise InputError(f"people is {people}, but a standard deviation needs at least 2.")
    if seed < 0:
        raise InputError(f"seed is {seed}. Give a whole number from 0 up.")
    on_real_shanks, phones = [], None
    if recordings is not None:
        phones = Path(recordings, "two_phones")
        if not any(Path(recordings, name).is_dir() for name in _FOLDERS):
            raise InputError(
                f"{recordings}: holds none of {', '.join(_FOLDERS)}. "
                "Give the folder that has them, or none."
            )
        if trials := _trials(recordings, "pipino"):
            conditions = f"{len(trials)} real walks with foot pressure sensors (Pipino 2019)"
            claim = "heel-strike error on real people"
            on_real_shanks.append(shank_device.timing_claim(trials, claim, conditions))
    # Files are read first, so that a bad one is refused before the slow part.
    on_real_phones = list(two_phones.claims(phones))
    on_real_thighs = list(fog_app.claims(recordings))
    at_the_waist = [t for t in _trials(recordings, "ipol") if "waist" in t.streams]
    at_the_ankle = [
        replace(trial, streams={"ankle_left": trial.streams["shank_left"]})
        for trial in _trials(recordings, "tripod")
        if "shank_left" in trial.streams
    ]
    cohort = Cohort(people=people, seed=seed)
    return [
        *lan_shih.claims(cohort, at_the_waist if len(at_the_waist) > 1 else ()),
        lan_shih.change_claim(cohort),
        *on_real_shanks,
        *shank_device.claims(cohort),
        *parkingait.claims(cohort, at_the_ankle),
        *on_real_phones,
        *on_real_thighs,
    ]


def _trials(recordings: Path | None, name: str) -> list[Trial]:
    return [source.stored.read() for source in sources_of(name, recordings)]
