"""Whose recordings a report rests on."""

from collections.abc import Iterable

from gaitbench.formats.public.catalogue import public_among
from gaitbench.report.tables import Table


def credits_table(studies: Iterable[str | None]) -> Table | None:
    """None unless one of them is a public study."""
    rows = [[own.name, own.citation, own.licence, own.about_truth] for own in public_among(studies)]
    headers = ["set", "please cite", "licence", "truth"]
    return Table("Public data sets", headers, rows, text_columns=4) if rows else None
