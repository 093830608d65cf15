import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and device files, which is not part of the project."""
    folder = os.environ.get("GAITBENCH_SHARED")
    if not folder or not Path(folder, "recordings").is_dir():
        pytest.skip("needs real recordings: set GAITBENCH_SHARED to the folder that holds them")
    return Path(folder)


@pytest.fixture(scope="session")
def real_trials(shared):
    """Reads the trials of the named data sets: `real_trials("ipol", "mobilised")`."""
    from gaitbench.formats.stored.trial_folder import find_trial_folders, read_trial

    def read(*names):
        folders = [f for name in names for f in find_trial_folders(shared / "recordings" / name)]
        return [read_trial(folder) for folder in folders]

    return read


@pytest.fixture(autouse=True, scope="session")
def session_cache(tmp_path_factory):
    """Keeps the tests out of the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GAITBENCH_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("GAITBENCH_CACHE_GB", raising=False)
        yield


@pytest.fixture(autouse=True, scope="session")
def no_public_data(tmp_path_factory):
    """Keeps the tests away from the user's own data sets, and from the network."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GAITBENCH_DATA", str(tmp_path_factory.mktemp("data")))
        patch.setenv("GAITBENCH_MIRROR", str(tmp_path_factory.mktemp("mirror")))
        yield


@pytest.fixture
def mirrored(shared, tmp_path, monkeypatch):
    """The public studies, cut down to the recordings whose published files are at hand."""
    from gaitbench.formats.public import catalogue

    if not (mirror := shared / "public" / "mirror").is_dir():
        pytest.skip("needs the studies as published, in public/mirror of GAITBENCH_SHARED")
    files = [
        file
        for study in catalogue.STUDIES.values()
        for file in study.files
        if (mirror / study.repository / study.commit / file.path).exists()
    ]
    monkeypatch.setattr(catalogue, "_files", lambda: files)
    monkeypatch.setenv("GAITBENCH_MIRROR", str(mirror))
    monkeypatch.setenv("GAITBENCH_DATA", str(tmp_path / "data"))


@pytest.fixture
def reports_without_figures(monkeypatch):
    """For tests that never open the report. Its figures take most of a small run's time."""
    monkeypatch.setattr("gaitbench.report.run_report.charts", lambda ranking: [])
    monkeypatch.setattr("gaitbench.report.run_report.overview", lambda ranking: None)
    monkeypatch.setattr("gaitbench.report.run_report._worst_trial", lambda ranking: [])
    monkeypatch.setattr("gaitbench.studies.validation.report.plots", lambda validation: [])


@pytest.fixture
def cache_folder(tmp_path, monkeypatch):
    """An empty cache, for this test alone."""
    monkeypatch.setenv("GAITBENCH_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def simulated(cache_folder, monkeypatch):
    """The name and the sites of each walk that the bench simulates in this process."""
    from gaitbench.simulate.trial import simulate_trial

    walks = []

    def noting(walker, route, sensors, **options):
        walks.append((options.get("walk"), *sensors.sites))
        return simulate_trial(walker, route, sensors, **options)

    monkeypatch.setattr("gaitbench.simulate.simulate_trial", noting)
    return walks
