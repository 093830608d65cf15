"""Notes on how a file of events was read, so that the user can check it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from gaitbench.model.possible_steps import listed

_MOST_NAMED = 8


@dataclass
class ReadingNotes:
    """What the readers record while they read one file.

    `columns` and `labels` map the file's names to what they were read as. `choices` lists the
    file's subjects, raters, walks and tiers. `chosen` lists the names from --events-of that have
    already selected one of those.
    """

    layout: str
    columns: dict[str, str] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    choices: list[str] = field(default_factory=list)
    chosen: list[str] = field(default_factory=list)

    def unread(self, kind: str, names: Iterable[str], fix: str = "") -> None:
        """Warns that these names were not understood, and lists them as left out."""
        if listing := quoted(names):
            self.warnings.append(f"unread {kind}: {listing}" + f"; {fix}" * bool(fix))
            self.left_out.append(f"the {kind} {listing}")

    def lines(self) -> list[str]:
        texts: dict[str, list[str]] = {}
        for text, label in self.labels.items():
            texts.setdefault(label, []).append(text)
        parts = {
            "layout": self.layout,
            "columns": ", ".join(f"{use} from '{name}'" for name, use in self.columns.items()),
            "labels": "; ".join(f"{label} from {quoted(texts[label])}" for label in texts),
            "left out": "; ".join(self.left_out),
        }
        return [f"{title}: {text}" for title, text in parts.items() if text]


def quoted(names: Iterable[str]) -> str:
    """Lists the first few distinct names, as in "'a', 'b' and 3 more"."""
    known = list(dict.fromkeys(filter(None, names)))
    return listed([f"'{_shortened(name)}'" for name in known[:_MOST_NAMED]], len(known))


def _shortened(name: str) -> str:
    """Cuts the middle out of a long name, because paths differ mostly at the end."""
    return name if len(name) <= 60 else f"{name[:15]}…{name[-44:]}"


def format_lines(numbers: Sequence[int]) -> str:
    """Formats line numbers, as in 'line 3' or 'lines 4 to 10, 12'."""
    known = set(numbers)
    firsts, lasts = ([n for n in numbers if n + step not in known] for step in (-1, 1))
    runs = [f"{a} to {b}" if b > a else str(a) for a, b in zip(firsts, lasts, strict=True)]
    listing = ", ".join(runs[:_MOST_NAMED]) + ", …" * (len(runs) > _MOST_NAMED)
    return f"line{'s' * (len(numbers) > 1)} {listing}"
