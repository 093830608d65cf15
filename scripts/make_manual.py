"""Renews the manual's generated reference, and redraws its pictures by following their pages.

python scripts/make_manual.py
"""

import re
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from gaitbench.formats.atomic import write_text
from manual.examples import follow
from manual.reference import with_generated_parts

DOCS = Path(__file__).resolve().parents[1] / "docs"


def redraw(page: str) -> None:
    pictures = set(re.findall(r"\]\(\.\./images/(.+)\)", page))
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        commands = follow(page)
        while not all(Path(name).exists() for name in pictures):
            next(commands)
        for name in pictures:
            shutil.copy(name, DOCS / "images" / name)


if __name__ == "__main__":
    for path in sorted(DOCS.rglob("*.md")):
        write_text(path, page := with_generated_parts(path.read_text("utf-8")))
        redraw(page)
