import numpy as np
import pandas as pd

from gaitbench.report.csv_text import to_csv


def test_it_writes_what_pandas_does():
    rng, count = np.random.default_rng(0), 25_000
    numbers = np.append([0.0, -0.0, np.nan, np.inf, 1e-20], rng.normal(size=50) * 1e6)
    frame = pd.DataFrame(
        {
            "words, with a comma": rng.choice(["a", 'say "b"', "c,d", "e\nf", "", None], count),
            "number": rng.choice(numbers, count),
            "count": rng.integers(0, 9, count),
            "flag": rng.random(count) < 0.5,
            "mixed": rng.choice(np.array([1, True, 1.0, "a", None], dtype=object), count),
        }
    )
    for rows in (frame, frame[:0]):
        assert to_csv(rows) == rows.to_csv(index=False, float_format="%.9g", lineterminator="\n")


def test_no_text_becomes_a_formula_and_no_number_becomes_text():
    frame = pd.DataFrame({"name": ["=1+1", "@x"], "mixed": ["-a", -1], "value": [-1.5, 2]})
    assert to_csv(frame).splitlines()[1:] == ["'=1+1,'-a,-1.5", "'@x,-1,2"]
