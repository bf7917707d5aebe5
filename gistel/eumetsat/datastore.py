"""The EUMETSAT Data Store through eumdac, with the timeouts, bounds and checks that eumdac lacks."""

import hashlib
import logging
import os
import re
import threading
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlparse

from gistel.errors import GistelError, UsageError
from gistel.satellite.header import nominal_slot
from gistel.satellite.sources import LARGEST_MEMBER

T = TypeVar("T")

COLLECTIONS = {
    "0deg": "EO:EUM:DAT:MSG:HRSEVIRI",
    "iodc": "EO:EUM:DAT:MSG:HRSEVIRI-IODC",
    "rapid": "EO:EUM:DAT:MSG:MSG15-RSS",
}
MOST_CONNECTIONS = 3
TIMEOUT = 60.0  # seconds of silence
ATTEMPTS = 5
FIRST_PAUSE = 2.0  # seconds; it doubles at each attempt
_REFUSALS = {
    401: (
        "EUMETSAT refused the credentials (401). "
        "Copy the key and secret again from https://api.eumetsat.int/api-key/."
    ),
    403: "EUMETSAT denied access (403). Accept the licence for Meteosat data in your account, and wait up to an hour.",
}


class Refused(GistelError):
    """No other product will fare better."""


class Absent(GistelError):
    """The service is up, but will not give this product."""


class _Status(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(f"the server answered {code}" + " (too many requests)" * (code == 429))
        self.code = code


class _Incomplete(Exception):
    pass


class Product(NamedTuple):
    name: str
    slot: str
    size: int  # bytes, to the nearest kilobyte of the catalogue
    md5: str | None
    handle: Any


def credentials() -> tuple[str, str]:
    from eumdac.config import get_credentials_path

    key, secret = (os.environ.get(f"EUMETSAT_CONSUMER_{name}", "").strip() for name in ("KEY", "SECRET"))
    if not (key and secret) and get_credentials_path().is_file():
        key, _, secret = get_credentials_path().read_text().strip().partition(",")
    if not (key and secret):
        raise UsageError(
            "No EUMETSAT credentials. Run `eumdac set-credentials KEY SECRET`, or "
            "set EUMETSAT_CONSUMER_KEY and EUMETSAT_CONSUMER_SECRET."
        )
    return key, secret


def _request(method: str, url: str, **options: Any) -> Any:
    """In place of eumdac's own, which has no timeout, retries 429 for ever and logs the token."""
    import requests

    response = requests.request(method, url, timeout=TIMEOUT, **options)
    if response.status_code >= 400:
        response.close()
        raise _Status(response.status_code)
    return response


@contextmanager
def connect(service: str) -> Iterator["DataStore"]:
    try:
        import eumdac
    except ImportError:
        raise GistelError(
            'Downloading needs eumdac. In the gistel folder, run: pip install ".[download]"'
        ) from None
    urls = eumdac.token.URLs()
    if address := os.environ.get("GISTEL_DATA_STORE"):
        if urlparse(address).scheme != "https" and urlparse(address).hostname not in (
            "127.0.0.1",
            "localhost",
            "::1",
        ):
            raise UsageError(
                "GISTEL_DATA_STORE must be an https address, since the credentials are sent to it."
            )
        urls["DEFAULT"]["api"] = address.rstrip("/")
    token = eumdac.AccessToken(credentials(), urls=urls)
    logger: logging.Logger = eumdac.logging.logger
    saved = eumdac.request._request, logger.disabled
    eumdac.request._request, logger.disabled = _request, True  # its debug lines hold the token
    try:
        yield DataStore(
            token,
            eumdac.DataStore(token).get_collection(COLLECTIONS[service]),
            5 if service == "rapid" else 15,
        )
    finally:
        eumdac.request._request, logger.disabled = saved


class DataStore:
    def __init__(self, token: Any, collection: Any, minutes: int) -> None:
        self._token = token
        self._collection = collection
        self._minutes = minutes
        self.stop = threading.Event()

    def _attempt(self, what: str, action: Callable[[], T]) -> T:
        """Retry a few times. Other libraries' messages may hold the token, so none is passed on."""
        import requests
        import urllib3
        from eumdac.errors import EumdacError

        renewed, reason = False, ""
        for attempt in range(ATTEMPTS):
            try:
                return action()
            except _Status as status:
                if status.code == 401 and not renewed:
                    renewed, self._token._expiration = True, 0
                    continue
                if status.code in _REFUSALS:
                    raise Refused(_REFUSALS[status.code]) from None
                reason = str(status)
                if status.code < 500 and status.code != 429:
                    raise Absent(f"{what} failed: {reason}. Report it to EUMETSAT if it lasts.") from None
            except _Incomplete as error:
                reason = str(error)
            except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
                reason = f"the connection failed or stalled ({type(error).__name__})"
            except (EumdacError, KeyError, ValueError, TypeError, AttributeError, SyntaxError) as error:
                reason = f"the answer was not understood ({type(error).__name__})"
            if attempt + 1 < ATTEMPTS and not self.stop.is_set():
                time.sleep(FIRST_PAUSE * 2**attempt)
        raise GistelError(
            f"{what} failed: {reason}. Run the same command again later; finished files are kept."
        )

    def search(self, start: datetime, end: datetime) -> list[Product]:
        def describe(found: Any) -> Product:
            name = re.sub(r"[^\w.+-]", "_", str(found)).lstrip(".")[:200]
            return Product(
                name,
                nominal_slot(found.sensing_start, self._minutes),
                int(found.size) * 1024,
                found.md5,
                found,
            )

        return self._attempt(
            "The search",
            lambda: [describe(found) for found in self._collection.search(dtstart=start, dtend=end)],
        )

    def fetch(self, product: Product, path: Path) -> Path:
        """Download to a hidden name, going on from what is there, and rename once it is verified."""
        partial = path.with_name(f".{path.name}.download")
        self._attempt(product.name, lambda: self._transfer(product, partial))
        return partial.replace(path)

    def _transfer(self, product: Product, partial: Path) -> None:
        have = partial.stat().st_size if partial.exists() else 0
        try:
            with (
                product.handle.open(custom_headers={"Range": f"bytes={have}-"} if have else None) as stream,
                partial.open("ab" if stream.status == 206 else "wb") as file,
            ):
                while block := stream.read1(1 << 20):
                    file.write(block)
                    if self.stop.is_set() or file.tell() > LARGEST_MEMBER:
                        break
        except _Status as status:
            if status.code != 416:  # which says that nothing is left to send
                raise
        if self.stop.is_set():
            raise GistelError("Stopped.")
        if not _verified(product, partial):
            partial.unlink()
            raise _Incomplete("the file does not match its checksum or size")


def _verified(product: Product, path: Path) -> bool:
    if product.md5:
        with path.open("rb") as file:
            return (
                hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
                == product.md5.lower()
            )
    try:  # the catalogue's size is rounded, but a zip has sums of its own
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except Exception:
        return False
