"""Credits the public studies whose recordings a report uses."""

from collections.abc import Iterable

from gaitbench.formats.public.catalogue import public_studies
from gaitbench.report.tables import Table


def credits_table(studies: Iterable[str | None]) -> Table | None:
    """Their citations and licences, or None if none of the studies is public."""
    rows = [[s.name, s.citation, s.licence, s.about_truth] for s in public_studies(studies)]
    headers = ["data set", "please cite", "licence", "ground truth"]
    return Table("Public data sets", headers, rows, text_columns=4) if rows else None
