"""Recognises a file's layout. Known layouts are tried first, because they need no guessing."""

from gaitbench.formats.events.annotations import AnnotationFile
from gaitbench.formats.events.event_table import EventTable
from gaitbench.formats.events.general_layout import general_table
from gaitbench.formats.events.layouts.bids import read_bids
from gaitbench.formats.events.layouts.boris import read_boris
from gaitbench.formats.events.layouts.c3d_file import read_c3d
from gaitbench.formats.events.layouts.elan import read_elan_document, read_elan_text
from gaitbench.formats.events.layouts.motion_capture import read_nexus, read_visual3d
from gaitbench.formats.events.layouts.walkways import read_gaitrite, read_pkmas
from gaitbench.formats.events.options import Pairs
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.text import is_binary, read_head
from gaitbench.model import InputError

_LINES_SEARCHED = 100
# Each is given the file's first lines, and returns None if it does not recognise them.
_DOCUMENTS = (read_c3d, read_elan_document)
_TABLES = (read_gaitrite, read_pkmas, read_nexus, read_visual3d, read_boris, read_bids)


def open_events(file: File, columns: Pairs = ()) -> EventTable | AnnotationFile:
    """If the user gives `columns`, a table is read by those, whatever its layout."""
    text = read_head(file)
    head = text.split("\n")[:_LINES_SEARCHED]
    for read in _DOCUMENTS if columns else (*_DOCUMENTS, *_TABLES):
        if opened := read(file, head):
            return opened
    if is_binary(text):
        raise InputError(f"{file}: is neither a table nor a C3D or ELAN file. Save it as CSV.")
    return (not columns and read_elan_text(file, head)) or general_table(file, head, columns)
