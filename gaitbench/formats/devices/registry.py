"""Lists the device formats in the order in which they are tried."""

import re

from gaitbench.formats.devices.apple_health import APPLE_HEALTH
from gaitbench.formats.devices.binary.actigraph import ACTIGRAPH
from gaitbench.formats.devices.binary.apdm import APDM
from gaitbench.formats.devices.binary.axivity_geneactiv import AXIVITY, GENEACTIV
from gaitbench.formats.devices.binary.parquet import PARQUET
from gaitbench.formats.devices.binary.unsupported import TAR_MAGIC, missing_extra
from gaitbench.formats.devices.daphnet import DAPHNET
from gaitbench.formats.devices.mobilised import MOBILISED
from gaitbench.formats.devices.motion_bids import MOTION_BIDS
from gaitbench.formats.devices.nrf_connect import NRF_CONNECT
from gaitbench.formats.devices.parkingait import PARKINGAIT
from gaitbench.formats.devices.phyphox import PHYPHOX
from gaitbench.formats.devices.physics_toolbox import PHYSICS_TOOLBOX
from gaitbench.formats.devices.plain_table import PLAIN_TABLE
from gaitbench.formats.devices.reader import Reader
from gaitbench.formats.devices.sensor_logger import SENSOR_LOGGER, SENSOR_LOGGER_JSON
from gaitbench.formats.devices.shimmer import SHIMMER
from gaitbench.formats.devices.vendor_tables import (
    ACTIGRAPH_CSV,
    AXIVITY_CSV,
    EMPATICA,
    GENEACTIV_CSV,
    OPENLOG,
)
from gaitbench.formats.devices.wisdm import WISDM
from gaitbench.formats.devices.xsens import XSENS
from gaitbench.formats.tables.files import File, first_bytes
from gaitbench.formats.tables.text import read_head

_LINES_SEARCHED = 100
_LONGEST_LINE_SEARCHED = 4000
BINARY_READERS = (AXIVITY, GENEACTIV, ACTIGRAPH, APDM, PARQUET)
_TEXT_READERS = (
    MOBILISED,
    APPLE_HEALTH,
    NRF_CONNECT,
    MOTION_BIDS,
    SENSOR_LOGGER_JSON,
    ACTIGRAPH_CSV,
    GENEACTIV_CSV,
    EMPATICA,
    OPENLOG,
    DAPHNET,
    WISDM,
    XSENS,
    SHIMMER,
    SENSOR_LOGGER,
    PARKINGAIT,
    PHYSICS_TOOLBOX,
    PHYPHOX,
    PLAIN_TABLE,
    AXIVITY_CSV,
)
READERS = {reader.name: reader for reader in (*BINARY_READERS, *_TEXT_READERS)}


def reader_for(file: File) -> Reader | None:
    """Returns the first reader that recognises the file's content."""
    start = first_bytes(file)
    for reader in BINARY_READERS:
        if start.startswith(reader.magic) and not missing_extra(start) and reader.accepts(file, ""):
            return reader
    if re.match(TAR_MAGIC, start):  # its files are not compressed, so it could pass for a table
        return None
    lines = read_head(file).split("\n")[:_LINES_SEARCHED]
    head = "\n".join(line[:_LONGEST_LINE_SEARCHED] for line in lines)
    return next((r for r in _TEXT_READERS if r.matches(head) and r.accepts(file, head)), None)
