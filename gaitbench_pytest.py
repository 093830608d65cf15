"""The gate as a pytest fixture.

Any version of pytest loads this in every project. It therefore stands outside the package, and
imports nothing of it until a test asks for the gate.
"""

from __future__ import annotations  # pytest 6 lacks the types

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from gaitbench.bench.choosing import Algorithms
    from gaitbench.bench.planning import RunInput
    from gaitbench.studies.gate.verdict import Verdict


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("gaitbench").addoption(
        "--gaitbench-update",
        action="store_true",
        help="Accept the scores of each gait_gate, and write them to its baseline.",
    )


@pytest.fixture
def gait_gate(request: pytest.FixtureRequest) -> Callable[..., Verdict]:
    """`gaitbench check` as a call that fails the test. Paths start from pytest's root folder."""
    config: Any = request.config
    root = getattr(config, "rootpath", None) or Path(config.rootdir)  # as it was before pytest 6.1
    update = config.getoption("--gaitbench-update")
    if update and hasattr(config, "workerinput"):
        pytest.fail("Workers would overwrite each other's baseline. Add -n 0.", pytrace=False)

    def check(
        *scenarios: RunInput,
        baseline: str | Path = "results/baseline.json",
        algorithms: Algorithms = (),
        jobs: int | None = None,
        strict: bool = False,
    ) -> Verdict:
        from gaitbench.model import InputError
        from gaitbench.studies.gate.check import check_accuracy
        from gaitbench.studies.gate.report import verdict_text

        found = [
            root / given if isinstance(given, str | Path) and (root / given).exists() else given
            for given in scenarios
        ]
        try:
            verdict = check_accuracy(
                *found,
                baseline=root / baseline,
                update=update,
                strict=strict,
                algorithms=algorithms,
                jobs=jobs,
            )
        except InputError as error:
            passed, text = False, str(error)
        else:
            passed, text = verdict.passed, verdict_text(verdict)
        text = text.replace("--update", "--gaitbench-update")
        if not passed:
            pytest.fail(text, pytrace=False)
        if verdict.findings and not update:
            request.node.warn(pytest.PytestWarning(text))
        return verdict

    return check
