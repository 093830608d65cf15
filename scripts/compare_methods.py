"""Prints our method beside the best peer, for each job on every study, with that study left out.

    python scripts/compare_methods.py RECORDINGS [--only waist|wrist|pocket|foot|shank|fog]

It needs the gaitmap, mobgap and skdh extras. Without `--only` it also renews
results/comparison.md, and the real figures that the verdict quotes.
"""

import argparse
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

import real_figures
from adaptive import freezing, training
from adaptive.studies import FOLDERS, MODEL_LABELLED, Read, group_of, sets_at, study_of
from gaitbench import make_algorithm, read_trials
from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.names import BUILT_IN, PEERS, installed_names
from gaitbench.formats.atomic import write_text
from gaitbench.model import NotApplicable, Trial, span_of
from gaitbench.report.tables import UNDEFINED, Table, number
from gaitbench.score.catalogue import METRICS, loss
from gaitbench.score.metrics import score_estimate

PAGE = Path(__file__).parents[1] / "results" / "comparison.md"
HEADING = """# Our methods beside their peers

Made by `python scripts/compare_methods.py RECORDINGS`. Each row's study was left out of the
training of our method. [The manual](../docs/evidence.md#our-methods-on-real-people)
says what was not left out, and how the best peer is chosen."""
# The modes that each package offers. The published methods that gaitbench implements are peers too.
SHORT_BOUTS, VERTICAL = {"shortest_bout_s": 5}, {"events": "vertical CWT"}
PACKAGES = {
    "mobgap, impaired": {},
    "mobgap, healthy": {"walks": "iluz"},
    "mobgap, whole recording": {"walks": "all"},
    "mobgap, with Mansour's sides": {"sides": "mansour"},
    "skdh": {},
    "skdh, classifier": {"walks": "classifier"} | SHORT_BOUTS,
    "skdh, vertical": VERTICAL | SHORT_BOUTS,
    "skdh, whole recording": {"walks": "all"} | SHORT_BOUTS,
    "skdh, whole recording, vertical": {"walks": "all"} | VERTICAL | SHORT_BOUTS,
    "gaitmap": {},
    "gaitmap, constrained": {"strides": "constrained"},
    "gaitmap, constrained, lenient": {"strides": "constrained", "max_cost": 5},
}
JOBS = {
    "f1": "Finding steps: F1",
    "step_count_abs_error_pct": "Counting steps: error in percent",
    "false_steps_per_min": "Not counting other movement: false steps a minute",
    "heel_strike_mae_ms": "Timing heel strikes: mean absolute error in ms",
    "stride_length_mae_m": "Stride length: mean absolute error in m",
    "asymmetry_abs_error_pp": "Asymmetry: mean absolute error in percentage points",
}
FREEZING_JOBS = {
    "balanced accuracy": ("Finding freezes: balanced accuracy", 2, pd.Series.idxmax),
    "AUROC": ("Finding freezes at any threshold: AUROC", 2, pd.Series.idxmax),
    "ICC": ("Percentage of time frozen: ICC with the raters", 2, pd.Series.idxmax),
    "called frozen %": ("People who never freeze: percent called frozen", 1, pd.Series.idxmin),
}
HEADERS = ["place", "data set", "people", "ours", "best peer", "which"]
COVERAGES = {"stride_length_mae_m": "stride_length_coverage"}
WORST_COUNT_ERROR_PCT = 50
KEYS = ["place", "group"]


def peers_at(place: str) -> dict[str, Algorithm]:
    published = {name: {} for name, home in BUILT_IN.items() if not home.startswith("adaptive")}
    peers = {
        name: make_algorithm(name.partition(",")[0], **params)
        for name, params in (published | PACKAGES).items()
    }
    return {
        name: peer
        for name, peer in peers.items()
        if "step_count" in peer.outputs
        and peer.calibration_use != "required"
        and any(placement.place == place for placement in peer.placements)
    }


def score_rows(
    algorithms: Mapping[str, Algorithm], place: str, name: str, trial: Trial
) -> list[dict]:
    """A method for one leg is run on each leg in turn."""
    about = {"place": place, "study": name, "group": group_of(name, trial), "trial": trial.name}
    about |= {"subject": trial.subject.id, "whom": real_figures.whom(trial.subject)}
    rows = []
    for title, algorithm in algorithms.items():
        both_legs = any(placement.both_legs for placement in algorithm.placements)
        for site in [place] if both_legs else trial.streams:
            try:
                outcome = apply(algorithm, trial.recording, site=site)
            except NotApplicable:
                continue
            scores = score_estimate(
                *(outcome.estimate, trial.truth),
                sides=outcome.sides,
                by_leg=outcome.by_leg,
                asymmetry_kind=algorithm.asymmetry_kind,
                span_s=span_of(trial.streams.values()),
            )
            rows += [
                about | vars(own) | {"algorithm": title}
                for own in scores.values()
                if own.value is not None
            ]
    return rows


def step_scores(place: str, read: Read) -> pd.DataFrame:
    sets = sets_at(place, read)
    ours, peers = training.left_out(place, sets), peers_at(place)
    trials = [(name, trial) for name, own in sets.items() for trial in own]
    others = Parallel(-1)(delayed(score_rows)(peers, place, *own) for own in trials)
    own = [
        score_rows({f"{place}-adaptive": ours[study_of(name)]}, place, name, trial)
        for name, trial in trials
    ]
    return pd.DataFrame([row for rows in own + others for row in rows])


def pooled(scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each place, group and algorithm, with a column for each metric."""
    sums = scores.assign(total=scores["value"] * scores["weight"])
    sums = sums.groupby([*KEYS, "algorithm", "metric"])[["total", "weight"]].sum()
    return (sums["total"] / sums["weight"]).unstack()


def where_we_answer(scores: pd.DataFrame) -> pd.DataFrame:
    """A peer's lengths do not count on a trial for which ours were withheld."""
    trials = pd.MultiIndex.from_frame(scores[[*KEYS, "trial"]])
    lengths = scores["metric"] == "stride_length_mae_m"
    ours = scores["algorithm"] == scores["place"] + "-adaptive"
    return scores[~lengths | trials.isin(trials[lengths & ours])]


def step_tables(scores: pd.DataFrame) -> Iterator[Table]:
    """A peer that misses most steps has no error worth the name, and takes no part."""
    figures = pooled(where_we_answer(scores))
    people = scores.groupby(KEYS, sort=False)["subject"].nunique()
    errors_pct = figures["step_count_abs_error_pct"]
    usual_pct = errors_pct.groupby(["place", "algorithm"]).transform("median")
    counts = errors_pct.fillna(usual_pct) < WORST_COUNT_ERROR_PCT
    for metric, title in JOBS.items():
        rows = []
        for place, group in people.index:
            own = figures.loc[[place], [group], :]
            has_steps, ours = own["step_count_abs_error_pct"].notna().any(), f"{place}-adaptive"
            values = own.get(metric, pd.Series()).dropna()
            if (place, group, ours) not in values or has_steps == (metric == "false_steps_per_min"):
                continue
            if metric not in ("f1", "step_count_abs_error_pct"):
                values = values[counts[values.index] | values.index.isin([ours], level=2)]
            cells = {key[2]: _cell(figures.loc[key], metric) for key in values.index}
            peers = values.droplevel(KEYS).drop(ours).map(lambda value, m=metric: loss(value, m))
            best = peers.idxmin() if len(peers) else UNDEFINED
            row = place, group, str(people[place, group]), cells[ours], cells.get(best, UNDEFINED)
            rows.append([*row, best])
        yield Table(title, HEADERS, rows, text_columns=2)


def _cell(figures: pd.Series, metric: str) -> str:
    text = number(figures[metric], METRICS[metric].decimals)
    share = figures[COVERAGES[metric]] if metric in COVERAGES else 1
    return text if share >= 0.9 else f"{text} (on {share:.0%})"


def freezing_tables(scores: pd.DataFrame) -> Iterator[Table]:
    figures = freezing.figures(scores)
    people = scores.groupby(["study", "place"])["subject"].nunique()
    for column, (title, decimals, best_of) in FREEZING_JOBS.items():
        rows = []
        for (study, place), own in figures.groupby(["study", "place"]):
            values = own[column].droplevel(["study", "place"])
            if (study in freezing.STUDIES) != (column == "called frozen %"):
                best = best_of(values[~values.index.str.startswith("fog-adaptive")])
                cells = (number(values[name], decimals) for name in ("fog-adaptive", best))
                rows.append([place, study, str(people[study, place]), *cells, best])
        yield Table(title, HEADERS, sorted(rows), text_columns=2)
    yield _every_freezing_detector(figures.loc[list(freezing.STUDIES)])


def _every_freezing_detector(figures: pd.DataFrame) -> Table:
    rows = [
        [
            *(place, study, name, number(own["balanced accuracy"], 2), number(own["AUROC"], 2)),
            number(own["called frozen %"] - own["frozen %"], 0, signed=True),
            number(own["ICC"], 2),
        ]
        for (study, place, name), own in figures.iterrows()
    ]
    headers = [*HEADERS[:2], "method", "balanced accuracy", "AUROC", "time frozen, error pp", "ICC"]
    return Table("Every freezing detector and threshold", headers, sorted(rows), text_columns=3)


def quote_steps(scores: pd.DataFrame) -> None:
    """The walks of each data set, against its own reference."""
    walks = ~scores["group"].str.endswith(("no steps", "cycling"))
    ours = scores["algorithm"].isin(real_figures.HELD_OUT)
    # The sensors on these feet clip at 2 g, so that no method gets their lengths.
    clipped = (scores["study"] == "evans") & (scores["place"] == "foot")
    clipped &= scores["metric"].str.startswith("stride_length")
    real_figures.renew(scores[walks & ours & ~clipped & ~scores["study"].isin(MODEL_LABELLED)])


def quote_freezing(scores: pd.DataFrame) -> None:
    ours = (scores["algorithm"] == "fog-adaptive") & scores["study"].isin(freezing.STUDIES)
    real_figures.renew(scores[ours].assign(whom="patients"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, help="the folder that holds the data sets")
    parser.add_argument("--only", choices=[*FOLDERS, "fog"])
    given = parser.parse_args()
    if missing := sorted(PEERS.keys() - set(installed_names())):
        parser.error(f"the peers need these extras of gaitbench: {', '.join(missing)}")
    if not given.recordings.is_dir():
        parser.error(f"{given.recordings} is not a folder")
    read, tables = cache(lambda name: read_trials(given.recordings / name)), []
    if places := [place for place in FOLDERS if given.only in (None, place)]:
        steps = pd.concat([step_scores(place, read) for place in places], ignore_index=True)
        tables += [table for table in step_tables(steps) if table.rows]
    if given.only in (None, "fog"):
        freezes = freezing.left_out(read)
        tables += freezing_tables(freezes)
    print(*(table.to_text() for table in tables), sep="\n\n")
    if not given.only:
        quote_steps(steps)
        quote_freezing(freezes)
        write_text(PAGE, "\n\n".join([HEADING, *(table.to_markdown() for table in tables)]) + "\n")


if __name__ == "__main__":
    main()
