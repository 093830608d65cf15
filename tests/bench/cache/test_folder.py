import errno
import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gaitbench as gb
from gaitbench.bench.cache.encoding import encode, from_bytes, to_chunks
from gaitbench.bench.cache.folder import CacheFolder, CacheSettings
from gaitbench.bench.cache.store import Cache
from gaitbench.signals.checks import checked_trial

KEYS = [f"{number:032x}" for number in range(30)]
TRIAL = checked_trial(
    gb.simulate_trial(
        gb.Walker(),
        gb.Route(duration_s=15),
        gb.Sensors(sites=("waist", "foot_left"), acc_range_g=2, gyr_range_dps=250),
        calibration=True,
    )
)
CONTENT = b"".join(to_chunks(encode(TRIAL), KEYS[0]))


def test_a_trial_comes_back_whole_with_the_findings_of_its_checks():
    found = from_bytes(bytearray(CONTENT), KEYS[0])
    assert any(stream.warnings for stream in TRIAL.streams.values())
    for own, original in ((found, TRIAL), (found.calibration, TRIAL.calibration)):
        assert (own.subject, own.truth.episodes) == (original.subject, original.truth.episodes)
        np.testing.assert_equal(vars(own.truth.steps), vars(original.truth.steps))
        for site, stream in original.streams.items():
            np.testing.assert_equal(vars(own.streams[site]), vars(stream))
    assert not found.streams["waist"].acc_mps2.flags.writeable


@given(at=st.integers(0, len(CONTENT) - 1), bit=st.integers(0, 7))
def test_a_cut_or_a_flipped_bit_is_noticed(at, bit):
    flipped = bytearray(CONTENT)
    flipped[at] ^= 1 << bit
    assert from_bytes(flipped, KEYS[0]) is None
    assert from_bytes(bytearray(CONTENT[:at]), KEYS[0]) is None


def test_another_key_s_entry_and_a_pickle_are_refused():
    assert from_bytes(bytearray(CONTENT), KEYS[1]) is None
    assert from_bytes(bytearray(pickle.dumps(TRIAL.subject)), KEYS[0]) is None


def test_the_least_recently_used_are_dropped_at_the_limit(tmp_path):
    folder = CacheFolder(tmp_path, limit_bytes=10_000)
    for second, key in enumerate(KEYS):
        folder.write(key, [bytes(1000)])
        os.utime(next(tmp_path.rglob(f"{key}.*")), (second, second))
        assert folder.read(KEYS[0])
        assert sum(file.size_bytes for file in folder.files()) <= 10_000
    assert [key for key in KEYS if folder.read(key)] == [KEYS[0], *KEYS[-9:]]


def test_an_entry_too_large_for_the_limit_displaces_nothing(tmp_path):
    folder = CacheFolder(tmp_path, limit_bytes=10_000)
    folder.write(KEYS[0], [bytes(1000)])
    folder.write(KEYS[1], [bytes(9000)])
    assert [bool(folder.read(key)) for key in KEYS[:2]] == [True, False]


def test_other_files_are_neither_counted_nor_removed(tmp_path):
    folder = CacheFolder(tmp_path, limit_bytes=10_000)
    folder.write(KEYS[0], [bytes(10)])
    notes = [path.with_name("notes.txt") for path in tmp_path.rglob("*") if path.stem != "CACHEDIR"]
    for path in notes:
        path.write_bytes(bytes(50_000))
    assert len(list(folder.files())) == 1
    folder.clear()
    assert (list(folder.files()), [path.exists() for path in notes]) == ([], [True, True])


def test_a_process_remembers_what_it_has_used(tmp_path):
    cache = Cache(CacheFolder(tmp_path / "cache", limit_bytes=10**9))
    cache.put(KEYS[0], TRIAL)
    shutil.rmtree(tmp_path / "cache")
    assert cache.get(KEYS[0]).subject == TRIAL.subject


def test_a_write_that_fails_leaves_nothing_behind(tmp_path):
    class Full(list):
        passes = 0

        def __iter__(self):
            self.passes += 1
            yield bytes(100)
            if self.passes > 1:
                raise OSError(errno.ENOSPC, "No space left on device")

    folder = CacheFolder(tmp_path, limit_bytes=10_000)
    with pytest.raises(OSError, match="No space"):
        folder.write(KEYS[0], Full())
    assert list(folder.files()) == []


@pytest.mark.parametrize("limit", ["0", "-1", "lots", "nan"])
def test_a_bad_limit_is_named(monkeypatch, limit):
    monkeypatch.setenv("GAITBENCH_CACHE_GB", limit)
    with pytest.raises(gb.InputError, match=f"GAITBENCH_CACHE_GB is '{limit}'"):
        CacheSettings.from_environment()


@pytest.mark.parametrize("word", ["off", "OFF", "0", "false"])
def test_a_word_for_off_is_no_folder_and_needs_no_limit(monkeypatch, word):
    monkeypatch.setenv("GAITBENCH_CACHE", word)
    monkeypatch.setenv("GAITBENCH_CACHE_GB", "0")
    assert CacheSettings.from_environment().folder is None


def test_the_usual_folder_is_the_system_s(monkeypatch):
    platformdirs = pytest.importorskip("platformdirs")
    monkeypatch.delenv("GAITBENCH_CACHE")
    folder = CacheSettings.from_environment().folder
    assert folder.is_relative_to(Path(platformdirs.user_cache_dir()))
    assert "gaitbench" in folder.parts
