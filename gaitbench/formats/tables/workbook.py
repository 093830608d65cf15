"""Converts the sheets of an xlsx or xls workbook to text, which every table reader takes."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from gaitbench.formats.tables import size_limits as limits
from gaitbench.formats.tables.file_version import version_of
from gaitbench.formats.tables.gunzip import gunzipped, open_seekable
from gaitbench.model import InputError

_XLS_MAGIC = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def is_xls(path: Path) -> bool:
    with path.open("rb") as source:
        return gunzipped(source, path, 0).read(len(_XLS_MAGIC)) == _XLS_MAGIC


def sheet_names(path: Path) -> list[str]:
    with _opened(path) as book:
        return list(book.sheet_names()) if is_xls(path) else [s.title for s in book.worksheets]


def sheet_csv(path: Path, name: str) -> bytes:
    return _sheet_csv(path, name, version_of(path))


# A sheet is opened to be recognised and again to be read, and parsing it is slow.
@lru_cache(maxsize=4)
def _sheet_csv(path: Path, name: str, _version: object) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    with _opened(path) as book:
        for number, row in enumerate((_xls_rows if is_xls(path) else _xlsx_rows)(book, name)):
            writer.writerow(row)
            # Each row adds to the size, so that a sheet of endless empty rows reaches the limit.
            limits.check_size(path, text.tell() + 100 * number, limits.LARGEST_DOCUMENT_BYTES)
    return text.getvalue().encode()


def _xlsx_rows(book: Any, name: str) -> Iterator[Iterable[object]]:
    sheet = book[name]
    sheet.reset_dimensions()  # some programs state them wrongly
    yield from sheet.iter_rows(values_only=True)


def _xls_rows(book: Any, name: str) -> Iterator[Iterable[object]]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        # An error is stored as its code, which would pass for a number.
        is_error = cell.ctype == xlrd.XL_CELL_ERROR
        return xlrd.error_text_from_code[cell.value] if is_error else cell.value

    return (map(value, row) for row in book.sheet_by_name(name).get_rows())


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        if is_xls(path):
            import xlrd

            limits.check_size(path, path.stat().st_size, limits.LARGEST_DOCUMENT_BYTES)
            with open_seekable(path) as source:
                content, log = source.read(), io.StringIO()
            with xlrd.open_workbook(file_contents=content, logfile=log, on_demand=True) as book:
                yield book
            return
        import openpyxl  # slow to import; it parses with defusedxml, which expands no entities

        with open_seekable(path) as source, warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
            with closing(openpyxl.load_workbook(source, read_only=True, data_only=True)) as book:
                yield book
    except InputError:
        raise
    except Exception as error:  # neither library has a single error type for a damaged file
        raise InputError(
            f"{path}: not a valid workbook ({error}). Save it again, as xlsx or CSV."
        ) from error
