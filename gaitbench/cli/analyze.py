"""gaitbench analyze"""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from gaitbench.cli.feedback import progress_bar, tell
from gaitbench.cli.help import RARE
from gaitbench.cli.options import Algorithm, AsJson, Params, Zone, argument, option, parse_params

_HEALTH = "Options for Apple Health"
_DAY: dict[str, Any] = {"section": _HEALTH, "formats": ["%Y-%m-%d"]}


def analyze(
    paths: Annotated[list[Path], argument("PATH...", "Trials, device files or folders of them.")],
    algorithm: Algorithm,
    site: Annotated[
        list[str] | None,
        option(
            "--site SITE",
            "The sensor to use, such as shank_left. For a device file, this says where it was "
            "worn; give one for each file to join them into one trial.",
        ),
    ] = None,
    param: Params = None,
    csv: Annotated[
        Path | None, option("--csv FILE", "Also write the samples and the detected steps.", RARE)
    ] = None,
    overwrite: Annotated[bool, option("--overwrite", "Replace the --csv file.", RARE)] = False,
    health: Annotated[
        Path | None, option("--health EXPORT", "Show Apple's figures beside ours.", _HEALTH)
    ] = None,
    since: Annotated[
        datetime | None, option("--since YYYY-MM-DD", "The first day.", **_DAY)
    ] = None,
    until: Annotated[datetime | None, option("--until YYYY-MM-DD", "The last day.", **_DAY)] = None,
    zone: Zone = None,
    as_json: AsJson = False,
) -> None:
    """Print one algorithm's estimates for recordings.

    It needs no reference. A recording of several days gets a row for each day.

    Examples:
        gaitbench analyze walk.csv --site waist -a waist-adaptive
    """
    from gaitbench.algorithms.apply import SIGNAL_NOTE
    from gaitbench.formats.devices.apple_health import read_apple_health
    from gaitbench.formats.stored.estimate_json import estimate_to_json
    from gaitbench.model import Estimate, InputError
    from gaitbench.model.estimate import TOTALS
    from gaitbench.studies.analysis import study as analysis
    from gaitbench.studies.analysis.report import estimates_table

    params = parse_params(param)
    if (since or until) and not health:
        raise InputError("--since and --until choose from an Apple Health export. Add --health.")
    first, last = (day.date() if day else None for day in (since, until))
    with _bar_of_days() as progress:
        found = analysis.analyze(
            *paths,
            algorithm=algorithm,
            params=params,
            site=site,
            health=read_apple_health(health, since=first, until=last) if health else None,
            csv=csv,
            overwrite=overwrite,
            zone=zone,
            progress=progress,
        )
    for each in found:
        for warning in each.warnings:
            tell(f"warning: {each.trial}: {warning}")
    if all(each.skipped for each in found):
        raise InputError(
            f"{found[0].trial}: {algorithm} {found[0].skipped.partition(SIGNAL_NOTE)[0]}. "
            f"The trial has {found[0].sensors or 'no sensor'}. 'gaitbench list' shows which "
            "algorithm fits which sensor; --site, once for each device file, says where they were "
            "worn."
        )
    for each in found:
        problem = f"skipped: {each.skipped}" if each.skipped else f"failed: {each.failed}"
        if each.estimate is None:
            tell(f"warning: {each.trial}: {problem.partition(SIGNAL_NOTE)[0]}")
        if as_json:
            about: dict[str, object] = {
                "trial": each.trial,
                "sites": each.sites,
                "error": None if each.estimate else problem,
            }
            if each.days:
                about["days"] = [
                    {"day": name} | {key: figures[key] for key in (*TOTALS, "details")}
                    for name, day in each.days.items()
                    for figures in [estimate_to_json(day)]
                ]
            print(json.dumps(about | estimate_to_json(each.estimate or Estimate())))
    if not any(each.estimate for each in found):
        raise InputError(f"{algorithm} failed, and gave no estimate for any trial.")
    if not as_json:
        print(estimates_table(found).to_text())


@contextmanager
def _bar_of_days() -> Iterator[Callable[[int, int], None]]:
    """Show a bar only for a long recording, because a bar gets in the way of a debugger."""
    with ExitStack() as stack:
        bar = cache(lambda: stack.enter_context(progress_bar("Days")))
        yield lambda done, total: bar()(done, total)
