"""The style that all figures share, and ways to save them."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from gaitbench.formats.atomic import check_can_write, replacing
from gaitbench.model import InputError

# Okabe and Ito's colours, which stay distinct under colour blindness.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "os^Dv<>P"
_SUFFIXES = (".png", ".svg", ".pdf")
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # dollar signs in a user's name must not start a formula
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "svg.hashsalt": "gaitbench",
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
}


class NotebookFigure(Figure):
    """A figure that Jupyter displays. It shows a plain one only after pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return to_bytes(self, "png")


@contextmanager
def styled() -> Iterator[None]:
    with rc_context(_STYLE):
        yield


def to_bytes(figure: Figure, kind: str) -> bytes:
    """The content of a 'png', 'svg' or 'pdf' file."""
    image = io.BytesIO()
    with styled():
        figure.savefig(image, format=kind, dpi=120)
    return image.getvalue()


def data_uri(figure: Figure) -> str:
    """The figure as a PNG image that can be embedded in a page."""
    return as_data_uri(to_bytes(figure, "png"), "png")


def as_data_uri(image: bytes, media_subtype: str) -> str:
    return f"data:image/{media_subtype};base64,{base64.b64encode(image).decode()}"


def check_figure_path(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: not a figure's name. End it in {', '.join(_SUFFIXES)}.")
    check_can_write(path)


def save_figure(figure: Figure, path: Path) -> None:
    check_figure_path(path)
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=130)
