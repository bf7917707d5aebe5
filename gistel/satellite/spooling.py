"""Read the scenes of compressed tar archives in one pass, whatever order their files lie in."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from gistel.errors import ImageError
from gistel.satellite import sources
from gistel.satellite.header import Scene
from gistel.satellite.sources import Source


def _place(source: Source) -> tuple[str, list[int]]:
    return source.path, [step.offset for step in source.steps]


def in_one_pass(scenes: Sequence[Scene]) -> Iterator[tuple[int, Scene]]:
    """Each scene with its number, as soon as all its files have been copied out. The copies last until the next."""
    waiting = [{part.source for part in scene.parts if part.source.stream} for scene in scenes]
    yield from ((number, scene) for number, scene in enumerate(scenes) if not waiting[number])
    if not (owners := {source: number for number, own in enumerate(waiting) for source in own}):
        return
    with (
        tempfile.TemporaryDirectory(prefix="gistel-", ignore_cleanup_errors=True) as folder,
        ExitStack() as archive,
    ):
        copies = dict[Source, str]()
        current = None
        for count, source in enumerate(sorted(owners, key=_place)):
            stream = source.stream or source
            with (
                suppress(ImageError, *sources.DAMAGE),
                ExitStack() as member,
            ):  # the reader then meets the fault itself
                if stream != current:
                    archive.close()
                    opened = archive.enter_context(stream.open())
                    current = stream
                file = opened
                for step in source.steps[len(stream.steps) :]:
                    file = member.enter_context(sources.unpack(file, step))
                copies[source] = sources.spool(file, Path(folder, str(count)))
            number = owners[source]
            waiting[number].remove(source)
            if not waiting[number]:
                parts = [
                    part._replace(source=part.source._replace(copy=copies.pop(part.source, "")))
                    for part in scenes[number].parts
                ]
                yield number, Scene(tuple(parts))
                for path in (part.source.copy for part in parts if part.source.copy):
                    with suppress(OSError):
                        Path(path).unlink()
