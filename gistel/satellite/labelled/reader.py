"""Read the header and pixels of a self-describing NetCDF or Zarr image. A cube is read one time chunk at a time."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np
from isal.isal_zlib import crc32

from gistel.config import Config, ImageFile
from gistel.errors import ImageError
from gistel.physics import sun
from gistel.physics.arrays import Floats, Times
from gistel.satellite import netcdf, quantities, raster
from gistel.satellite.header import NO_SLOT, VISIBLE, Header, Scene, TimeAxis, nominal_slot
from gistel.satellite.labelled import bands, blocks, clock, meaning, ocf, placement, stores
from gistel.satellite.labelled.bands import Band
from gistel.satellite.regrid import Canvas, PixelWindow
from gistel.satellite.sources import CHANGED, Source, Unreadable

if TYPE_CHECKING:
    import xarray as xr

FORMAT = "labelled"
MOST_BLOCK_PIXELS = 64_000_000  # of a chunk of times over the region; a longer chunk is read in parts
SAMPLED_POSITIONS = 0, 30, 900  # among the images around noon
SAMPLED_SIDE = 200  # pixels


@contextmanager
def _dataset(source: Source, decode_times: bool = True) -> Iterator["xr.Dataset"]:
    import netCDF4
    import xarray as xr

    if not source.steps and stores.is_store(source.path):
        with stores.opened(source.path) as dataset:
            yield dataset
    else:
        with source.as_file() as path:
            with netCDF4.Dataset(path) as file:  # before xarray loads the axes
                stores.refuse_long_axes(map(len, file.dimensions.values()))
            with xr.open_dataset(
                path, engine="netcdf4", cache=False, decode_times=decode_times, decode_timedelta=False
            ) as dataset:
                yield dataset


@contextmanager
def _opened(source: Source, decode_times: bool = True) -> Iterator["xr.Dataset"]:
    """Open a file without the libraries' warnings. Use it only in a `with`, which restores the filters in order."""
    with warnings.catch_warnings(action="ignore"), _dataset(source, decode_times) as dataset:
        yield dataset


def _middle(size: int) -> slice:
    """Return the slice of SAMPLED_SIDE pixels in the middle of an axis."""
    start = max(size - SAMPLED_SIDE, 0) // 2
    return slice(start, start + SAMPLED_SIDE)


def _samples(band: Band, slots: Times) -> dict[str, int]:
    """Return checksums of a few images' centres, by slot. They show whether a grown cube is otherwise unchanged."""
    hours = slots.astype("datetime64[h]").astype(np.int64) % 24
    around_noon = np.flatnonzero((hours >= 10) & (hours < 14))
    frames = [int(around_noon[number]) for number in SAMPLED_POSITIONS if number < len(around_noon)] or [0]
    rows = _middle(band.values.sizes[band.y])
    columns = _middle(band.values.sizes[band.x])
    checksums = {}
    for frame in frames:
        pixels = blocks.load(band, slice(frame, frame + 1), rows, columns)
        checksums[str(slots[frame])] = int(crc32(np.nan_to_num(pixels).tobytes()))
    return checksums


def _time_axis(source: Source, band: Band, slots: Times, layout: object) -> tuple[TimeAxis, list[str]]:
    """Return a cube's time axis, and a warning if some of its times are invalid or repeat a slot."""
    _, firsts = np.unique(slots, return_index=True)
    is_usable = np.isin(np.arange(len(slots)), firsts) & (slots >= np.datetime64("1977"))
    if not is_usable.any():
        raise ImageError("none of its times is a date after 1976; check the units of its time axis")
    minutes = np.where(is_usable, slots.astype(np.int64), NO_SLOT)
    samples = {} if stores.is_url(source.path) else _samples(band, slots)
    axis = TimeAxis(
        tuple(minutes.tolist()), blocks.frames_a_chunk(band), int(crc32(repr(layout).encode())), samples
    )
    unusable = np.count_nonzero(~is_usable)
    caution = f"{unusable} of its times are no date or repeat an earlier slot, and are left out"
    return axis, [caution] if unusable else []


def _header(source: Source, dataset: "xr.Dataset", stated: ImageFile) -> Header:
    by_channel = bands.by_channel(dataset, stated.variable)
    solar = [by_channel[name] for name in (*VISIBLE, "IR_016") if name in by_channel]
    if not solar:
        raise ImageError(f"no visible channel, only {', '.join(by_channel)}; save VIS006")
    band = solar[0]
    band_meaning = meaning.of(band, stated)
    geometry = placement.geometry(band)
    rapid = clock.is_rapid(band, band_meaning.projection_longitude)
    slots = clock.slots(band, rapid)
    cautions = band_meaning.cautions + clock.cautions(band)
    if slots is None:
        time, time_cautions = raster.time_of(source.name, band.attributes, stated)
        slots = np.array([time], "datetime64[m]")
        cautions = cautions + time_cautions
    axis = None
    if clock.time_axis(band):
        layout = geometry, band_meaning, str(band.values.dtype), list(by_channel)
        axis, time_cautions = _time_axis(source, band, slots, layout)
        cautions = cautions + time_cautions
        first_slot = np.datetime64(min(minute for minute in axis.minutes if minute != NO_SLOT), "m")
    else:
        first_slot = slots[0]
        if np.isnat(first_slot):
            raise ImageError("its time is no date; check its time coordinate")
    platform = band.text("platform_name") or "unnamed"
    if axis and ocf.is_theirs(band):
        # The satellite of the rapid scan has changed over the years, while the attributes describe one scan.
        platform = "Meteosat"
    return Header(
        source,
        FORMAT,
        nominal_slot(first_slot.item(), 1),
        platform,
        tuple(by_channel),
        band_meaning.projection_longitude,
        rapid,
        simulated="SIMULATED" in f"{band.text('title')} {band.text('source')}".upper(),
        variant=meaning.instrument(band),
        cautions=tuple(cautions),
        axis=axis,
    )


def probe_store(source: Source, stated: ImageFile) -> Header:
    with _opened(source) as dataset:
        return _header(source, dataset, stated)


def _is_labelled(name: str, dataset: "xr.Dataset", stated: ImageFile) -> bool:
    """Return whether a NetCDF file describes itself, and so is read as a labelled image.

    It is False for a plain image: a single one, whose quantity comes from the settings and its time from its name.
    """
    if stated.band or "EPCT_product_name" in dataset.attrs:
        return False
    all_bands = bands.all_in(dataset)
    is_cube = any(band.values.sizes[axis] > 1 for band in all_bands for axis in band.other_axes)
    is_satpys = any("modifiers" in band.attributes or ocf.is_theirs(band) for band in all_bands)
    if is_cube or is_satpys:
        return True
    if raster.has_time_in_name(name, stated):
        return not stated.quantity and any(meaning.quantity_said(band) for band in all_bands)
    return any(
        time in dataset.variables or time in band.attributes
        for band in all_bands
        for time in clock.TIME_NAMES
    )


def probe(source: Source, file: IO[bytes], head: bytes, stated: ImageFile) -> Header | None:
    if not head.startswith(netcdf.SIGNATURES):
        return None
    with _opened(source, decode_times=False) as dataset:
        if not _is_labelled(source.name, dataset, stated):
            return None
    with _opened(source) as dataset:
        return _header(source, dataset, stated)


def _size_and_time(path: str) -> tuple[int, int] | None:
    """Return a file's size and modification time [ns], to detect changes; None for a folder or a URL."""
    if stores.is_url(path) or Path(path).is_dir():
        return None
    status = Path(path).stat()
    return status.st_size, status.st_mtime_ns


class _OpenBand:
    """An open band that caches the time chunk read last."""

    def __init__(self, dataset: "xr.Dataset", header: Header, channel: str, stated: ImageFile) -> None:
        by_channel = bands.by_channel(dataset, stated.variable)
        if not by_channel.keys() & {channel, bands.UNNAMED}:
            raise Unreadable(CHANGED)
        self.band = by_channel.get(channel) or by_channel[bands.UNNAMED]
        self.geometry = placement.geometry(self.band)
        self.meaning = meaning.of(self.band, stated)
        self._path = header.source.path
        self._file_at_opening = _size_and_time(self._path)
        self._slots = clock.slots(self.band, header.rapid) if header.frame else None
        self._frames = range(0)
        self._block: Floats = np.empty(0)

    def frame_of(self, header: Header) -> int:
        """Return an image's index, found by time, since the cube may have been replaced after its header was read."""
        if not header.frame:
            return 0
        frames = np.flatnonzero(self._slots == np.datetime64(header.slot))
        if not len(frames):
            raise Unreadable(CHANGED)
        return int(frames[0])

    def _has_changed(self, frames: slice) -> bool:
        """Return whether these frames may have changed on disk or on the server since the cube was opened."""
        if self._file_at_opening:
            return _size_and_time(self._path) != self._file_at_opening
        axis = clock.time_axis(self.band)
        if not axis:
            return False
        at_opening = clock.dating_variable(self.band)
        selection = tuple(frames if dim == axis else slice(None) for dim in at_opening.dims)
        now = stores.read_times(self._path, str(at_opening.name), selection)
        return not np.array_equal(now, at_opening.variable[selection].values, equal_nan=True)

    def image(self, frame: int, where: PixelWindow) -> Floats:
        if frame not in self._frames:
            pixels = where.shape[0] * where.shape[1]
            raster.refuse_large_window(pixels)
            length = min(blocks.frames_a_chunk(self.band), max(MOST_BLOCK_PIXELS // pixels, 1))
            start = frame - frame % length
            block = blocks.load(self.band, slice(start, start + length), where.rows, where.columns)
            if self._has_changed(slice(start, start + len(block))):
                raise Unreadable(CHANGED)
            self._block = block
            self._frames = range(start, start + length)
        return np.asarray(self._block[frame - self._frames.start])


@lru_cache(maxsize=2)
def remote_dataset(url: str, _axis_digest: int) -> "xr.Dataset":
    """Return a remote store as a lazy Dataset. Its metadata and axes are cached per process; nothing stays open."""
    with _opened(Source(url)) as dataset:
        return dataset


class _OpenBands(ExitStack):
    """A cache of open bands. Cubes stay open until a single image is read."""

    def __init__(self) -> None:
        super().__init__()
        self._bands: dict[tuple[Source, str], _OpenBand] = {}

    def of(self, header: Header, channel: str, stated: ImageFile) -> _OpenBand:
        source = header.source._replace(time="")
        if (source, channel) not in self._bands:
            if header.frame is None:  # only cubes are worth caching
                self.close()
                self._bands.clear()
            if header.frame and stores.is_url(source.path):
                dataset = remote_dataset(source.path, header.frame.axis_digest)
            else:
                dataset = self.enter_context(_dataset(source))
            self._bands[source, channel] = _OpenBand(dataset, header, channel, stated)
        return self._bands[source, channel]


_kept = ContextVar[_OpenBands | None]("kept", default=None)


@contextmanager
def keeping_open() -> Iterator[_OpenBands]:
    """Keep cubes open within the `with` block, so that each is opened once and each time chunk is read once."""
    if (outer := _kept.get()) is not None:
        yield outer
        return
    with _OpenBands() as open_bands:
        token = _kept.set(open_bands)
        try:
            yield open_bands
        finally:
            _kept.reset(token)


def _reflectance(values: Floats, opened: _OpenBand, header: Header, channel: str, canvas: Canvas) -> Floats:
    band = opened.band
    band_meaning = opened.meaning
    quantities.refuse_stretched(values, band.values.dtype, str(band_meaning.settings.quantity))
    if band_meaning.is_rescaled:
        values = ocf.percent(values, band)
    else:
        no_data = values == 0
        values = np.where(no_data, np.nan, values)
    if band_meaning.in_percent:
        values = values / 100
    reflectance = quantities.to_reflectance(values, band_meaning.settings, channel, header.slot, canvas)
    if str(band_meaning.settings.quantity).startswith("reflectance"):
        canvas.calibration = "nominal" if ocf.is_theirs(band) else "as stored"
        if meaning.lacks_sun_distance(band):
            reflectance = reflectance / float(sun.eccentricity(sun.day_number(np.datetime64(header.slot))))
    canvas.divided_at_start = meaning.is_sun_corrected(band)
    return reflectance


def read(scene: Scene, channel: str, config: Config, canvas: Canvas) -> None:
    header = scene.first
    region = canvas.region
    with keeping_open() as open_bands, warnings.catch_warnings(action="ignore"):
        opened = open_bands.of(header, channel, config.image)
        if not (where := canvas.window(opened.geometry)):
            return
        frame = opened.frame_of(header)
        values = opened.image(frame, where)
        canvas.missing_pixels = int(np.count_nonzero(np.isnan(values)))
        reflectance = _reflectance(values, opened, header, channel, canvas)
        seconds = clock.scan_seconds(
            opened.band, frame, header.slot, where, region, header.longitude, header.rapid
        )
    if config.image.scan_minutes:
        seconds = np.full(region.size, config.image.scan_minutes * 60)
    canvas.satellite_longitude = opened.meaning.satellite_longitude
    canvas.add_timed(where, reflectance, seconds)
