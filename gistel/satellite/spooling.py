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
    """Return a key that sorts members in the order in which they are stored in their archives."""
    return source.path, [step.offset for step in source.steps]


def in_one_pass(scenes: Sequence[Scene]) -> Iterator[tuple[int, Scene]]:
    """Yield (index, scene) for each scene, as soon as its files have been extracted from their compressed tars.

    The copies are deleted when the next scene is asked for.
    """
    waiting: list[set[Source]] = []  # for each scene, the files that are still to be copied out
    scene_numbers: dict[Source, int] = {}  # for each of those files, the number of its scene
    for number, scene in enumerate(scenes):
        members = {part.source for part in scene.parts if part.source.stream}
        waiting.append(members)
        scene_numbers |= dict.fromkeys(members, number)
    for number, scene in enumerate(scenes):
        if not waiting[number]:
            yield number, scene
    if not scene_numbers:
        return
    with (
        tempfile.TemporaryDirectory(prefix="gistel-", ignore_cleanup_errors=True) as folder,
        ExitStack() as archive,
    ):
        copies: dict[Source, str] = {}
        current_stream = None
        for count, source in enumerate(sorted(scene_numbers, key=_place)):
            stream = source.stream or source
            # A file that cannot be copied is left as it is, and its reader then reports the error.
            with suppress(ImageError, *sources.DAMAGE), ExitStack() as member:
                if stream != current_stream:
                    archive.close()
                    tar = archive.enter_context(stream.open())
                    current_stream = stream
                file = tar
                for step in source.steps[len(stream.steps) :]:
                    file = member.enter_context(sources.unpack(file, step))
                copies[source] = sources.spool(file, Path(folder, str(count)))
            number = scene_numbers[source]
            waiting[number].remove(source)
            if not waiting[number]:
                parts = []
                for part in scenes[number].parts:
                    copied = part.source._replace(copy=copies.pop(part.source, ""))
                    parts.append(part._replace(source=copied))
                yield number, Scene(tuple(parts))
                for part in parts:
                    if part.source.copy:
                        with suppress(OSError):
                            Path(part.source.copy).unlink()
