"""A wrapper for Zarr stores that retries after network errors, and rejects codecs that can run code."""

import asyncio
import json
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from zarr.abc.store import Store
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore, WrapperStore, ZipStore

from gistel.errors import GistelError, ImageError, UsageError
from gistel.satellite.labelled.stores import is_url, refuse_long_axes

T = TypeVar("T")

ATTEMPTS = 6
FIRST_PAUSE = 1.0  # seconds; it doubles at each attempt
TIMEOUT = 60  # seconds of silence
GOOGLE = "https://storage.googleapis.com/"  # serves the public buckets of gs:// without an account
_METADATA = ".zarray", ".zattrs", ".zgroup", ".zmetadata", "zarr.json"
_PASSING = 408, 429  # the HTTP statuses that are retried, besides 5xx


def _checked(entry: dict[str, Any]) -> dict[str, Any]:
    """Return a JSON object of a store's metadata. Raise ImageError if it could run code or exhaust the memory."""
    if "zarr_format" in entry and isinstance(entry.get("shape"), list):
        refuse_long_axes(length for length in entry["shape"] if isinstance(length, int))
    if entry.get("id") == "pickle" or entry.get("name") in ("pickle", "numcodecs.pickle"):
        raise ImageError("uses the codec pickle, which can run any code; save it again with another codec")
    return entry


class Guard(WrapperStore[Store]):
    """A read-only Zarr store that checks metadata and retries failed remote requests."""

    # Whether the server has answered 403 for metadata. A bucket that forbids listing does so for every absent key.
    has_denied = False

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        try:
            content = await self._patiently(key, lambda: self._store.get(key, prototype, byte_range))
        except FileNotFoundError:
            return None
        if content is not None and key.endswith(_METADATA):
            json.loads(content.to_bytes(), object_hook=_checked)
        return content

    async def getsize(self, key: str) -> int:
        return await self._patiently(key, lambda: self._store.getsize(key))

    async def _patiently(self, key: str, request: Callable[[], Awaitable[T]]) -> T:
        """Make a request; for a remote store, retry transient errors with exponential backoff.

        Raises FileNotFoundError for an absent key.
        """
        if not isinstance(self._store, FsspecStore):
            return await request()
        import aiohttp

        for attempt in range(ATTEMPTS):
            await asyncio.sleep(FIRST_PAUSE * 2 ** (attempt - 1) if attempt else 0)
            try:
                return await request()
            except FileNotFoundError as error:
                # fsspec reports every failed request for a size in this way, with the true fault as its cause.
                if not isinstance(error.__cause__, aiohttp.ClientError | TimeoutError):
                    raise
                fault: Exception = error.__cause__
            except (aiohttp.ClientError, OSError, TimeoutError) as error:
                fault = error
            if not isinstance(fault, aiohttp.ClientResponseError):
                reason = f"the connection failed or stalled: {str(fault) or type(fault).__name__}"
                continue
            if fault.status == 403 and key.endswith(_METADATA):
                self.has_denied = True
            if fault.status == 404 or (fault.status == 403 and self.has_denied):
                raise FileNotFoundError(key)
            reason = f"the server answered {fault.status} {fault.message}"
            if fault.status < 500 and fault.status not in _PASSING:
                break
        raise GistelError(
            f"Cannot fetch {key} from {self._store.path} ({reason}). Check the address and the network. "
            "The same command goes on where it stopped."
        )


def _remote(url: str) -> FsspecStore:
    import aiohttp

    address = url.replace("gs://", GOOGLE, 1) if url.startswith("gs://") else url
    session = {"timeout": aiohttp.ClientTimeout(sock_connect=TIMEOUT, sock_read=TIMEOUT), "trust_env": True}
    options = {"client_kwargs": session} if address.startswith("http") else {}
    try:
        return FsspecStore.from_url(address, options, read_only=True)
    except (ImportError, ValueError) as error:
        raise UsageError(f"Cannot open {url}: {error}. An https:// address needs no other package.") from None


@contextmanager
def guarded(path: str) -> Iterator[Guard]:
    store: Store
    if is_url(path):
        store = _remote(path)
    elif Path(path).is_dir():
        store = LocalStore(path, read_only=True)
    else:
        store = sync(ZipStore.open(path, mode="r"))
    try:
        yield Guard(store)
    finally:
        store.close()
