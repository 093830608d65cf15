"""gaitbench firmware"""

from pathlib import Path
from typing import Annotated

from gaitbench.cli.feedback import tell
from gaitbench.cli.options import argument


def firmware(
    folder: Annotated[Path, argument("[DIR]", "The folder for the two files.")] = Path(),
) -> None:
    """Write the C files that connect firmware to gaitbench.

    With gaitbench.h and gaitbench_main.c, your detector needs only the functions init and push.

    Examples:
        gaitbench firmware
    """
    from gaitbench.bench.external.firmware import write_sources

    header, main = write_sources(folder)
    tell(f"Wrote {header} and {main}. Build with: cc -I {folder} -o detector YOURS.c {main}")
