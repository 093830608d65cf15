"""gaitbench data"""

from typing import Annotated

import typer

from gaitbench.cli.feedback import Terminated, progress_bar, tell
from gaitbench.cli.help import HelpGroup
from gaitbench.cli.options import Command, Jobs, argument

data = typer.Typer(cls=HelpGroup, rich_markup_mode=None)


@data.callback(invoke_without_command=True)
def _list(context: typer.Context) -> None:
    """List or download public recordings of real people.

    After a download, write data:NAME wherever a command takes a folder of trials.

    Examples:
        gaitbench data
        gaitbench data get ipol
    """
    if context.invoked_subcommand is None:
        from gaitbench.studies.public_data.report import listing_text

        print(listing_text())


@data.command(cls=Command)
def get(
    names: Annotated[list[str], argument("NAME...", "Names that 'gaitbench data' lists.")],
    jobs: Jobs = None,
) -> None:
    """Download public data sets, and convert them to trials.

    Examples:
        gaitbench data get ipol semiogram
    """
    from gaitbench.formats.public.catalogue import PREFIX, find_study

    studies = dict.fromkeys(map(find_study, names))
    status = 0
    try:
        from gaitbench.studies.public_data.study import Incomplete, get_set

        for study in studies:
            try:
                with progress_bar(f"Getting {study.name}") as progress:
                    record = get_set(study, announce=_show, jobs=jobs, progress=progress)
            except Incomplete as error:
                tell(f"error: {error}")
                status = 2
            else:
                count = len(record.trials)
                _show(f"{PREFIX}{study.name} is ready, with {count} trial{'s' * (count != 1)}.")
    except (KeyboardInterrupt, Terminated):
        tell("Stopped. The files fetched so far are kept: repeat the command to go on.")
        raise
    raise typer.Exit(status)


def _show(text: str) -> None:
    print(text, flush=True)
