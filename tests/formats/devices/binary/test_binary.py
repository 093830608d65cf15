"""Files are written here, or by benchmarks/week.py, from their makers' descriptions."""

import gzip
import runpy
import struct
import zipfile
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gaitbench import InputError, Layout, read_trials
from gaitbench.formats.devices.binary import axivity_geneactiv, unsupported

WEEK = runpy.run_path(str(Path(__file__).parents[4] / "benchmarks" / "week.py"))
START = np.datetime64("2024-02-29T23:59:57")
RANDOM = np.random.default_rng(0)
ACC = RANDOM.normal([1, -2, 9.5], 2, (1200, 3))
GYR = RANDOM.normal(0, 0.5, (1200, 3))
COUNTS = np.rint(ACC / 9.81 * 256).astype(int)
SECOND = 1_700_000_000


def only_stream(path, **options):
    [trial] = read_trials(path, **options)
    [stream] = trial.streams.values()
    return stream


def said(stream, opening):
    return any(warning.startswith(opening) for warning in stream.warnings)


def cwa(gyr=None, **options):
    header = WEEK["cwa_header"](gyroscope=gyr is not None)
    return header + WEEK["cwa_blocks"](START, ACC, gyr, **options)


@pytest.mark.parametrize(("gyr", "rate_hz"), [(None, 100), (None, 96), (None, 104), (GYR, 101)])
def test_axivity_at_its_true_rate(tmp_path, monkeypatch, gyr, rate_hz):
    monkeypatch.setattr(axivity_geneactiv, "_CWA_PART_BYTES", 4 * 512)
    (path := tmp_path / "lumbar.cwa").write_bytes(cwa(gyr, rate_hz=rate_hz))
    [trial] = read_trials(tmp_path)
    stream = trial.streams["waist"]
    assert (trial.name, trial.warnings) == (path.stem, ())
    assert "2024-02-29 23:59:57" in trial.source
    # The last block has no stamp after it.
    assert stream.time_s[:1080] == pytest.approx(np.arange(1080) / rate_hz, abs=1e-3)
    assert stream.acc_mps2 == pytest.approx(ACC, abs=0.02)
    assert (
        stream.gyr_radps is None if gyr is None else np.allclose(stream.gyr_radps, gyr, atol=1e-3)
    )


def test_a_damaged_axivity_block_is_a_gap_even_when_gzipped(tmp_path):
    content = bytearray(cwa())
    content[1024 + 3 * 512 + 99] ^= 1
    (path := tmp_path / "a.cwa.gz").write_bytes(gzip.compress(content))
    stream = only_stream(path)
    assert stream.time_s == pytest.approx(np.r_[:360, 480:1200] / 100, abs=1e-3)
    assert said(stream, "damaged file")


def geneactiv(*settings, mark=".", header_lines=59):
    lines = ["Device Identity", "Device Type:GENEActiv", *settings, "", "Calibration Data"]
    lines += [f"{axis} {what}" for axis in "xyz" for what in ("gain:25000", "offset:500")]
    lines += ["Volts:300", "Lux:800"]
    lines += [""] * (header_lines - len(lines))
    for page, rows in enumerate(np.split(COUNTS & 0xFFF, 4)):
        lines += ["Recorded Data", "Device Unique Serial Code:1", f"Sequence Number:{page}"]
        lines += [f"Page Time:2024-03-01 10:00:{6 * page:02}:000", "Unassigned:"]
        lines += [f"Temperature:21{mark}5", f"Battery voltage:4{mark}1", "Device Status:Recording"]
        lines += [f"Measurement Frequency:50{mark}0"]
        lines += ["".join(f"{x:03X}{y:03X}{z:03X}000" for x, y, z in rows)]
    return ("\r\n".join(lines) + "\r\n").encode("cp1252")


@pytest.mark.parametrize(
    "content",
    [geneactiv(), geneactiv(mark=","), geneactiv("Subject Notes:Müller", "fell", header_lines=60)],
    ids=["plain", "decimal commas", "notes"],
)
def test_geneactiv_applies_its_calibration(save, content):
    stream = only_stream(save(content, "a.bin"))
    assert stream.time_s == pytest.approx(np.arange(1200) / 50)
    assert stream.acc_mps2 == pytest.approx(9.81 * (100 * COUNTS - 500) / 25000, abs=1e-4)


def test_geneactiv_tells_its_site_and_its_damage(save):
    content = geneactiv("Device Location Code:left wrist")
    [trial] = read_trials(save(content[:-500] + b"\xff\xff" + content[-498:], "a.bin"))
    assert len(trial.streams["wrist_left"]) == 900
    assert said(trial.streams["wrist_left"], "damaged file")
    with pytest.raises(InputError, match="calibration"):
        read_trials(save(content.replace(b"y gain", b""), "a.bin"))


def record(kind, second, payload):
    body = struct.pack("<BBIH", 0x1E, kind, SECOND + second, len(payload)) + payload
    return body + bytes([reduce(xor, body) ^ 0xFF])


def twelves(rows):
    digits = "".join(f"{count & 0xFFF:03x}" for count in rows.ravel())
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


PACKINGS = {
    0x00: lambda rows: twelves(rows[:, [1, 0, 2]]),
    0x1A: lambda rows: rows.astype("<i2").tobytes(),
    0x1B: twelves,
}


def gt3x(folder, members, info="Serial Number: MOS2\r\nSample Rate: 25\r\n"):
    with zipfile.ZipFile(path := folder / "a.gt3x", "w") as archive:
        for name, content in ({"info.txt": info} | members).items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("kind", PACKINGS)
def test_actigraph_through_idle_sleep_padding_and_damage(tmp_path, kind):
    seconds = np.r_[:20, 80:108]
    log = [
        record(kind, second, PACKINGS[kind](rows))
        for second, rows in zip(seconds, np.split(COUNTS, 48), strict=True)
    ]
    log[5] = log[5][:30] + log[5][40:]
    log[20:20] = record(3, 20, b"\x08"), bytes(5), record(3, 80, b"\x09"), record(kind, 80, b"\1")
    stream = only_stream(gt3x(tmp_path, {"log.bin": b"".join(log)}))
    kept = np.r_[:125, 150:1200]
    assert stream.time_s == pytest.approx(np.add.outer(seconds, np.arange(25) / 25).ravel()[kept])
    assert stream.acc_mps2 == pytest.approx(COUNTS[kept] * 9.81 / 256, abs=1e-5)
    assert said(stream, "idle sleep")
    assert said(stream, "damaged file: left out 1 ")


def test_actigraph_takes_the_logged_scale_and_undoes_a_firmware_fault(tmp_path):
    log = record(0x15, 0, struct.pack("<HHIHHI", 1, 55, 7, 0, 55, 0x0840_0000))
    log += record(0, 0, PACKINGS[0](COUNTS[:25, [1, 0, 2]] * [-1, 1, 1]))
    info = "Serial Number: MOS2\r\nFirmware: 1.6.0\r\nSample Rate: 25\r\n"
    stream = only_stream(gt3x(tmp_path, {"log.bin": log}, info))
    assert stream.acc_mps2 == pytest.approx(COUNTS[:25] * 9.81 / 128, abs=1e-5)


def test_the_makers_own_example_of_an_old_actigraph_file(tmp_path):
    info = "Serial Number: NEO1\nSample Rate: 30\nStart Date: 633423888000000000\n"
    content = bytes.fromhex("00 60 08 EB D0 07 00 9E BF 00 70 08 EB F0")
    [trial] = read_trials(gt3x(tmp_path, {"activity.bin": content}, info))
    in_g = [[0.023, 0.018, -0.947], [0.026, 0.021, -0.941], [0.023, 0.021, -0.941]]
    assert trial.streams["waist"].acc_mps2 / 9.81 == pytest.approx(np.array(in_g), abs=5e-4)
    assert "2008-03-29 12:00:00" in trial.source


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"log.bin": record(2, 0, b"ab")}, "no raw samples"),
        ({"log.bin": b"", "calibration.json": '{"isCalibrated": false}'}, "not calibrated"),
    ],
)
def test_actigraph_files_without_usable_samples_are_refused(tmp_path, members, cause):
    with pytest.raises(InputError, match=cause):
        read_trials(gt3x(tmp_path, members))


@pytest.mark.parametrize("old", [False, True])
def test_apdm_sensors_go_to_their_sites_on_one_clock(tmp_path, old):
    h5py = pytest.importorskip("h5py")
    labels = [b"Lumbar", b"Left Lower Leg", b"Right Upper Leg", b"Sternum"]
    with h5py.File(tmp_path / "a.h5", "w") as root:
        if old:
            root.attrs.update(CaseIdList=np.array(list("0123"), "S"), MonitorLabelList=labels)
        for number, label in enumerate(labels):
            sensor = root.create_group(f"{number}" if old else f"Sensors/{number}")
            sensor["Time"] = (10**6 * (SECOND + number) + 10**4 * np.arange(1200)).astype("u8")
            sensor["Calibrated/Accelerometers" if old else "Accelerometer"] = ACC + number / 10
            sensor["Calibrated/Gyroscopes" if old else "Gyroscope"] = GYR
            if not old:
                sensor.create_group("Configuration").attrs["Label 0"] = np.bytes_(label)
    [trial] = read_trials(tmp_path)
    assert list(trial.streams) == ["waist", "shank_left", "thigh_right"]
    for number, stream in enumerate(trial.streams.values()):
        assert stream.time_s == pytest.approx(number + np.arange(1200) / 100)
        assert np.array_equal(stream.acc_mps2, ACC + number / 10)
        assert np.array_equal(stream.gyr_radps, GYR)
        assert said(stream, "unknown site: left out 'Sternum'")


def test_apdm_with_padded_strings_and_unstamped_samples(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root.attrs["CaseIdList"] = np.array([b"SI-1\0\1z"])
        root.attrs["MonitorLabelList"] = np.array([b"Left Leg\0ight"])
        root["SI-1/Time"] = np.r_[0, 10**6 * SECOND + 10**4 * np.arange(1198), 0].astype("u8")
        root["SI-1/Calibrated/Accelerometers"] = ACC
    stream = read_trials(tmp_path)[0].streams["shank_left"]
    assert stream.time_s == pytest.approx(np.arange(1198) / 100)
    assert said(stream, "damaged file: left out 2 ")


def test_parquet_is_read_as_any_table(tmp_path):
    pytest.importorskip("pyarrow")
    stamps = pd.date_range("2024-03-01", periods=1200, freq="20ms", tz="Europe/Oslo")
    frame = pd.DataFrame(ACC / 9.81, stamps, ["ax (g)", "ay (g)", "az (g)"])
    frame.assign(notes=[[1]] * 1200).to_parquet(named := tmp_path / "a.parquet")
    frame.set_axis(list("uvw"), axis=1).to_parquet(unnamed := tmp_path / "b.parquet")
    with pytest.raises(InputError, match=f"{unnamed}: no motion columns"):
        read_trials(unnamed)
    layout = Layout(columns={"acc_x": "u", "acc_y": "v", "acc_z": "w"}, acc_unit="g")
    for stream in only_stream(named), only_stream(unnamed, layout=layout), only_stream(tmp_path):
        assert stream.time_s == pytest.approx(np.arange(1200) / 50, abs=2e-6)
        assert stream.acc_mps2 == pytest.approx(ACC)


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a.mtb", b"\xfa\xff\x0d\0" * 9, "Xsens.*MT Manager"),
        ("a.agd", b"SQLite format 3\0", "epoch counts.*gt3x"),
        ("a", b"\x0e\x10\0\0\0\0\0\0.FIT\0\0", "FIT.*FitCSVTool"),
        ("a.cwa", b"\xff" * 2048, "not a complete Axivity"),
        ("a.cwa", cwa()[:99], "no samples"),
        ("a.parquet", b"PAR1\0\0", "Parquet"),
        ("a.h5", b"\x89HDF\r\n\x1a\n\0", "HDF5"),
    ],
    ids=range(7),
)
def test_what_cannot_be_read_is_named(tmp_path, name, content, advice):
    (tmp_path / name).write_bytes(content)
    for path in (tmp_path / name, tmp_path):
        with pytest.raises(InputError, match=advice):
            read_trials(path)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(unsupported, "find_spec", lambda module: None)
    (tmp_path / "a.parquet").write_bytes(b"PAR1\0\0")
    with pytest.raises(InputError, match=r"gaitbench\[parquet\]"):
        read_trials(tmp_path / "a.parquet")


def test_a_unit_is_not_silently_ignored(tmp_path):
    (tmp_path / "a.cwa").write_bytes(cwa())
    with pytest.raises(InputError, match="states its own"):
        read_trials(tmp_path, layout=Layout(acc_unit="g"))


@pytest.mark.parametrize(
    ("name", "samples", "span_s"),
    [
        ("actigraph.gt3x", 4860, 81.0),
        ("ax3.cwa", 4800, 48.5),
        ("ax6.cwa", 1600, 16.1),
        ("geneactiv.bin", 1800, 21.0),
    ],
)
def test_real_files(shared, name, samples, span_s):
    stream = only_stream(shared / "files" / "reported" / "binary-formats" / name)
    assert (len(stream), round(stream.time_s[-1], 1)) == (samples, span_s)


def test_a_file_that_is_cut_off_says_so(save):
    pages = geneactiv("Number of Pages:4")
    last = pages.rindex(b"Recorded Data")
    for content, name, cuts in (
        (cwa(), "a.cwa", [-1, -100, -511]),
        (pages, "a.bin", [-5, -1000, last + 30, last]),
    ):
        assert not said(only_stream(save(content, name)), "damaged file")
        for cut in cuts:
            assert said(only_stream(save(content[:cut], name)), "damaged file: it is cut off")


def paged(starts_s):
    """At 50 Hz, so that a page lasts 6 s."""
    header, page = geneactiv().split(b"Recorded Data")[:2]
    stamps = (pd.Timestamp("2024-03-01 10:00") + pd.to_timedelta(starts_s, "s")).round("ms")
    spelled = (f"{stamp:%Y-%m-%d %H:%M:%S:%f}"[:-3].encode() for stamp in stamps)
    pages = (page.replace(b"2024-03-01 10:00:00:000", stamp) for stamp in spelled)
    return b"Recorded Data".join([header, *pages])


@pytest.mark.parametrize(
    ("stamped_s", "true_s"),
    [
        ([0, 6.5], [0, 6]),
        ([0, 6.5, 12.5], [0, 6, 12]),
        ([0, 5.5, 11.5], [0, 6, 12]),
        ([0, 6.5, 13, 19.5], [0, 6, 12, 18]),
        ([0, 6.25, 12.25], [0, 6, 12]),
        ([0, 6, 14, 18], [0, 6, 12, 18]),
        ([0, 6.5, 60, 65.5], [0, 6, 60, 66]),
        ([0, 6, 13, 19], [0, 6, 13, 19]),
    ],
)
def test_geneactiv_samples_evenly_whatever_its_pages_stamps(stream_of, stamped_s, true_s):
    stream = stream_of(paged(stamped_s), "a.bin")
    assert stream.time_s == pytest.approx(np.add.outer(true_s, np.arange(300) / 50).ravel())
    assert said(stream, "page stamps") == (stamped_s != true_s)


@pytest.mark.parametrize("page_s", [6.002, 5.9, 6.12])
def test_geneactiv_follows_a_steady_drift(stream_of, page_s):
    stream = stream_of(paged(page_s * np.arange(5)), "a.bin")
    assert stream.time_s[:1201] == pytest.approx(np.arange(1201) * page_s / 300, abs=1e-5)
    assert not stream.warnings


def test_geneactiv_keeps_the_time_of_day_over_hours_of_drift(stream_of):
    true_s = 6.0006 * np.arange(2400)
    stream = stream_of(paged(np.round(2 * true_s) / 2), "a.bin")
    assert stream.time_s[::300] == pytest.approx(true_s, abs=0.1)
    assert np.diff(stream.time_s) == pytest.approx(0.02, abs=1e-5)


def test_a_short_geneactiv_page_moves_no_later_sample(stream_of):
    content = paged([0, 6, 12])
    at = content.index(b"\r\nRecorded Data", content.index(b"Page Time"))
    stream = stream_of(content[: at - 12 * 10] + content[at:], "a.bin")
    assert stream.time_s == pytest.approx(np.r_[:290, 300:900] / 50)
    assert said(stream, "damaged file: 1 of its pages")


def test_actigraph_may_be_gzipped(tmp_path, save):
    plain = gt3x(tmp_path, {"log.bin": record(0x1A, 0, PACKINGS[0x1A](COUNTS[:25]))})
    packed = save(gzip.compress(plain.read_bytes()), "in/b.gt3x.gz")
    for path in (packed, packed.parent):
        assert only_stream(path).acc_mps2 == pytest.approx(COUNTS[:25] * 9.81 / 256, abs=1e-5)
    with pytest.raises(InputError, match=r"c\.gt3x\.gz: cannot be read"):
        read_trials(save(packed.read_bytes()[:-30], "c.gt3x.gz"))
