"""Measures how often the intervals hold the truth, and how often equals are told apart.

    python benchmarks/intervals.py [--people 120] [--seed 11] [RECORDINGS ...]

The built-in algorithms are scored on many people of each preset, and on any real trials given.
Each algorithm, metric and preset is then a population of known mean, from which small studies are
drawn. Exits with 1 if the coverage of means is outside 93 to 97%, if that of any one metric is
under 88%, or if one of five equal algorithms is called worse in over 6% of studies.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
from tabulate import tabulate

import gaitbench as gb
from gaitbench.model import Floats
from gaitbench.score.agreement import agreement
from gaitbench.score.intervals import interval_method, mean_interval
from gaitbench.score.paired import differences

SIZES = (5, 6, 10, 20, 30)
STUDIES = 200
COVERAGE, LEAST_COVERAGE, MOST_FALSE_VERDICTS = (0.93, 0.97), 0.88, 0.06
_FEWEST_IN_A_POPULATION = 12
_rng = np.random.default_rng(0)


def populations(scores: pd.DataFrame) -> Iterator[tuple[str, Floats, Floats]]:
    """Each person's mean and number of events, in each cell and over all."""
    scores = pd.concat([scores[scores["cell"] != ""], scores.assign(cell="all")])
    keys = ["metric", "group", "algorithm", "cell"]
    by_person = scores.dropna(subset="value").groupby([*keys, "subject"])
    for key, people in by_person.agg({"value": "mean", "weight": "sum"}).groupby(keys):
        means, events = people.to_numpy().T
        if len(means) >= _FEWEST_IN_A_POPULATION and np.ptp(means) > 1e-9:
            yield key[0], means, events


def coverage(metric: str, means: Floats, events: Floats, size: int) -> float:
    """Among the studies that show an interval; NaN if hardly any does."""
    studies = _rng.integers(len(means), size=(STUDIES, size))
    ends = np.array([mean_interval(means[own], metric, events[own].sum()) for own in studies])
    shown = ends[np.isfinite(ends[:, 0])]
    covered = (shown[:, 0] <= means.mean()) & (means.mean() <= shown[:, 1])
    return covered.mean() if len(shown) >= STUDIES / 5 else np.nan


def means_table(scores: pd.DataFrame) -> bool:
    rows = [
        [metric, interval_method(metric), *(coverage(metric, *people, size) for size in SIZES)]
        for metric, *people in populations(scores)
    ]
    found = pd.DataFrame(rows, columns=["metric", "method", *SIZES])
    tables = []
    for key in (found["metric"], found["method"], pd.Series("every metric", found.index)):
        groups = found.groupby(key)
        table = groups[list(SIZES)].mean()
        tables.append(table.assign(all=table.mean(axis=1), populations=groups.size()))
    shown = pd.concat(tables).rename_axis("coverage, by people in a study")
    print(tabulate(shown, "keys", floatfmt=["", *[".3f"] * (len(SIZES) + 1), ".0f"]))
    by_metric, overall = tables[0]["all"], tables[-1]["all"].item()
    short = by_metric[by_metric < LEAST_COVERAGE].round(3).to_dict()
    print(f"Metrics under {LEAST_COVERAGE}: {short or 'none'}.\n")
    return not short and COVERAGE[0] <= overall <= COVERAGE[1]


def agreement_table(scores: pd.DataFrame) -> bool:
    """The share of all trials within the limits of a study whose people give several each."""
    rows = []
    for metric in ("step_count_error", "stride_length_bias_m", "asymmetry_error_pp"):
        shares = defaultdict(list)
        known = scores[scores["metric"] == metric].dropna(subset="value")
        for _, own in known.groupby(["group", "algorithm"]):
            trials = [g[["estimated", "true"]].to_numpy() for _, g in own.groupby("subject")]
            errors = (own["estimated"] - own["true"]).to_numpy()
            for size in SIZES * (50 if len(trials) >= _FEWEST_IN_A_POPULATION else 0):
                drawn = [trials[i] for i in _rng.integers(len(trials), size=size)]
                people = np.repeat(np.arange(size), list(map(len, drawn)))
                found = agreement(*np.vstack(drawn).T, people)
                if np.isfinite(found.low):
                    shares[size].append(np.mean((found.low <= errors) & (errors <= found.high)))
        if shares:
            rows.append([metric, *(np.mean(shares[size]) for size in SIZES)])
    print(tabulate(rows, ["limits of agreement of", *SIZES], floatfmt=".3f"), "\n")
    return all(min(row[1:]) >= LEAST_COVERAGE for row in rows)


def verdicts_table(scores: pd.DataFrame) -> bool:
    """Five algorithms, whose scores on each person are independent draws from one population."""
    rows = []
    for metric in ("f1", "stride_length_abs_error_pct"):
        pools = [people for _, people, _ in populations(scores[scores["metric"] == metric])]
        rates = [
            np.mean([_calls_one_worse(pools[i % len(pools)], metric, size) for i in range(400)])
            for size in SIZES
        ]
        rows.append([metric, *rates])
    print(tabulate(rows, ["false 'worse' in", *SIZES], floatfmt=".3f"))
    return all(max(row[1:]) <= MOST_FALSE_VERDICTS for row in rows)


def _calls_one_worse(people: Floats, metric: str, size: int) -> bool:
    values = _rng.choice(people, (size, 5))
    rows = pd.DataFrame(
        [(str(p), str(p), metric, str(a), value) for (p, a), value in np.ndenumerate(values)],
        columns=["subject", "trial", "metric", "algorithm", "value"],
    )
    best = (np.argmax if metric == "f1" else np.argmin)(values.mean(axis=0))
    return any(d.is_clear for d in differences(rows, str(best), comparisons=10).values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--people", type=int, default=120)
    parser.add_argument("--seed", type=int, default=11)
    parser.add_argument("recordings", nargs="*")
    given = parser.parse_args()
    entries = {**gb.load_scenario("standard").entries, "repeats": given.people, "seed": given.seed}
    sound = []
    for what in filter(None, ([gb.Scenario.from_dict(entries)], given.recordings)):
        print("\n== Real people ==" if what is given.recordings else "== Simulated people ==")
        found = gb.run(*what, every_placement=False).scores
        found = found[~found["metric"].isin(["failed", "skipped", "chance_f1"])]
        sound += [means_table(found), agreement_table(found), verdicts_table(found)]
    sys.exit(not all(sound))
