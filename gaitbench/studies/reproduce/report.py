"""Published claims beside our measurements, as tables."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from gaitbench.report.tables import Table
from gaitbench.studies.reproduce.claim import RULE, Claim

_HEADERS = ("claim", "published", "ours", "verdict", "note")


def claim_tables(claims: Sequence[Claim]) -> list[tuple[Table, list[str]]]:
    """One table for each source, with numbered notes on the conditions and the criteria."""
    tables = []
    for source, group in groupby(claims, key=lambda claim: claim.source):
        notes: dict[str, int] = {}
        rows = []
        for claim in group:
            note = notes.setdefault(f"{claim.conditions}. Judged by: {claim.rule}.", len(notes) + 1)
            rows.append([claim.claim, claim.published, claim.ours, claim.verdict, str(note)])
        table = Table(source, _HEADERS, rows, text_columns=4)
        tables.append((table, [f"{number}. {text}" for text, number in notes.items()]))
    return tables


def claims_text(claims: Sequence[Claim]) -> str:
    blocks = []
    for table, notes in claim_tables(claims):
        lines = [textwrap.fill(note, 100, subsequent_indent="   ") for note in notes]
        blocks += [table.to_text(widest=26), "\n".join(lines)]
    verdicts = Counter(claim.verdict for claim in claims)
    blocks.append(textwrap.fill(RULE, 100))
    return "\n\n".join([*blocks, ", ".join(f"{count} {v}" for v, count in verdicts.items())])
