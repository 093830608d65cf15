"""Times the conversion of each public data set, on one core, and gives its peak memory.

    python benchmarks/public_data.py

It converts the files that 'gaitbench data get' has already downloaded, into a temporary folder.
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

from tabulate import tabulate

from gaitbench.formats.public.catalogue import STUDIES
from gaitbench.formats.public.data_folder import data_folder
from gaitbench.studies.public_data.study import DOWNLOADS, published, write_trials


def convert(study, recordings) -> int:
    with tempfile.TemporaryDirectory() as folder:
        for recording in recordings:
            write_trials(study, Path(folder), recording)
        return len(list(Path(folder).iterdir()))


def peak_mb(study, recordings) -> float:
    tracemalloc.start()
    convert(study, recordings)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak_bytes / 1e6


def main() -> None:
    rows = []
    for study in STUDIES.values():
        folder = data_folder() / DOWNLOADS / study.name
        every = (published(study, name, folder) for name in study.recordings)
        if recordings := [own for own in every if all(map(Path.exists, own.files))]:
            convert(study, recordings[:1])  # for the imports
            start_s = time.perf_counter()
            trials = convert(study, recordings)
            taken_s = time.perf_counter() - start_s
            peaks = (peak_mb(study, recordings * times) for times in (1, 3))
            rows.append([study.name, trials, 100 * taken_s / trials, *peaks])
    headers = ["set", "trials", "s per 100 trials", "peak MB", "… with three times the trials"]
    print(tabulate(rows, headers, "github", floatfmt=".1f"))


if __name__ == "__main__":
    main()
