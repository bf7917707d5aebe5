"""Archives to time. The native ones are simulated; the HRIT one repeats real segments under new times."""

import zipfile
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
from isal import isal_zlib

import gistel
from gistel.runtime.workers import Workers
from gistel.satellite import definitions, seviri
from gistel.simulate import fci as simulated_fci
from gistel.simulate.archive import Archive
from gistel.simulate.native import ALGERIA, FULL_DISC, NativeFile, pack_counts
from gistel.simulate.world import World
from gistel.store import catalogue, images, ledger
from gistel.store.folder import RunFolder
from gistel.store.records import InputOutcome

FIRST = date(2021, 4, 11)


def days(count: int) -> list[date]:
    return [FIRST + timedelta(days=day) for day in range(count)]


def simulated(folder: Path, count: int) -> list[Path]:
    """Sparse full-disc files of twelve channels, 48 a day. Returns the folder of each day."""
    archive = Archive(folder, hours=(6, 18), full_disc=True)
    with Workers() as pool:
        absent = [day for day in days(count) if not (folder / f"{day:%Y%m%d}").exists()]
        pool.run(archive.write_day, absent, "Simulate")
    return [folder / f"{day:%Y%m%d}" for day in days(count)]


def _counts(path: Path) -> np.ndarray:
    """VIS006 over Algeria, as stored."""
    layout = definitions.line_type(tuple(definitions.channel_names()), 3712, 5568)
    lines = np.memmap(path, layout, "r", definitions.header_type(True).itemsize, 3712)
    packed = lines["visir"]["line_data"][ALGERIA[0] - 1 : ALGERIA[1], 0]
    columns = slice(ALGERIA[2] - 1, ALGERIA[3])
    return seviri.unpack_columns(packed[:, seviri.byte_range(columns)], columns)


def repeated(folder: Path, originals: list[Path], count: int) -> Path:
    """A longer archive, quickly: the images of a few days again and again under new dates."""
    file = NativeFile(datetime(2021, 1, 1), tuple(definitions.channel_names()), FULL_DISC)
    for first, original in enumerate(originals):
        for i, counts in enumerate(map(_counts, sorted(original.iterdir()))):
            for day in days(count)[first :: len(originals)]:
                own = replace(
                    file, slot=datetime(day.year, day.month, day.day, 6) + timedelta(minutes=15 * i)
                )
                own.write(folder / f"{day:%Y%m%d}" / own.name, counts, ALGERIA[0], ALGERIA[2])
    return folder


def zipped(folder: Path, files: list[Path]) -> list[Path]:
    """Each file in a zip, its holes filled with noisy counts: zeros would inflate unfairly fast."""
    folder.mkdir(parents=True, exist_ok=True)
    noise = np.random.default_rng(0).normal(300, 4, (64, 5568 * 8)).astype(np.uint16)
    for path in files:
        data = np.fromfile(path, np.uint8)
        start = definitions.header_type(True).itemsize
        layout = definitions.line_type(tuple(definitions.channel_names()), 3712, 5568)
        lines = data[start : start + 3712 * layout.itemsize].view(layout)
        for block in (lines["visir"]["line_data"][:, 1:], lines["hrv"]["line_data"]):
            block[:] = np.resize(pack_counts(noise), block.shape)
        with (
            zipfile.ZipFile(folder / f"{path.stem}.zip", "w", zipfile.ZIP_DEFLATED) as out,
            out.open(path.name, "w") as member,
        ):
            member._compressor = isal_zlib.compressobj(2, isal_zlib.DEFLATED, -15)
            member.write(data)
    return sorted(folder.iterdir())


def hrit(folder: Path, real: Path, count: int) -> list[Path]:
    """Real wavelet-compressed segments of IR_016, 24 slots a day."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in (real / "seviri" / "indian-ocean").iterdir():
        for slot in range(count):
            stamp = f"{datetime(2017, 2, 1 + slot // 24, 9) + timedelta(minutes=15 * (slot % 24)):%Y%m%d%H%M}"
            (folder / path.name.replace("201702011200", stamp)).write_bytes(
                path.read_bytes().replace(b"201702011200", stamp.encode(), 1)
            )
    return sorted(folder.iterdir(), key=lambda path: path.name[-15:-3])


def fci(folder: Path, count: int) -> list[Path]:
    """Simulated FCI slots over Algeria, with noise. The chunks hold no data beyond the region or in other channels."""
    rows, columns = np.mgrid[7540:9300, 4600:6760]
    world = World(*(axis.ravel() for axis in simulated_fci.locate(rows, columns)))
    for number in range(count):
        slot = simulated_fci.FciSlot(datetime(2025, 4, 11, 10) + timedelta(minutes=10 * number))
        seconds = simulated_fci.seconds(rows, columns).ravel().astype(np.float32)
        slot.write(
            folder, world.reflectance(np.datetime64(slot.slot), seconds).reshape(rows.shape), 7540, 4600
        )
    return sorted(folder.iterdir())


def years(folder: Path, count: int) -> Path:
    """A run of `count` days up to June 2021, on a grid of four cells. Returns a next day's archive."""
    box, last = (3025, 3092, 1741, 1812), date(2021, 6, 10)
    archive, run = Archive(folder / "in", hours=(6, 18), box=box), RunFolder(folder / "run")
    gistel.ingest(archive.write_day(last), run.root, bbox=(3, 36, 3.2, 36.2), resolution=0.1)
    identity = run.identity().digest
    stored = [
        (slot, slot.path(run).read_bytes().partition(b"\n")[2])
        for slot in catalogue.stored_between(run, last, last)
    ]
    for back in range(1, count):
        for slot, body in stored:
            earlier = replace(slot, slot=f"{last - timedelta(days=back)}{slot.slot[10:]}")
            images.write(run, images.StoredImage(earlier), body, identity)
    with ledger.opened(run.root) as book:
        name = "/archive/{}/MSG4-SEVI-MSG15-0100-NA-20210610061243.000000000Z-NA.nat"
        book.put_inputs({name.format(n): InputOutcome("used", "2005-01-01T12:00") for n in range(48 * count)})
    gistel.references(run.root, pictures=False)
    gistel.maps(run.root, geotiff=False)
    return archive.write_day(last + timedelta(days=1))[0].parent
