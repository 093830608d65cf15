import json
from dataclasses import replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from gaitbench.bench.scenario import Scenario
from gaitbench.cli import main
from gaitbench.formats.stored.trial_folder import write_trial
from gaitbench.model import InputError
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial
from gaitbench.studies.trend.report import progression_json, progression_text
from gaitbench.studies.trend.study import detect_change, score_trend, trend

DAY = np.arange(0.0, 300, 3)
HEADER = "date,step_length_m,step_frequency_hz\n"


def gait(length_factor=1.0, *, seed=0):
    scatter = np.random.default_rng(seed).lognormal(0, 0.02, (2, len(DAY)))
    return DAY, 0.65 * length_factor * scatter[0], 1.8 * scatter[1]


def test_a_sudden_change_is_dated_and_soon_detected():
    found = detect_change(*gait(np.where(DAY < 150, 1, 0.88)))
    assert found.onset_day == 150
    assert 150 < found.detected_day < 190
    assert found.step_length_change_pct == pytest.approx(-12, abs=2)


def test_a_dip_is_said_to_have_recovered_and_a_lasting_change_is_not():
    dip = detect_change(*gait(np.where((DAY >= 120) & (DAY < 200), 0.88, 1)))
    assert (dip.onset_day, dip.recovered_day) == pytest.approx((120, 200), abs=9)
    assert detect_change(*gait(np.where(DAY < 150, 1, 0.88))).recovered_day is None


def test_a_slow_change_is_dated_from_its_start():
    found = [detect_change(*gait(1 - (DAY - 120).clip(0) / 1000, seed=seed)) for seed in range(7)]
    assert np.median([each.onset_day for each in found]) == pytest.approx(120, abs=20)
    assert min(each.detected_day for each in found) > 150


def test_detection_does_not_look_ahead():
    walks = np.array(gait(np.where(DAY < 180, 1, 0.88)))
    day = detect_change(*walks).detected_day
    assert detect_change(*walks[:, day >= DAY]).detected_day == day
    assert not detect_change(*walks[:, day > DAY]).changed


def test_stable_gait_a_bad_week_and_a_trifling_change_raise_no_alarm():
    assert not any(detect_change(*gait(seed=seed)).changed for seed in range(20))
    assert not detect_change(*gait(np.where(abs(DAY - 150) < 5, 0.6, 1))).changed
    trifle = detect_change(DAY, np.where(DAY < 150, 0.65, 0.64), np.full(len(DAY), 1.8))
    assert (trifle.accuracy, trifle.changed) == (1, False)


def test_many_walks_on_few_days_are_not_a_trend():
    day, length_m, frequency_hz = gait()
    with pytest.raises(InputError, match="12 days or more, not 3"):
        detect_change(day // 100, length_m, frequency_hz)


def test_the_command_reads_a_table_in_any_order(tmp_path, capsys):
    rows = [
        f"{date(2024, 1, 1) + timedelta(days=day)},{length_m:.3f},{hz:.3f}\n"
        for day, length_m, hz in zip(*gait(np.where(DAY < 150, 1, 0.88)), strict=True)
    ]
    (path := tmp_path / "walks.csv").write_text(HEADER[:-1] + ",notes\n" + "".join(rows[::-1]))
    for options in (["--plot", str(tmp_path / "walks.png")], ["--json"]):
        with pytest.raises(SystemExit, match="0"):
            main(["trend", str(path), *options])
    *text, line = capsys.readouterr().out.splitlines()
    assert text[0].startswith("Gait changed from about 2024-05-30")
    assert json.loads(line).items() >= {"onset_day": 150, "first_date": "2024-01-01"}.items()
    assert (tmp_path / "walks.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (HEADER + "01/02/2024,0.6,1.8", "line 2: '01/02/2024' does not tell the day"),
        (HEADER + "2024-02-30,0.6,1.8", "line 2: date is"),
        (HEADER + "2024-01-02,60,1.8", "line 2: step_length_m is 60"),
        (HEADER, "12 days or more, not 0"),
        ("step_length_m,step_frequency_hz\n0.6,1.8", "either a 'date' column"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, complaint):
    (path := tmp_path / "walks.csv").write_text(text)
    with pytest.raises(InputError, match=f"walks.csv.*{complaint}"):
        trend(path)


@pytest.mark.parametrize(
    "spell",
    [
        *(f"{{:{pattern}}}".format for pattern in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%y")),
        '"{:%B %d, %Y}"'.format,
        "{:%Y-%m-%d} 09:30:00".format,
        lambda day: (day - date(1899, 12, 30)).days,
    ],
)
def test_spreadsheet_dates_and_a_blank_cell(tmp_path, spell):
    days = [date(2024, 1, 2) + timedelta(days=3 * walk) for walk in range(14)]
    rows = [f"{spell(day)},0.6,{'' if day == days[1] else 1.8}\n" for day in days]
    (path := tmp_path / "walks.csv").write_text(HEADER + "".join(rows))
    history = trend(path).history
    assert history.first_date == days[0]
    assert history.walks[:, 0].tolist() == [0, *range(6, 42, 3)]
    assert "line 3: a cell is empty; left out 1 of 14" in history.warnings[0]


def test_a_workbook_of_walks(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("walks")
    sheet.append(HEADER.strip().split(","))
    for day in range(1, 13):
        sheet.append([date(2024, 2, day), 0.6, 1.8])
    book.save(tmp_path / "walks.xlsx")
    history = trend(tmp_path / "walks.xlsx").history
    assert (history.first_date, history.walks[-1].tolist()) == (date(2024, 2, 1), [11, 0.6, 1.8])


def test_dated_trials_are_measured(tmp_path):
    route, sensors = Route(duration_s=16), Sensors(sites=("shank_left",), rate_hz=50)
    for week in range(16):
        walker = Walker(step_length_m=0.65 if week < 7 else 0.5, cadence_spm=108)
        trial = simulate_trial(walker, route, sensors, walk=str(week))
        write_trial(trial, tmp_path / f"walk_{date(2024, 1, 1) + timedelta(weeks=week)}")
    found = trend(tmp_path, algorithm="shank-adaptive").trend
    assert found.onset_day == 49
    assert found.step_frequency_hz == pytest.approx(1.8, rel=0.06)
    assert found.step_length_m[:7] == pytest.approx(0.65, rel=0.15)
    with pytest.raises(InputError, match="Choose an algorithm that fits"):
        trend(tmp_path)
    write_trial(trial, tmp_path / "undated")
    with pytest.raises(InputError, match="undated: has no date"):
        trend(tmp_path)


def test_a_progression_is_scored_against_its_onset():
    entries = {"repeats": 1, "route": {"duration_s": 14}, "sensors": {"sites": ["waist"]}}
    scenario = Scenario.from_dict({**entries, "grid": {"walker.speed_mps": [1.2, 0.8]}})
    scored = score_trend(scenario, algorithm="waist-shm", jobs=1)
    scores = progression_json(scored)
    assert (scores["changes_detected"], scores["false_alarms"]) == (1, 0)
    assert 0 < scores["median_delay_days"] < 60
    assert scores["median_onset_error_days"] < 8
    assert "Detected 1 of 1" in progression_text(scored)
    with pytest.raises(InputError, match="stages of one walker key"):
        score_trend(Scenario.from_dict(entries))


@pytest.fixture(scope="module")
def decline():
    """Sixteen walks, whose steps are shorter from the eighth on."""
    route, sensors = Route(duration_s=16), Sensors(sites=("shank_left",), rate_hz=50)
    walkers = (Walker(step_length_m=0.65 if n < 7 else 0.5, cadence_spm=108) for n in range(16))
    return [simulate_trial(walker, route, sensors, walk=str(n)) for n, walker in enumerate(walkers)]


def test_undated_walks_are_ordered_by_their_numbers(tmp_path, decline, capsys):
    for number, trial in enumerate(decline, start=1):
        write_trial(trial, tmp_path / f"walk{number}")
    assert trend(tmp_path, algorithm="shank-adaptive").trend.onset_day == 7
    with pytest.raises(SystemExit):
        main(["trend", str(tmp_path), "-a", "shank-adaptive"])
    assert "by their names, in numerical order, walk1 to walk16" in capsys.readouterr().out
    named = [replace(trial, name=f"w{99 - number}") for number, trial in enumerate(decline)]
    found = trend(named, algorithm="shank-adaptive")
    assert (found.trend.onset_day, found.history.order) == (7, "as they were given, w99 to w84")


def test_walks_are_dated_by_their_clocks_in_local_time(tmp_path, decline):
    """On each day one is at 08:00 in Sydney, and one at 16:00, which is another day in UTC."""
    for day, trial in enumerate(decline):
        for hour in (8, 16):
            start = datetime(2024, 6, 1 + day, hour, tzinfo=ZoneInfo("Australia/Sydney"))
            samples = trial.streams["shank_left"].to_frame()
            samples["time_s"] += start.timestamp()
            samples.to_csv(tmp_path / f"{99 - day}_{hour}_shank_left.csv", index=False)
    local = trend(tmp_path, algorithm="shank-adaptive", zone="Australia/Sydney")
    assert (local.history.order, local.history.first_date) == ("by their clocks", date(2024, 6, 1))
    assert (len(local.trend.day), local.trend.onset_day, local.history.warnings) == (16, 7, ())
    assert "midnight UTC" in trend(tmp_path, algorithm="shank-adaptive").history.warnings[0]


def test_a_tables_stamps_are_local_and_its_subjects_apart(tmp_path):
    rows = (
        f"{who},2024-06-{day:02}T22:00:00Z,{length_m},1.8\n"
        for day in range(1, 14)
        for who, length_m in (("007", 0.6), ("7", 0.4))
    )
    (path := tmp_path / "walks.csv").write_text(f"Patient ID,{HEADER}{''.join(rows)}")
    with pytest.raises(InputError, match=r"2 subjects: '007', '7'.*--subject"):
        trend(path)
    history = trend(path, subject="7", zone="+10").history
    assert (history.first_date, set(history.walks[:, 1])) == (date(2024, 6, 2), {0.4})


def test_two_peoples_device_files_are_told_apart(tmp_path, decline):
    for day, trial in enumerate(decline, start=1):
        for who, walk in (("P1", decline[0]), ("P2", trial)):
            path = tmp_path / who / f"2024-06-{day:02}_shank_left.csv"
            path.parent.mkdir(exist_ok=True)
            walk.streams["shank_left"].to_frame().to_csv(path, index=False)
    assert "2 subjects" in trend(tmp_path, algorithm="shank-adaptive").history.warnings[0]
    assert trend(tmp_path, algorithm="shank-adaptive", subject="P2").trend.onset_day == 7


def test_names_may_have_the_year_last(decline):
    days = [date(2024, 1, 8) + timedelta(weeks=week) for week in range(16)]
    named = [replace(t, name=f"walk_{day:%d-%m-%Y}") for t, day in zip(decline, days, strict=True)]
    assert trend(named[::-1], algorithm="shank-adaptive").trend.onset_day == 49
