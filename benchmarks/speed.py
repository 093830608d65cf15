"""Measures each speed target beside its reference, in one run.

    python benchmarks/speed.py [startup] [loop] [standard] [validation] [scaling] [memory]
        [kernels] [firmware]

The two comparisons with mobgap need the 'mobgap' extra, standard needs the project's git history,
and firmware a C compiler called cc. Run it on an otherwise idle machine. It leaves your cache of
trials alone.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import compileall
import sys

from tabulate import tabulate

import gaitbench
from speed_parts.kernels import firmware, kernels
from speed_parts.loop import loop, standard, startup
from speed_parts.scaling import memory, scaling
from speed_parts.timing import empty_cache
from speed_parts.validation import validation

# Kernels go last: a child process reports at least its parent's memory as its own peak.
PARTS = {
    part.__name__: part
    for part in (startup, loop, standard, validation, scaling, memory, kernels, firmware)
}


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part called {min(unknown)}. Choose from {', '.join(PARTS)}.")
    compileall.compile_dir(gaitbench.__path__[0], quiet=2)  # as pip does when it installs
    with empty_cache():
        rows = [row for name in PARTS if name in (sys.argv[1:] or PARTS) for row in PARTS[name]()]
    headers = ["work", "measured", "ratio", "target", "met"]
    print(tabulate(rows, headers, "github", disable_numparse=True))


if __name__ == "__main__":
    main()
