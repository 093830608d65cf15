"""Fetches a study's files from its authors' repository, or from a mirror of it."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pooch
import requests

from gaitbench.formats.public.catalogue import PublishedFile, Study
from gaitbench.model import InputError, OutOfResources
from gaitbench.studies.public_data.report import NO_CONNECTION

MIRROR_VARIABLE = "GAITBENCH_MIRROR"
_AUTHORS_HOST = "https://raw.githubusercontent.com"
_RETRIES = 2
_TIMEOUTS_S = (5, 30)  # to connect, and between bytes
_MOST_TIMEOUTS = 3  # files in a row
_CHUNK_BYTES = 2**18
_WORTH_RETRYING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class _Refused(Exception):
    """A failure that would only happen again, and that pooch therefore must not retry."""


class Origin:
    """The authors' host, or the URL or the folder that takes its place."""

    def __init__(self) -> None:
        given = os.environ.get(MIRROR_VARIABLE) or _AUTHORS_HOST
        self.url, self.folder = given.rstrip("/"), None
        scheme, _, rest = given.partition("://")
        if scheme in ("http", "https"):
            self.name = rest.partition("/")[0].rpartition("@")[2]  # without a password
            return
        path = url2pathname(urlsplit(given).path) if scheme == "file" else given
        self.url, self.folder = "", Path(os.path.expanduser(path))  # noqa: PTH111 (never raises)
        self.name = str(self.folder)
        if not self.folder.is_dir():
            raise InputError(
                f"{MIRROR_VARIABLE} is '{given}', which is neither a folder nor an http or https "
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
    """Each file, with the cause if it could not be fetched. Sound files in `folder` are kept."""
    base_url = f"{origin.url}/{study.repository}/{study.commit}/"
    store = pooch.Pooch(folder, base_url, {file.path: file.sha256 for file in files})
    store.retry_if_failed = retries = 0 if origin.folder else _RETRIES
    timeouts = 0
    for file in files:
        cause = ""
        try:
            if timeouts >= _MOST_TIMEOUTS:
                raise _Refused(NO_CONNECTION)
            with _quietly():
                store.fetch(file.path, downloader=origin.download)
            store.retry_if_failed, timeouts = retries, 0
        except _Refused as refusal:
            cause = str(refusal)
        except (requests.RequestException, ValueError) as error:
            cause = _cause(error)
            # Until a file comes again, each gets one try, so that a dead network shows soon.
            store.retry_if_failed = 0
            timeouts = timeouts + 1 if isinstance(error, requests.Timeout) else 0
        except OSError as error:
            raise OutOfResources(
                f"{folder}: cannot write here ({error.strerror or 'Permission denied'}). "
                "Make room, or set GAITBENCH_DATA to another folder."
            ) from error
        yield file, cause


def _cause(error: Exception) -> str:
    if isinstance(error, requests.HTTPError):
        status = error.response.status_code
        return f"{'not found, ' * (status == HTTPStatus.NOT_FOUND)}HTTP {status}"
    if isinstance(error, requests.exceptions.SSLError):
        return "its certificate or encryption was not accepted"
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return NO_CONNECTION
    if isinstance(error, requests.exceptions.InvalidURL):
        return "not a valid address"
    return "broken off" if isinstance(error, requests.RequestException) else "wrong checksum"


@contextmanager
def _quietly() -> Iterator[None]:
    """pooch logs a line for every file."""
    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
