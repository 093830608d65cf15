"""Regenerates results/, which the manual cites, and the real figures that the verdict quotes.

    python scripts/make_results.py [RECORDINGS]

Without the folder of real recordings, only what simulation alone gives is renewed. With the
'gaitmap', 'mobgap' and 'skdh' extras installed, the real recordings take in those peers.
"""

import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

import gaitbench as gb
import real_figures
from gaitbench.algorithms.names import BUILT_IN, PEERS, installed_names
from gaitbench.formats.atomic import write_together
from gaitbench.model import sides_seen
from gaitbench.report.figures import to_bytes
from gaitbench.report.leaderboard import cells_tables, leaderboards, ranking_tables
from gaitbench.report.rows import all_rows, places_of
from gaitbench.studies.realism.compare import summarise_errors
from gaitbench.studies.realism.report import cycles_figure, errors_figure, realism_tables
from gaitbench.studies.reproduce.claim import RULE
from gaitbench.studies.reproduce.report import claim_tables

RESULTS = Path(__file__).parents[1] / "results"
FOR_REALISM = (
    *("ipol", "mobilised", "oxford", "pipino", "tripod", "movingreality"),
    *("movingreality_waist", "truong", "semiogram", "tripod_feet", "gaitmap"),
    *("daphnet", "stanford_fog", "stanford_more", "tdcsfog"),
    *("sisfall", "umafall", "wisdm_watch", "clemson", "bangle"),
)
WITH_TRUTH = (*FOR_REALISM, "wisdm2019", "weallwalk", "selfback", "hapt", "dsads", "weda")
FITTED = {("weinberg", "height-frequency"): "stride_", ("fog-adaboost", "fog-monitor"): "fog_"}


def page(title: str, command: str, blocks: list[str]) -> str:
    made = f"Made by `scripts/make_results.py`, as by `{command}`."
    return "\n\n".join([f"# {title}", made, *blocks]) + "\n"


def boards(results: gb.Results) -> list[str]:
    blocks = []
    for board in leaderboards(results):
        blocks += [f"## {board.group}: {board.extent}", board.origin]
        for ranking in board.rankings:
            tables = [*ranking_tables(ranking), *cells_tables(ranking)]
            blocks += [table.to_markdown() for table in tables]
        blocks += board.failures
    return blocks


def simulated() -> dict[str, str | bytes]:
    script = [{"do": "walk", "distance_m": 5}, {"do": "turn", "angle_deg": 90}]
    script += [
        {"do": "freeze", "duration_s": 5, "form": "trembling"},
        {"do": "walk", "distance_m": 5},
    ]
    entries = {"repeats": 1, "walker": {"preset": "parkinson"}, "route": {"script": script}}
    walk = gb.Scenario.from_dict(
        entries | {"sensors": {"sites": ["waist", "shank_left"]}}, name="parkinson"
    )
    return {
        "standard.md": page("The standard scenario", "gaitbench run", boards(gb.run())),
        "walk.png": to_bytes(gb.plot_trial(walk, algorithms=["shank-gyro", "waist-shm"]), "png"),
    }


def for_the_verdict(results: gb.Results) -> pd.DataFrame:
    """The scores of what was not fitted to these people, nor to simulated people like them."""
    rows = all_rows(results)
    rows["algorithm"] = rows["algorithm"].str.partition("@")[0]
    rows = rows[rows["algorithm"].isin(BUILT_IN.keys() - real_figures.HELD_OUT)]
    for algorithms, metrics in FITTED.items():
        rows = rows[~(rows["algorithm"].isin(algorithms) & rows["metric"].str.startswith(metrics))]
    both_legs = rows["sites"].map(lambda sites: len(sides_seen(sites.split())) == 2)
    rows = rows[both_legs | rows["metric"].str.startswith("fog_")]
    trials = [source.stored.read() for source in results.plan.recorded]
    whom = {trial.subject.id: real_figures.whom(trial.subject) for trial in trials}
    walks = rows["trial"][(rows["metric"] == "recall") & rows["value"].notna()]
    rows = rows[rows["trial"].isin(walks) | (rows["metric"] != "f1")]
    return rows.assign(
        place=rows["sites"].map(places_of), study=rows["group"], whom=rows["subject"].map(whom)
    )


def real(recordings: Path) -> dict[str, str | bytes]:
    scored = gb.run(*(recordings / name for name in WITH_TRUTH), algorithms=installed_names())
    real_figures.renew(for_the_verdict(scored))
    claims = [
        block
        for table, notes in claim_tables(gb.reproduce(recordings))
        for block in (table.to_markdown(), "\n".join(notes))
    ]
    return {
        "real.md": page("Real recordings", "gaitbench run RECORDINGS", boards(scored)),
        "reproduce.md": page("Published claims", "gaitbench reproduce RECORDINGS", [RULE, *claims]),
    }


def realism(recordings: Path) -> dict[str, str | bytes]:
    folders = (recordings / name for name in FOR_REALISM)
    study = gb.realism(*folders, algorithms=installed_names(), twins=3, leave_one_out=True)
    tables = list(realism_tables(study).values())
    peers = study.errors["algorithm"].isin(PEERS)
    if peers.any():
        own = replace(study, prediction=summarise_errors(study.errors[~peers]))
        tables.insert(-1, realism_tables(own)["prediction"].titled("The same without the peers"))
    command = "gaitbench realism RECORDINGS --leave-one-out"
    cycles = {each.group: each for each in study.cycles}
    return {
        "realism.md": page(
            "Simulated people against real ones", command, [t.to_markdown() for t in tables]
        ),
        "realism_errors.png": to_bytes(errors_figure(study), "png"),
        "realism_waist.png": to_bytes(cycles_figure(cycles["ipol"]), "png"),
        "realism_shank.png": to_bytes(cycles_figure(cycles["pipino"]), "png"),
    }


def main() -> None:
    gb.check_accuracy(baseline=RESULTS / "baseline.json", update=True)
    contents = simulated()
    for recordings in map(Path, sys.argv[1:2]):
        contents |= real(recordings) | realism(recordings)
    write_together({RESULTS / name: content for name, content in contents.items()})


if __name__ == "__main__":
    main()
