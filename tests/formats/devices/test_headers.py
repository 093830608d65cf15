"""Headers and files as other people name and arrange them."""

import tarfile

import numpy as np
import pandas as pd
import pytest

from gaitbench.formats.discovery import find_trials
from gaitbench.model import InputError

TIME_S = np.arange(30) / 50
ACC, GYR = [1, 2, 9], [0.1, 0.2, 0.3]
BY_POSITION = {"time": "1", "acc_x": "2", "acc_y": "3", "acc_z": "4"}


def axes(*patterns):
    return ",".join(pattern.format(axis) for pattern in patterns for axis in "XYZ")


def firsts(stream):
    assert stream.time_s == pytest.approx(TIME_S, abs=1e-5)
    return {name: values[0].round(6).tolist() for name, values in stream.channels.items()}


@pytest.mark.parametrize(
    "header",
    [
        "HEADER_TIME_STAMP," + axes("{}", "g{}", "mag_{}"),
        "Time," + axes("S/Acceleration/{}", "S/Angular Velocity/{}", "S/Orientation/{}"),
        "%time," + axes("field.acceleration.{}", "field.angular_velocity.{}", "pose.{}"),
        "t," + axes("imuAcc{}", "imuGyro{}", "imuGravityAcc{}"),
        "t," + axes("adxl_a{}", "l3g_g{}", "adxl_a{}_std"),
        "t," + axes("acc1_{}", "gyr1_{}", "mag1_{}"),
        "t," + axes("Beschleunigung {} (m/s^2)", "Drehrate {} (rad/s)", "Magnetfeld {} (G)"),
        "t," + axes("a{}", "w{}", "{}"),
        ";Headers, time," + axes("A{}", "G{}", "M{}"),
        "Time,Accelerometer,,,Gyroscope,,,Magnetometer,,\n," + axes("{}", "{}", "{}"),
    ],
)
def test_prefixed_and_stacked_names(stream_of, table, header):
    stream = stream_of(table(header, TIME_S, *ACC, *GYR, 7, 7, 7))
    assert (firsts(stream), stream.warnings) == ({"acc": ACC, "gyr": GYR}, ())


@pytest.mark.parametrize(
    "header",
    [
        "t," + axes("LeftFoot_Acc_{}", "acc_{}_lower_back"),
        "Format=7,100,Left Foot,,101,Lumbar,\nTime,Accelerometer,,,Accelerometer,,\n,X,Y,Z,X,Y,Z",
        "sensor," + "foot_left," * 3 + "waist,waist,waist\ntime," + axes("acc_{}", "acc_{}"),
    ],
)
def test_sensors_that_name_their_sites(save, load, table, header):
    trial = load(save(table(header, TIME_S, *ACC, 4, 5, 6)), sites=())
    found = {site: firsts(stream)["acc"] for site, stream in trial.streams.items()}
    assert (found, trial.warnings) == ({"foot_left": ACC, "waist": [4, 5, 6]}, ())


def test_of_sensors_without_sites_the_first_is_read_or_the_one_chosen(stream_of, table):
    header = "t," + axes("A/acc{}", "A/gyr{}", "B/acc{}", "B/gyr{}")
    text = table(header.replace("A/", "Upper/"), TIME_S, 0, 0, 9, 0, 0, 0, *ACC, *GYR)
    assert "read 'upper', and left out 'b'" in stream_of(text).warnings[0]
    chosen = stream_of(text, columns={"acc_x": "8", "acc_y": "9", "acc_z": "10"})
    assert (firsts(chosen), chosen.warnings) == ({"acc": ACC, "gyr": GYR}, ())


def test_each_sensor_keeps_its_own_clock_and_may_end_sooner(stream_of, table):
    header = "X[s],S 1: EMG 1," + axes("X[s],S 1: ACC.{} 1")
    text = table(header, TIME_S / 9, 0, TIME_S, 1, TIME_S, 2, TIME_S, 9)
    assert firsts(stream_of(text + "0.1,0,,,,,,\n" * 200)) == {"acc": ACC}


def test_positions_count_every_column(stream_of, table):
    shifted = {name: str(int(position) + 1) for name, position in BY_POSITION.items()}
    for text, columns in [
        (table(",t,c,c,c,c", np.arange(30), TIME_S, *ACC, 7), shifted),
        (table("t,c1,c2,c3", np.arange(1, 31), TIME_S, *ACC), shifted),
        (table("0,1,2,3", TIME_S, *ACC), BY_POSITION),
        (table("30\nZeit,a,b,c\nsec,,,\nSmp,Smp,Smp,Smp", TIME_S, *ACC), BY_POSITION),
    ]:
        assert firsts(stream_of(text, columns=columns)) == {"acc": ACC}


def test_empty_cells_between_spaces(stream_of, table):
    header = "# time (s) year note ax ay az"
    assert firsts(stream_of(table(header, TIME_S, "", "", *ACC, separator=" "))) == {"acc": ACC}
    with pytest.raises(InputError, match="6 words but the rows have 4 cells"):
        stream_of(table(header, TIME_S, *ACC, separator="    "))


@pytest.mark.parametrize(
    ("name", "header", "channel"),
    [
        ("Gyroscope.csv", "t,x,y,z", "gyr"),
        ("walk1_gyro.csv", "t,x,y,z", "gyr"),
        ("walkgyro.csv", "t,x,y,z", "gyr"),
        ("GYROWALK2.csv", "t,x,y,z", "gyr"),
        ("walklinacc.csv", "t,x,y,z", "lin"),
        ("walk_nogyro.csv", "t,x,y,z", "acc"),
        ("walkaccgyro.csv", "t,x,y,z", "acc"),
        ("maggie.csv", "gyrorange=250\nt,x,y,z", "acc"),
        ("walk.csv", "Sensor: gyroscope\nt,x,y,z", "gyr"),
        ("walk.csv", "t," + axes("{}-axis (rad/s)"), "gyr"),
        ("LinearAcceleration.csv", "t," + axes("{} (m/s^2)"), "lin"),
        ("acc_and_gyro.csv", "t,x,y,z", "acc"),
        ("gyro.csv", "t,ax,ay,az", "acc"),
    ],
)
def test_the_name_or_the_unit_tells_the_sensor(stream_of, table, name, header, channel):
    assert firsts(stream_of(table(header, TIME_S, *GYR), name)) == {channel: GYR}


def test_a_file_for_each_sensor(save, load, table, tmp_path):
    sensors = {"Acc": ACC, "gyro": GYR, "Magnetometer": [40, 0, 0], "gravity": [0, 0, 9]}
    for walk in ("one", "two"):
        paths = [save(table("t,x,y,z", TIME_S, *v), f"{walk}_{s}.csv") for s, v in sensors.items()]
    trials = [stored.read() for stored in find_trials([tmp_path])] + [load(*paths)]
    assert [trial.name for trial in trials] == ["one", "two", "two"]
    assert [firsts(trial.streams["waist"]) for trial in trials] == [{"acc": ACC, "gyr": GYR}] * 3
    with pytest.raises(InputError, match="neither acceleration nor a gyroscope"):
        load(paths[2])


def test_a_sensor_named_on_each_row(stream_of, table):
    names, values = np.tile(["MAG", "GYRO", "ACC"], 30), np.tile([[40, 0, 0], GYR, ACC], (30, 1))
    text = table("time,sensor,x,y,z", TIME_S.repeat(3), names, *values.T)
    assert firsts(stream_of(text)) == {"acc": ACC, "gyr": GYR}


def in_turns(header, *groups):
    """A row for each group in turn, at every time. A group is a label and its values."""
    rows = (",".join(map(str, [t, *group])) for t in TIME_S for group in groups)
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("column", "acc", "gyr"), [("tag", "ACC", "GYR"), ("type", "A", "G"), ("source", "acc", "gyro")]
)
def test_a_column_names_each_rows_sensor(stream_of, column, acc, gyr):
    stream = stream_of(in_turns(f"t,{column},x,y,z", (gyr, *GYR), (acc, *ACC)))
    assert firsts(stream) == {"acc": ACC, "gyr": GYR}


def test_devices_that_take_turns_are_never_mixed(save, load, stream_of, table):
    text = in_turns("t,location,ax,ay,az", ("Left Foot", *ACC), ("Right Foot", 7, 7, 7))
    streams = load(save(text)).streams
    assert [firsts(streams[f"foot_{side}"])["acc"] for side in ("left", "right")] == [ACC, [7] * 3]
    stream = stream_of(in_turns("t,sensor_id,ax,ay,az", (2, 7, 7, 7), (1, *ACC)))
    assert firsts(stream) == {"acc": ACC}
    assert "read '1', and left out '2'" in stream.warnings[0]
    labelled = table("t,foot,ax,ay,az", TIME_S, (["left"] * 5 + ["right"] * 5) * 3, *ACC)
    assert firsts(stream_of(labelled)) == {"acc": ACC}


@pytest.mark.parametrize(
    "name", ["{}/walk.csv", "walk{}.csv", "walk_{}.parquet", "{}/walk.parquet"]
)
def test_a_folder_or_a_parquet_file_for_each_sensor(save, load, table, tmp_path, name):
    for sensor, values in {"accelerometer": ACC, "gyroscope": GYR, "mag": [40] * 3}.items():
        path = save(table("t,x,y,z", TIME_S, *values), name.format(sensor))
        if path.suffix == ".parquet":
            pytest.importorskip("pyarrow")
            pd.read_csv(path).to_parquet(path)
    trial = load(tmp_path)
    assert (trial.name, firsts(trial.streams["waist"])) == ("walk", {"acc": ACC, "gyr": GYR})


def test_a_gyroscope_is_neither_dropped_nor_made_up_in_silence(save, load, table, stream_of):
    save(table("t,x,y,z", TIME_S, *ACC), "apart/acc.csv")
    apart = save(table("t,x,y,z", TIME_S + 900, *GYR), "apart/gyro.csv").parent
    gravity = 9.81 * np.sin(TIME_S), 0, 9.81 * np.cos(TIME_S)
    turns = "t,ax,ay,az,gyro_roll,gyro_pitch,gyro_yaw"
    for stream, said in (
        (load(apart).streams["waist"], "no common clock"),
        (stream_of(table(turns, TIME_S, *ACC, *GYR)), "gyro_roll"),
        (stream_of(table("t,ax,ay,az,gx,gy,gz", TIME_S, *ACC, *gravity)), "hold gravity"),
    ):
        assert firsts(stream) == {"acc": ACC}
        assert said in stream.warnings[0]


def test_a_tar_archive_is_not_taken_for_a_table(save, load, table, tmp_path):
    with tarfile.open(path := tmp_path / "walks.tar.gz", "w:gz") as archive:
        for name in ("a.csv", "b.csv"):
            archive.add(save(table("t,ax,ay,az", TIME_S, *ACC), name), name)
    with pytest.raises(InputError, match="tar archive"):
        load(path)


def test_one_sensor_at_two_rates_is_two_recordings(save, table, tmp_path):
    for rate_hz in (50, 100):
        for sensor, values in {"acc": ACC, "gyro": GYR}.items():
            save(table("t,x,y,z", np.arange(30) / rate_hz, *values), f"{sensor}_{rate_hz}Hz.csv")
    streams = [stored.read().streams["waist"] for stored in find_trials([tmp_path])]
    assert [(round(s.rate_hz), s.has("gyr")) for s in streams] == [(100, True), (50, True)]


def test_a_sensor_column_may_also_tell_the_device(save, load, stream_of):
    left, right = [("left_acc", *ACC), ("left_gyro", *GYR)], [("right_acc", 7, 7, 7)]
    for header, groups in (("t,sensor,x,y,z", left), ("t,sensor,ax,ay,az", left[:1])):
        streams = load(save(in_turns(header, *right, *groups))).streams
        assert firsts(streams["shank_right"]) == {"acc": [7, 7, 7]}
        assert list(firsts(streams["shank_left"]).values()) == [ACC, GYR][: len(groups)]
    for other, said in (("acc2", "left out '2'"), ("rot", "the 30 whose sensor is 'rot'")):
        stream = stream_of(in_turns("t,sensor,x,y,z", ("acc1", *ACC), (other, 7, 7, 7)))
        assert (firsts(stream), said in stream.warnings[0]) == ({"acc": ACC}, True)
    chips = stream_of(in_turns("t,sensor,x,y,z", ("adxl acc", *ACC), ("l3g gyro", *GYR)))
    assert (firsts(chips), chips.warnings) == ({"acc": ACC, "gyr": GYR}, ())


@pytest.mark.parametrize("name", ["R{} (rad/s)", "rot{}_rad_s", "rotRate{}", "turn_rate_{}"])
def test_a_rate_of_turn_is_a_gyroscope(stream_of, table, name):
    stream = stream_of(table("t," + axes("a{}", name), TIME_S, *ACC, *GYR))
    assert (firsts(stream), stream.warnings) == ({"acc": ACC, "gyr": GYR}, ())


@pytest.mark.parametrize(
    ("names", "doubtful"),
    [
        *((axes(name), True) for name in ("R{}", "rot{}", "{}.1", "spin_{}")),
        ("roll_rate,pitch_rate,yaw_rate", True),
        ("p (deg/s),q (deg/s),r (deg/s)", True),
        *((axes(name), False) for name in ("m{}", "Euler_{}", "R{} (deg)")),
    ],
)
def test_what_may_be_a_gyroscope_is_pointed_out(stream_of, table, names, doubtful):
    stream = stream_of(table(f"t,ax,ay,az,{names}", TIME_S, *ACC, *GYR))
    assert firsts(stream) == {"acc": ACC}
    assert [w.partition(":")[0] for w in stream.warnings] == ["unread columns"] * doubtful


@pytest.mark.parametrize(
    ("header", "turns"),
    [
        ("t,x,y,z", "t,x,y,z"),
        ("seconds_elapsed,x,y,z", "seconds_elapsed,x,y,z"),
        ("Time (s)," + axes("{} (m/s^2)"), "Time (s)," + axes("{} (rad/s)")),
    ],
    ids=["table", "Sensor Logger", "phyphox"],
)
def test_a_sensor_without_samples_is_left_out(save, load, table, tmp_path, header, turns):
    save(table(header, TIME_S, *ACC), "Accelerometer.csv")
    save(turns + "\n", "Gyroscope.csv")
    stream = load(tmp_path).streams["waist"]
    assert list(firsts(stream).values()) == [ACC]
    assert "left out Gyroscope.csv" in stream.warnings[-1]
    save(header + "\n", "Accelerometer.csv")
    with pytest.raises(InputError, match="no samples"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("acc", "gyr", "numbers"),
    [
        ("acc[{}]", "gyro[{}]", "012"),
        ("acc_{}", "gyr_{}", "123"),
        ("imu2.Accel{} (m/s^2)", "imu2.Gyro({}) [rad/s]", "123"),
    ],
)
def test_numbered_axes_are_read_with_a_warning(stream_of, table, acc, gyr, numbers):
    names = [pattern.format(number) for pattern in (acc, gyr) for number in numbers]
    stream = stream_of(table(",".join(["t", *names]), TIME_S, *ACC, *GYR))
    assert firsts(stream) == {"acc": ACC, "gyr": GYR}
    assert [warning.partition(":")[0] for warning in stream.warnings] == ["numbered axes"]


@pytest.mark.parametrize("names", ["A0,A1,A2,A3", "A0,A1,A2,light", "acc1,acc2,acc3,acc4"])
def test_other_numbered_columns_are_no_axes(stream_of, table, names):
    with pytest.raises(InputError, match="no motion columns"):
        stream_of(table(f"t,{names}", TIME_S, *ACC, 7))


def test_noraxon_s_headers(save, load, table):
    names = ('"Pelvis Accel Sensor {},mG"', '"LT Foot Accel Sensor {},mG"')
    header = '"Time,s",' + axes(
        *names, '"LT Foot Gyro Sensor {},deg/s"', '"Pelvis Accel Earth {},mG"'
    )
    in_mg = np.divide(ACC, 9.81e-3)
    trial = load(save(table(header, TIME_S, *in_mg, *in_mg, *np.degrees(GYR), 7, 7, 7)), sites=())
    found = {site: firsts(stream) for site, stream in trial.streams.items()}
    assert found == {"waist": {"acc": ACC}, "foot_left": {"acc": ACC, "gyr": GYR}}
    assert trial.warnings == ()
