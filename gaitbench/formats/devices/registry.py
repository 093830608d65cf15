"""Lists the device formats in the order in which they are tried."""

from gaitbench.formats.devices.apple_health import APPLE_HEALTH
from gaitbench.formats.devices.binary.recognition import BINARY_READERS, binary_reader_for, is_tar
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
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.text import read_head

_LINES_SEARCHED = 100
_LONGEST_LINE_SEARCHED = 4000
READERS = {
    reader.name: reader
    for reader in (
        *BINARY_READERS,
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
}


def reader_for(file: File) -> Reader | None:
    """Returns the first reader that recognises the file's content."""
    if binary := binary_reader_for(file):
        return binary
    if is_tar(file):
        return None
    lines = read_head(file).split("\n")[:_LINES_SEARCHED]
    head = "\n".join(line[:_LONGEST_LINE_SEARCHED] for line in lines)
    return next((r for r in READERS.values() if r.matches(head) and r.accepts(file, head)), None)
