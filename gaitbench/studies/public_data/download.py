"""Fetches a study's files from its authors' repository, or from a mirror of it."""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from http import HTTPStatus
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.request import url2pathname

import pooch
import requests

from gaitbench.formats.public.catalogue import PublishedFile, Study
from gaitbench.formats.public.data_folder import FOLDER_VARIABLE
from gaitbench.model import InputError, OutOfResources
from gaitbench.studies.public_data.report import NO_CONNECTION, NOT_TRIED

MIRROR_VARIABLE = "GAITBENCH_MIRROR"
_AUTHORS_HOST = "https://raw.githubusercontent.com"
_RETRIES = 2
_TIMEOUTS_S = (10, 20)  # to connect, and between bytes
_MOST_FAILING_PEOPLE = 3  # after this many in a row, assume that the server is down
_CHUNK_BYTES = 2**18
_WORTH_RETRYING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class _Refused(Exception):
    """A permanent failure, which pooch must not retry."""


class Origin:
    """Where files come from: the authors' host, or a mirror URL or folder."""

    def __init__(self) -> None:
        given = os.environ.get(MIRROR_VARIABLE) or _AUTHORS_HOST
        self.url, self.folder = given.rstrip("/"), None
        scheme, _, rest = given.partition("://")
        if scheme.lower() in ("http", "https"):
            self.name = rest.partition("/")[0].rpartition("@")[2]  # without a password
            return
        path = url2pathname(rest) if scheme.lower() == "file" else given
        self.url, self.folder = "", Path(os.path.expanduser(path))  # noqa: PTH111 (never raises)
        self.name = str(self.folder)
        if not self.folder.is_dir():
            shown = re.sub(r"//.*@", "//", given)
            raise InputError(
                f"{MIRROR_VARIABLE} is '{shown}', which is neither a folder nor an http or https "
                "address. Correct it, or unset it."
            )

    def download(self, url: str, target: str, store: Any) -> None:
        """A downloader for pooch."""
        if self.folder is not None:
            if not (path := Path(self.folder, url.lstrip("/"))).is_file():
                raise _Refused("not found")
            if not os.access(path, os.R_OK):
                raise _Refused("not readable")
            shutil.copyfile(path, target)
            return
        try:
            pooch.HTTPDownloader(chunk_size=_CHUNK_BYTES, timeout=_TIMEOUTS_S)(url, target, store)
        except requests.HTTPError as error:
            status = error.response.status_code
            if status < HTTPStatus.INTERNAL_SERVER_ERROR and status not in _WORTH_RETRYING:
                raise _Refused(_cause(error)) from error
            raise


def download(
    study: Study, files: Sequence[PublishedFile], folder: Path, origin: Origin
) -> Iterator[tuple[PublishedFile, str]]:
    """Yields each file with the cause of any failure. Valid files in `folder` are reused."""
    base_url = f"{origin.url}/{study.repository}/{study.commit}/"
    checksums = {file.path: file.sha256 for file in files}
    retries = 0 if origin.folder else _RETRIES
    store = pooch.Pooch(folder, base_url, checksums, retry_if_failed=retries)
    for partial_file in folder.rglob("tmp*"):  # left by pooch if it was killed
        partial_file.unlink()
    failing_people: set[str] = set()
    given_up = ""
    for _, recording in groupby(files, key=lambda file: file.recording):
        is_failing = False
        for file in recording:
            if given_up or is_failing:
                yield file, given_up
                continue
            cause, is_failing = _fetch(store, file, origin)
            yield file, cause
            failing_people |= {file.person} if is_failing else set()
            if cause == NO_CONNECTION or len(failing_people) >= _MOST_FAILING_PEOPLE:
                given_up = NO_CONNECTION if cause == NO_CONNECTION else NOT_TRIED
        if not is_failing:
            failing_people.clear()


def _fetch(store: Any, file: PublishedFile, origin: Origin) -> tuple[str, bool]:
    """The cause of a failure, if any, and whether that is a fault of the server or the network."""
    logger = pooch.get_logger()  # it would log a line for every file
    was_disabled, logger.disabled = logger.disabled, True
    try:
        store.fetch(file.path, downloader=origin.download)
    except _Refused as refusal:
        return str(refusal), False
    except requests.RequestException as error:
        return _cause(error), True
    except ValueError:
        return "wrong checksum", False
    except OSError as error:
        raise cannot_write(store.path, error) from error
    finally:
        logger.disabled = was_disabled
    return "", False


def cannot_write(folder: Path, error: OSError) -> OutOfResources:
    return OutOfResources(
        f"{folder}: cannot write here ({error.strerror or 'Permission denied'}). "
        f"Make room, or set {FOLDER_VARIABLE} to another folder."
    )


def _cause(error: requests.RequestException) -> str:
    if isinstance(error, requests.HTTPError):
        status = error.response.status_code
        return f"{'not found, ' * (status == HTTPStatus.NOT_FOUND)}HTTP {status}"
    if isinstance(error, requests.exceptions.SSLError):
        return "its certificate or encryption was not accepted"
    # Only a failure to connect comes wrapped with a reason. It would affect every file.
    has_reason = any(hasattr(wrapped, "reason") for wrapped in error.args)
    if has_reason or isinstance(error, requests.exceptions.InvalidURL):
        return NO_CONNECTION
    return "stalled or broken off"
