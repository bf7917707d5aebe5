"""Bring a run folder of an older format up to date. Each step can be done again, so a kill loses nothing."""

from gistel.store.folder import RunFolder


def migrate(folder: RunFolder) -> None:
    """Call it under the lock. Format 1 kept the downloads and the headers in one JSON file each."""
    if downloads := folder.recall("downloads", dict[str, bool]):
        folder.lookup("downloads").put(downloads)
    folder.listing.prepare()
    folder.forget("downloads")
    folder.forget("headers")  # the readers have changed since, so it would not be used


def downloads(folder: RunFolder, names: list[str]) -> dict[str, object]:
    """For each product that has come, True if it was of use, in a folder of any format."""
    return {**folder.recall("downloads", dict[str, bool]), **folder.lookup("downloads").get(names, object)}
