"""Search the Data Store, and fetch whole products."""

import hashlib
import re
import zipfile
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from gistel.eumetsat.service import Absent, Incomplete, Service, Status
from gistel.satellite.header import nominal_slot
from gistel.satellite.sources import LARGEST_MEMBER


class Collection(NamedTuple):
    name: str
    minutes: int  # between slots
    longitude: float  # the usual one, for estimates
    tailored: str = ""  # its name in Data Tailor, if gistel can use what that makes


COLLECTIONS = {
    "0deg": Collection("EO:EUM:DAT:MSG:HRSEVIRI", 15, 0.0, "HRSEVIRI"),
    "iodc": Collection("EO:EUM:DAT:MSG:HRSEVIRI-IODC", 15, 45.5, "HRSEVIRI"),
    "rapid": Collection("EO:EUM:DAT:MSG:MSG15-RSS", 5, 9.5, "HRSEVIRI_RSS"),
    "mtg": Collection("EO:EUM:DAT:0662", 10, 0.0),
}


class Product(NamedTuple):
    name: str
    slot: str
    size: int  # bytes, to the nearest kilobyte of the catalogue
    md5: str | None
    handle: Any


def search(service: Service, collection: Collection, start: datetime, end: datetime) -> list[Product]:
    import eumdac

    def describe(handle: Any) -> Product:
        name = re.sub(r"[^\w.+-]", "_", str(handle)).lstrip(".")[:200]
        slot = nominal_slot(handle.sensing_start, collection.minutes)
        return Product(name, slot, int(handle.size) * 1024, handle.md5, handle)

    source = eumdac.DataStore(service.token).get_collection(collection.name)
    return service.attempt("The search", lambda: list(map(describe, source.search(dtstart=start, dtend=end))))


def hidden(path: Path) -> Path:
    """Return the hidden temporary path that a file has while it is being downloaded."""
    return path.with_name(f".{path.name}.download")


def _is_sound_zip(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except Exception:
        return False


def _transfer(service: Service, product: Product, partial: Path) -> None:
    """Append the rest of a product to its partial file, or restart if the server ignores the Range header."""
    received = partial.stat().st_size if partial.exists() else 0
    headers = {"Range": f"bytes={received}-"} if received else None
    try:
        with (
            product.handle.open(custom_headers=headers) as stream,
            partial.open("ab" if stream.status == 206 else "wb") as file,
        ):
            file.writelines(service.blocks(stream, LARGEST_MEMBER + product.size))
    except Status as status:
        if status.code != 416:  # 416 means that nothing is left to send
            raise


def fetch(service: Service, product: Product, path: Path) -> str:
    """Download a whole product to `path`, resuming a partial file and renaming it only once it is verified.

    Return a note if the zip is intact but its MD5 differs from the catalogue's, or else an empty string.
    """
    partial = hidden(path)
    damaged_digests = set()

    def verified() -> str:
        _transfer(service, product, partial)
        with partial.open("rb") as file:
            digest = hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
        if digest == (product.md5 or "").lower():
            return ""
        if _is_sound_zip(partial):
            if not product.md5:
                return ""
            return f"{product.name} passes its zip's own checks, but the catalogue has another MD5."
        partial.unlink()
        if digest in damaged_digests:
            raise Absent(product.name, "the same damaged file came twice", "Report it to EUMETSAT.")
        damaged_digests.add(digest)
        raise Incomplete("the file does not match its checksum or size")

    note = service.attempt(product.name, verified)
    partial.replace(path)
    return note
