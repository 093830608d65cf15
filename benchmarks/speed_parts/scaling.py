"""Large runs as whole commands, with their start-up and their report, and an empty cache."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from speed_parts.timing import Cost, Row, command, empty_cache, row


def run_grid(
    *,
    trials: int,
    duration_s: float,
    jobs: int = 1,
    site: str = "waist",
    algorithm: str = "waist-adaptive",
) -> Cost:
    with tempfile.TemporaryDirectory() as folder, empty_cache():
        scenario = Path(folder, "grid.toml")
        scenario.write_text(
            f"repeats = {trials}\nroute.duration_s = {duration_s}\nsensors.sites = ['{site}']"
        )
        return command("run", str(scenario), "-a", algorithm, f"--jobs={jobs}", "--out", folder)


def scaling() -> Iterator[Row]:
    few, many, shared = (
        run_grid(trials=trials, duration_s=300, jobs=jobs)
        for trials, jobs in ((100, 1), (1000, 1), (1000, 2))
    )
    short, long = (run_grid(trials=20, duration_s=duration_s) for duration_s in (600, 6000))
    yield _times("1,000 trials of 300 s, 1 job against 2", many, shared, least=1.85)
    yield _times("1,000 trials against 100: time", many, few, most=11)
    measured = f"{many.peak_gb:.2f} GB, {few.peak_gb:.2f} GB"
    yield row("… memory", measured, many.peak_gb / few.peak_gb, "×", most=1.11)
    yield _times("trials of 6,000 s against 600 s: time", long, short, most=11)


def _times(work: str, one: Cost, other: Cost, **target: float) -> Row:
    measured = f"{one.taken_s:.1f} s, {other.taken_s:.1f} s"
    return row(work, measured, one.taken_s / other.taken_s, "×", **target)


def memory() -> Iterator[Row]:
    for site, algorithm in (
        ("waist", "waist-adaptive"),
        ("shank_left", "shank-adaptive"),
        ("pocket_left", "pocket-adaptive"),
    ):
        cost = run_grid(trials=1, duration_s=86_400, site=site, algorithm=algorithm)
        yield row(f"24 hours, {algorithm}", f"{cost.taken_s:.0f} s", cost.peak_gb, "GB", most=2)
