"""Fetch a slot in one of three ways: a range of its bytes, a cut by Data Tailor, or the whole product."""

import zlib
from pathlib import Path

from gistel.eumetsat import datastore, parts, tailor
from gistel.eumetsat.datastore import Collection, Product
from gistel.eumetsat.service import Service
from gistel.geography.grid import Region

WAYS = "range", "tailor", "whole"
MOST_STRIKES = 3  # after this many products in a row whose parts were not served, only whole ones are fetched


class Fetcher:
    """Fetches the products of one collection for a region. Several threads may call `fetch`."""

    def __init__(
        self, service: Service, collection: Collection, region: Region, via: str, channel: str
    ) -> None:
        self.service = service
        self.collection = collection
        self.region = region
        self.via = via
        self._chain = tailor.chain_for(collection, region, channel) if via == "tailor" else {}
        cut = str((region.grid.box, region.size, self._chain))
        self._cut = f"{zlib.crc32(cut.encode()):08x}"
        self._is_fci = collection == datastore.COLLECTIONS["mtg"]
        self._strikes = 0
        self.notes: list[str] = []

    def size(self, product: Product, via: str | None = None) -> int:
        """Return the download size [bytes] of a product; an estimate if only a part of it is fetched."""
        via = via or self.via
        if via == "whole":
            return product.size
        if self._is_fci:
            return round(product.size * parts.chunks_share(self.region))
        if via == "range":
            return parts.lines_size(self.region, self.collection.longitude)
        return parts.cut_size(self.region, self.collection.longitude)

    def path(self, folder: Path, product: Product, via: str) -> Path:
        endings = {
            "whole": "zip",
            "tailor": "cut.nat",
            "range": "chunks.zip" if self._is_fci else "lines.nat",
        }
        cut = "" if via == "whole" else f".{self._cut}"  # a part serves only the region that it was made for
        return folder / f"{product.name}{cut}.{endings[via]}"

    def held(self, folder: Path, product: Product) -> Path | None:
        """Return the product's file in `folder` if already downloaded, or None. A whole product suits any `via`."""
        paths = (self.path(folder, product, via) for via in ("whole", self.via))
        return next((path for path in paths if path.exists()), None)

    def _whole(self, product: Product, folder: Path) -> Path:
        path = self.path(folder, product, "whole")
        if note := datastore.fetch(self.service, product, path):
            self.notes.append(note)
        return path

    def fetch(self, product: Product, folder: Path, jobs: tailor.Tailor) -> Path:
        if self.via == "whole" or self._strikes >= MOST_STRIKES:
            return self._whole(product, folder)
        path = self.path(folder, product, self.via)
        if self.via == "tailor":
            jobs.fetch(product, self._chain, path)
            return path
        try:
            if self._is_fci:
                parts.fetch_chunks(self.service, product, self.region, path)
            else:
                parts.fetch_lines(self.service, product, self.region, path)
            self._strikes = 0
        except parts.NotServed as error:
            datastore.hidden(path).unlink(missing_ok=True)
            path = self._whole(product, folder)  # if this fails too, the fault is not that of the range
            self._strikes += 1
            self.notes.append(
                f"The server did not give a range as asked: {error}. Whole files were taken instead."
            )
        return path
