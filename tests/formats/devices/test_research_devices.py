"""The tables of research devices, on files made here."""

import json
import zipfile

import numpy as np
import pytest

from gaitbench.model import InputError

TICKS = np.arange(30)
TIME_S = TICKS / 50
STAMPS = [f"2019-02-14 08:58:00.{20 * i:03}" for i in TICKS]
AT_REST = (0, 0, 1, 0.18, 0, 0)  # in g and deg/s, so slight that only the maker can tell
ACTILIFE = (
    "------ Data File Created By ActiGraph ActiLife v6 date format d/M/yyyy at 50 Hz ------,,\n"
    "Serial Number: X\nStart Time 08:58:00\nStart Date 3/2/2019\n"
    "Epoch Period (hh:mm:ss) 00:00:00\nCurrent Battery Voltage: 4.15     Mode = 12\n-----"
)


def axes(*patterns):
    return ",".join(pattern.format(axis) for pattern in patterns for axis in "XYZ")


def assert_at_rest(stream, channels=("acc", "gyr")):
    assert stream.time_s == pytest.approx(TIME_S, abs=1e-5)
    assert tuple(stream.channels) == channels
    for name, values in stream.channels.items():
        assert values[-1] == pytest.approx({"acc": [0, 0, 9.81], "gyr": [np.pi / 1000, 0, 0]}[name])


def test_actilife_imu(stream_of, table):
    header = f"{ACTILIFE}\nTimestamp,{axes('Accelerometer {}', 'Gyroscope {}')}"
    for stamps in (STAMPS, "3/2/2019 8:58"):
        text = table(header, stamps, TICKS * 0, *AT_REST[1:])
        assert_at_rest(stream_of(text))
    assert_at_rest(stream_of(text, columns={"acc_x": "2", "acc_y": "3", "acc_z": "4"}))


@pytest.mark.parametrize("header", ["", "\n" + axes("Accelerometer {}")])
def test_actilife_raw(save, load, table, header):
    text = table(ACTILIFE + header, TICKS * 0, 0, 1)
    trial = load(save(text))
    assert_at_rest(trial.streams["waist"], ("acc",))
    assert "2019-02-03 08:58:00" in trial.source
    with pytest.raises(InputError, match="counts for each epoch"):
        load(save(text.replace("00:00:00", "00:01:00")))


def test_geneactiv(save, load, table):
    settings = "Device Type,GENEActiv  \nDevice Location Code,left wrist\nNotes," + "\0" * 300
    stamps = [
        f"2019-08-06 10:25:{50 + i / 50 + (i > 9) / 2:06.3f}".replace(".", ":") for i in TICKS
    ]
    path = save(table(settings + "\nRange,-8 to 8" + "\n" * 96, stamps, 0, 0, 1, 0, 0, 31.6))
    stream = load(path, sites=()).streams["wrist_left"]
    assert_at_rest(stream, ("acc",))
    assert [warning.partition(":")[0] for warning in stream.warnings] == ["page stamps"]
    assert list(load(path).streams) == ["waist"]


def test_axivity(stream_of, table):
    named = stream_of(table("Time," + axes(" Accel-{} (g)", " Gyro-{} (d/s)"), STAMPS, *AT_REST))
    bare = stream_of(table("", STAMPS, *AT_REST))
    for stream in (named, bare):
        assert_at_rest(stream)
    assert (named.warnings, bare.warnings[0][:9]) == ((), "no header")
    with pytest.raises(InputError, match="--columns"):
        stream_of(table("", STAMPS, 0, 0, 0.01))


@pytest.mark.parametrize("start", ["1500000000.000000", "2017-07-14 02:40:00"])
def test_empatica(save, load, table, start):
    trial = load(save(table(f"{start}, {start}, {start}\n50.0, 50.0, 50.0", TICKS * 0, 0, 64)))
    assert_at_rest(trial.streams["waist"], ("acc",))
    assert "2017-07-14 02:40:00" in trial.source


def test_openlog_artemis(stream_of, table):
    header, times = f"rtcDate,rtcTime,{axes('a{}', 'g{}')},", [stamp[11:-1] for stamp in STAMPS]
    assert_at_rest(stream_of(table(header, "01/02/2021", times, 0, 0, 1000, 0.18, 0, 0, "")))


def test_mbientlab(save, load, table, tmp_path):
    for sensor, unit, values in [
        ("Accelerometer_50.000Hz", "g", AT_REST[:3]),
        ("Gyroscope_100.000Hz", "deg/s", AT_REST[3:]),
        ("Magnetometer_25.000Hz", "T", (1, 1, 1)),
    ]:
        header = "epoc (ms),timestamp (-0700),elapsed (s)," + axes(f"{{}}-axis ({unit})")
        text = table(header, 1547473786995 + 20 * TICKS, "2019-01-14T14.49.46.995", TIME_S, *values)
        save(text, f"MetaWear_2019-01-14T14.49.46.165_C42732BE255C_{sensor}_1.4.4.csv")
    assert_at_rest(load(tmp_path).streams["waist"])


def test_x_imu3(save, load, table, tmp_path):
    header = "Timestamp (us)," + axes("Accelerometer {} (g)", "Gyroscope {} (deg/s)")
    save(table(header, 20_000 * TICKS, *AT_REST), "Inertial.csv")
    for name, unit in {
        "HighGAccelerometer": "g",
        "EarthAcceleration": "g",
        "Magnetometer": "a.u.",
    }.items():
        header = "Timestamp (us)," + axes(f"{{}} Axis ({unit})")
        save(table(header, 21_000 * TICKS, 3, 3, 3), f"{name}.csv")
    assert_at_rest(load(tmp_path).streams["waist"])


@pytest.mark.parametrize("separator", ["\t", " "])
def test_older_xsens(stream_of, table, separator):
    header = f"Counter,Year,{axes('Acc_{}', 'Gyr_{}')},".replace(",", separator)
    columns = ((65_530 + TICKS) % 2**16, "", 0, 0, 9.81, np.pi / 1000, 0, 0, "")
    text = table(f"// Sample rate: 50.0Hz\n{header}", *columns, separator=separator)
    assert_at_rest(stream_of(text))


def test_a_custom_phyphox_experiment_keeps_its_pause(load, table, tmp_path):
    with zipfile.ZipFile(tmp_path / "walk.zip", "w") as archive:
        for name, z in (("Acceleration", 9), ("Gyroscope", 1)):
            archive.writestr(f"{name}.csv", table(f"time,{axes(name + ' {}')}", TIME_S, 0, 0, z))
        events = "event,experiment time,system time\nSTART,0,1.7E9\nSTART,0.3,1700000060.3"
        archive.writestr("meta/time.csv", events)
    stream = load(tmp_path / "walk.zip").streams["waist"]
    assert stream.time_s == pytest.approx(TIME_S + 60 * (TICKS >= 15), abs=1e-5)
    assert (stream.acc_mps2[0, 2], stream.gyr_radps[0, 2]) == (9, 1)


def test_xls(load, tmp_path):
    book = pytest.importorskip("xlwt").Workbook()
    for name, unit, values in (
        ("Accelerometer", "g", AT_REST[:3]),
        ("Gyroscope", "°/s", AT_REST[3:]),
    ):
        sheet = book.add_sheet(name)
        header = f"Time (s),{axes(f'{{}} ({unit})')}".split(",")
        for row, cells in enumerate([header, *([s, *values] for s in TIME_S)]):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
    book.save(path := tmp_path / "walk.xls")
    assert_at_rest(load(path).streams["waist"])
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="not a valid workbook"):
        load(path)


@pytest.mark.parametrize("indent", [None, 2])
def test_sensor_logger_json(stream_of, indent):
    sensors = {
        "Accelerometer": (0, 0, -1),
        "Gravity": (0, 0, -8.81),
        "Gyroscope": (np.pi / 1000, 0, 0),
    }
    records = [
        {"sensor": name, "time": str(17 * 10**17 + 2 * 10**7 * i), "seconds_elapsed": str(i / 50)}
        | dict(zip("xyz", map(str, values), strict=True))
        for i in TICKS.tolist()
        for name, values in sensors.items()
    ]
    text = json.dumps([*records, {"sensor": "Metadata", "platform": "ios"}], indent=indent)
    assert_at_rest(stream_of(text, "walk.json").with_channels({"lin": None}))
    with pytest.raises(InputError, match="Export it again"):
        stream_of(text[:-9], "walk.json")


def test_motion_bids(save, load, table, tmp_path):
    channels = ["name\tcomponent\ttype\ttracked_point\tunits"] + [
        f"{point}_{kind}_{axis}\t{axis}\t{kind}\t{point}\t{unit}"
        for point in ("LowerBack", "LeftFoot", "Head")
        for kind, unit in (("ACCEL", "g"), ("GYRO", "deg/s"))
        for axis in "xyz"
    ]
    name = "sub-01/motion/sub-01_task-walk_tracksys-imu"
    save("\n".join(channels), f"{name}_channels.tsv")
    rows = table("", TICKS * 0, *(AT_REST * 3)[1:], separator="\t").split("\n")[1:]
    rows[5] = "\t".join(["n/a"] * 18)
    save("\n".join(rows), f"{name}_motion.tsv")
    with pytest.raises(InputError, match="SamplingFrequency"):
        load(tmp_path)
    save('{"SamplingFrequency": 50}', "task-walk_tracksys-imu_motion.json")
    trial = load(tmp_path, sites=())
    assert list(trial.streams) == ["waist", "foot_left"]
    for stream in trial.streams.values():
        assert_at_rest(stream)
        assert np.isnan(stream.acc_mps2[5]).all()
    assert "left out 'head'" in trial.warnings[0]
