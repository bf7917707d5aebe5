"""Read the headers of the inputs, once for each version of a file."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from gistel.config import ImageFile
from gistel.runtime.workers import Workers, batches
from gistel.satellite import formats, probing
from gistel.satellite.header import Header
from gistel.store.fingerprint import fingerprint


class File(NamedTuple):
    state: list[int]  # size, time of last change, and the readers' version
    attempt: str  # what else could turn a failure into a success: permissions, and the [image] settings
    headers: list[Header]


def _probe(stated: ImageFile, paths: Sequence[str]) -> dict[str, list[Header]]:
    return {path: probing.probe(path, stated) for path in paths}


def survey(
    paths: list[str], stated: ImageFile, workers: Workers, cache: Mapping[str, File]
) -> dict[str, File]:
    files, settings = {}, fingerprint(stated)
    for path in paths:
        try:
            status = Path(path).stat()
            file = File(
                [status.st_size, status.st_mtime_ns, formats.VERSION], f"{status.st_ctime_ns} {settings}", []
            )
        except OSError:
            file = File([], "", [])
        if (old := cache.get(path)) and old.state == file.state:
            is_final = not any(h.problem or h.format == "raster" for h in old.headers)
            file = old if is_final or old.attempt == file.attempt else file
        files[path] = file
    new = [path for path, file in files.items() if not file.headers]
    size = min(max(len(new) // (2 * workers.count) + 1, 16), 500)
    for found in workers.map(partial(_probe, stated), batches(new, size), "Headers"):
        files |= {path: files[path]._replace(headers=headers) for path, headers in found.items()}
    return files
