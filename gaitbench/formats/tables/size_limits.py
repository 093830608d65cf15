"""Limits on what is read. A week at 100 Hz in the largest format is half the size allowed."""

from gaitbench.model import Floats, InputError

LARGEST_FILE_BYTES = 32 * 2**30
LARGEST_DOCUMENT_BYTES = 2**29  # for what is parsed in one piece: JSON, TOML, WISDM, a sheet
LARGEST_PACKING_RATIO = 200  # sensor logs shrink about 5 times, and XML about 30
MOST_ARCHIVE_MEMBERS = 100_000
LONGEST_SPAN_S = 366 * 86_400
_RATIO_CHECKED_ABOVE_BYTES = 2**25


def check_size(what: object, size_bytes: int, limit_bytes: int = LARGEST_FILE_BYTES) -> None:
    if size_bytes > limit_bytes:
        raise InputError(f"{what}: larger than the limit of {limit_bytes / 2**30:g} GiB. Split it.")


def check_unpacked(what: object, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > max(_RATIO_CHECKED_ABOVE_BYTES, LARGEST_PACKING_RATIO * packed_bytes):
        raise InputError(
            f"{what}: unpacks to more than the limit of {LARGEST_PACKING_RATIO} times its size, "
            "which is unlike a recording. If you trust the file, unpack it yourself."
        )
    check_size(what, unpacked_bytes)


def check_span(what: object, time_s: Floats) -> None:
    if (span_s := time_s.max() - time_s.min()) > LONGEST_SPAN_S:
        raise InputError(
            f"{what}: its time stamps span {span_s / 86_400:.4g} days, over the limit of "
            f"{LONGEST_SPAN_S // 86_400}. Correct the stray stamps, or split it."
        )
