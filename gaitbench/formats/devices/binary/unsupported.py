"""Says what to do with a binary file that cannot be read."""

import re
from importlib.util import find_spec
from pathlib import Path

from gaitbench.formats.devices.binary import apdm, parquet
from gaitbench.formats.tables.files import File, first_bytes
from gaitbench.model import InputError

_EXTRAS = {
    apdm.MAGIC: ("an HDF5 file, as APDM writes", "h5py", "apdm"),
    parquet.MAGIC: ("a Parquet file", "pyarrow", "parquet"),
}
_AS_CSV = "Save the samples as CSV"
TAR_MAGIC = rb"(?s).{257}ustar[\0 ]"
# A description and advice for each unsupported format, by its first bytes or its extension.
_BY_MAGIC = {
    re.escape(apdm.MAGIC): ("an HDF5 file, but not in APDM's layout", _AS_CSV),
    rb"SQLite format 3\0": ("an SQLite database", "Export the table of samples as CSV"),
    rb"(?s).{8}\.FIT": ("a FIT activity file", "Convert it to CSV with Garmin's FitCSVTool"),
    rb"0 {7}[ -~]{160}\d\d\.\d\d\.|\xffBIOSEMI": ("an EDF or BDF file", _AS_CSV),
    rb"XDF:": ("an XDF file of Lab Streaming Layer", "Load it with pyxdf, and save it as CSV"),
    rb"(?s)RIFF.{4}WAVE": ("a WAV file", "If OmGui made it, give the .cwa file instead"),
    rb"#ROSBAG|\x89MCAP": ("a ROS recording", "Export the IMU's topic as CSV"),
    TAR_MAGIC: ("a tar archive", "Unpack it"),
    rb"ARROW1|FEA1": ("an Arrow or Feather file", "Save it as Parquet or CSV"),
    rb"\x93NUMPY": ("a NumPy array", _AS_CSV),
    rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd": (
        "packed with neither zip nor gzip",
        "Unpack it",
    ),
}
_BY_EXTENSION = {
    "agd": ("ActiGraph's epoch counts, without samples", "Give the .gt3x file of the recording"),
    "gt3x": ("not a complete ActiGraph file", "Download it again with ActiLife"),
    "cwa": ("not a complete Axivity file", "Download it again with OmGui"),
    "omx": ("an Open Movement OMX file", "Export it as CSV with omconvert"),
    "mtb": ("an Xsens MT log", "Export it as text with MT Manager"),
    "mvn": ("an Xsens MVN recording", "Export the sensor data with MVN, a table for each sensor"),
    "mvnx": ("an Xsens MVN export", "Export the sensor data with MVN, a table for each sensor"),
    "datx": ("an activPAL file", "Export the raw acceleration as CSV with PALanalysis"),
    "apdm": ("an APDM monitor's raw log", "Convert it to .h5 with Motion Studio"),
    "ximu3": ("an x-IMU3 log", "Convert it to CSV with the x-IMU3 GUI"),
    "hpf": ("a Delsys EMGworks file", "Export it as CSV with the Delsys File Utility"),
    "shpf": ("a Delsys Trigno Discover file", "Export it as CSV with Trigno Discover"),
    "c3d": ("a C3D motion-capture file", "Export its IMU channels as CSV"),
    "avro": ("an Avro file, as Empatica writes", _AS_CSV),
    "pkl": ("a Python pickle, which could run code if opened", "Save it as Parquet or CSV"),
}


def refuse_if_known(path: Path) -> None:
    """Raises an error with advice if the file, or one in the folder, has an unsupported format."""
    for file in filter(Path.is_file, sorted(path.iterdir()) if path.is_dir() else [path]):
        head = first_bytes(File(file))
        by_magic = (known for magic, known in _BY_MAGIC.items() if re.match(magic, head))
        by_extension = _BY_EXTENSION.get(Path(file.name.lower().removesuffix(".gz")).suffix[1:])
        if known := missing_extra(head) or by_extension or next(by_magic, None):
            raise InputError(f"{file}: cannot be read, as it is {known[0]}. {known[1]}.")


def missing_extra(head: bytes) -> tuple[str, str] | None:
    """Describes a file that needs a library which is not installed, and gives advice."""
    for magic, (what, module, extra) in _EXTRAS.items():
        if head.startswith(magic) and find_spec(module) is None:
            return f"{what}, which needs {module}", f'Run: pip install "gaitbench[{extra}]"'
    return None
