"""Time gistel beside a plain satpy script. The figures stand in docs/performance.md.

usage: python benchmarks/speed.py [FOLDER] [--only native,zip,demo,hrit,fci,scale,long,year,site,lazy,first]
       [--yardstick SCRIPT] [--beside CHECKOUT]

FOLDER takes up to 40 GB of scratch files. The HRIT case needs GISTEL_REAL_DATA. SCRIPT is another yardstick
for native files, called as SCRIPT OUT.nc FILE... CHECKOUT is another version of gistel, timed on the same files.
"""

import argparse
import json
import multiprocessing
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import date
from pathlib import Path

import archives
import h5py
import numpy as np
import psutil
from isal import isal_zlib

import gistel
from gistel.satellite import sources
from gistel.satellite.hrit import decompress
from gistel.simulate.archive import Archive
from gistel.store.folder import RunFolder

LEAN = {"models": "none", "geotiff": False}
OTHERS: dict[str, Path | None] = {"yardstick": None, "beside": None}
_CALL = (
    "import gistel, json, sys; f, a, k = json.loads(sys.argv[1]); "
    "r = getattr(gistel, f)(*a, **k); print(json.dumps({n: "
    "getattr(r, n, 0) for n in ('seconds', 'days_written', 'references_written')}))"
)


def measure(
    label: str,
    function: str,
    *arguments: object,
    slots: int = 0,
    yardstick: float = 0,
    home: Path | None = None,
    **options: object,
) -> float:
    """Time a public function in a new process, from its start to its exit."""
    os.sync()
    command = [sys.executable, "-c", _CALL, json.dumps([function, arguments, options], default=str)]
    start = time.perf_counter()
    process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=home)
    memory = 0
    read = {}
    while process.poll() is None:
        with suppress(psutil.Error):
            for child in [process, *process.children(recursive=True)]:
                memory = max(memory, child.memory_info().rss)
                read[child.pid] = child.io_counters().read_chars
            time.sleep(0.1)
    seconds = time.perf_counter() - start
    if process.returncode:
        sys.exit(f"{label} failed")
    result = json.loads(process.stdout.read())
    parts = [f"{seconds:.1f} s", f"largest process {memory / 1e9:.2f} GB"]
    if slots:
        parts += [
            f"{1000 * seconds / slots:.1f} ms a slot",
            f"{sum(read.values()) / slots / 1e6:.1f} MB read a slot",
        ]
    parts += [f"{yardstick * slots / seconds:.0f} times the yardstick"] if yardstick else []
    if result["seconds"]:
        parts += [f"{stage} {part / seconds:.0%}" for stage, part in result["seconds"].items()]
        parts += [f"wrote {result['references_written']} references and {result['days_written']} days"]
    print(f"{label}: {', '.join(parts)}", flush=True)
    return seconds


def checkouts(label: str) -> dict[str, Path | None]:
    """Return the folder of each version that is timed, by its label. That of this one is None."""
    return {label: None} | ({f"{label}, other checkout": OTHERS["beside"]} if OTHERS["beside"] else {})


def median_of_five(
    label: str, function: str, inputs: list, work: Path, in_memory: bool = False, **options: object
) -> float:
    """Time a run into a new folder five times. With another checkout, its runs alternate with ours.

    With `in_memory`, the inputs are read just before each run: a virtual machine may drop its page cache in seconds.
    """
    homes = checkouts(label)
    times = {name: [] for name in homes}
    for _ in range(5):
        for name, home in reversed(homes.items()):
            if in_memory:
                gistel.ingest(*inputs, fresh(work))
            times[name].append(measure(name, function, *inputs, fresh(work), home=home, **options))
    for name, seconds in times.items():
        print(f"{name}: median {statistics.median(seconds):.1f} s", flush=True)
    return statistics.median(times[label])


def beside(label: str, function: str, inputs: object, work: Path, **options: object) -> None:
    """Time a run in the other checkout, if there is one."""
    if OTHERS["beside"]:
        measure(f"{label}, other checkout", function, inputs, fresh(work), home=OTHERS["beside"], **options)


def floor(label: str, action: Callable[[], object], count: int, unit: str = "slot") -> None:
    """The time for work that cannot be avoided, with both cores doing it at once."""
    action()
    workers, start = (
        [multiprocessing.get_context("fork").Process(target=action) for _ in range(2)],
        time.perf_counter(),
    )
    for step in ("start", "join"):
        for worker in workers:
            getattr(worker, step)()
    print(f"floor, {label}: {500 * (time.perf_counter() - start) / count:.1f} ms a {unit}", flush=True)


def _chunks(day: Path, names: Collection[str] = ()) -> list[bytes]:
    with h5py.File(day) as file:
        maps = [data.id for name, data in file.items() if data.ndim == 3 and name not in names]
        return [
            data.read_direct_chunk(data.get_chunk_info(i).chunk_offset)[1]
            for data in maps
            for i in range(data.get_num_chunks())
        ]


def native_floors(files: list[Path], day: Path) -> None:
    def read() -> None:
        for path in files:
            with path.open("rb", buffering=0) as file:
                sources.read_many(file, [450_400 + line * 72_830 for line in range(2534, 3081)], 2740)

    chunks = list(map(isal_zlib.decompress, _chunks(day)))
    floor("reading the region's lines", lambda: [read() for _ in range(10)], 10 * len(files))
    floor("deflating the maps", lambda: [len(isal_zlib.compress(chunk, 1)) for chunk in 5 * chunks], 5 * 48)


def plain(work: Path, reader: str, channel: str, files: list[Path]) -> float:
    script = Path(__file__).with_name("plain_satpy.py")
    seconds = float(
        subprocess.check_output([sys.executable, script, work / "plain.nc", reader, channel, *files])
    )
    print(f"plain satpy, {files[0].suffix or 'HRIT'}: {seconds:.2f} s a slot", flush=True)
    return seconds


def fresh(work: Path) -> Path:
    shutil.rmtree(work / "run", ignore_errors=True)
    return work / "run"


def native(work: Path) -> None:
    days = archives.simulated(work / "native", 20)
    yardstick = plain(work, "seviri_l1b_native", "VIS006", sorted(days[0].iterdir())[12:36])
    if script := OTHERS["yardstick"]:
        printed = subprocess.check_output(
            [sys.executable, script, work / "plain.nc", *sorted(days[0].iterdir())[6:42]]
        )
        print(f"{script.name}: {(yardstick := float(printed.split()[-4])):.2f} s a slot", flush=True)
    gistel.run(days[:2], fresh(work))  # not timed: it compiles the loops
    median_of_five(
        "native, lean", "run", [days], work, in_memory=True, slots=960, yardstick=yardstick, **LEAN
    )
    native_floors(sorted(days[0].iterdir()), RunFolder(work / "run").hourly(archives.FIRST))
    median_of_five(
        "native, every output", "run", [days], work, in_memory=True, slots=960, yardstick=yardstick
    )
    sizes = {
        p.name: sum(f.stat().st_size for f in p.rglob("*")) for p in (work / "run").iterdir() if p.is_dir()
    }
    print("disk, MB:", {name: round(size / 1e6) for name, size in sizes.items()})
    measure("unchanged rerun", "run", days, work / "run")
    if hasattr(os, "posix_fadvise"):
        for path in (path for day in days for path in day.iterdir()):
            with path.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        measure("native, lean, out of the page cache", "run", days, fresh(work), slots=960, **LEAN)


def hrit(work: Path) -> None:
    if not (real := os.environ.get("GISTEL_REAL_DATA")):
        print("HRIT: not measured, since no compressor is at hand; set GISTEL_REAL_DATA")
        return
    files = archives.hrit(work / "hrit", Path(real), 240)
    yardstick = plain(work, "seviri_l1b_hrit", "IR_016", files[: 4 * 12])
    gistel.run(files[:4], fresh(work), channel="IR_016")  # not timed: it fills the caches
    measure(
        "compressed HRIT, lean",
        "run",
        work / "hrit",
        fresh(work),
        slots=240,
        yardstick=yardstick,
        channel="IR_016",
        **LEAN,
    )
    beside("compressed HRIT, lean", "run", work / "hrit", work, slots=240, channel="IR_016", **LEAN)
    segments = [path.read_bytes() for path in files[: 4 * 12] if path.name.endswith("C_")]
    floor("wavelet decompression", lambda: [decompress(data) for data in segments], 12)


def _inflate(path: Path) -> None:
    with sources.Source(str(path), (sources.Step("zip"),)).open() as file:
        sources.read_at(file, 450_400 + 3081 * 72_830, 1)


def zipped(work: Path) -> None:
    """One day, as EUMETSAT delivers it."""
    files = archives.zipped(work / "zip", sorted(archives.simulated(work / "native", 1)[0].iterdir()))
    yardstick = plain(work, "seviri_l1b_native", "VIS006", files[20:26])
    median_of_five("zipped native, ingest", "ingest", [files], work, slots=len(files))
    measure("zipped native, lean", "run", files, fresh(work), slots=len(files), yardstick=yardstick, **LEAN)
    floor(
        "inflating up to the region's end", lambda: [_inflate(path) for path in files[::4]], len(files[::4])
    )
    shutil.rmtree(work / "zip")


def demo(work: Path) -> None:
    gistel.demo(fresh(work))  # not timed: it compiles the loops
    median_of_five("demo", "demo", [], work)


def fci(work: Path) -> None:
    """A slot's steady cost is the time that 24 slots take beyond 12."""
    files = archives.fci(work / "fci", 24)
    first_half = files[: len(files) // 2]
    yardstick = plain(work, "fci_l1c_nc", "vis_06", files[: 3 * 7])
    gistel.run(first_half, fresh(work), **LEAN)  # not timed: it fills the caches
    measure("FCI, lean", "run", files, fresh(work), slots=24, yardstick=yardstick, **LEAN)
    for name, home in checkouts("FCI, ingest").items():
        few, many = (measure(name, "ingest", each, fresh(work), home=home) for each in (first_half, files))
        print(f"{name}: {1000 * (many - few) / 12:.0f} ms for each further slot", flush=True)
    shutil.rmtree(work / "fci")


def long(work: Path) -> None:
    """What one more image or day costs in a large run folder, beside a small one."""
    for count in (60, 7305):
        day, run = archives.years(work / "years", count), work / "years" / "run"
        first, *_ = sorted(day.iterdir())[20:]
        measure(f"one more image after {count} days", "ingest", first, run)
        measure(f"one more day after {count} days", "run", day, run)
        measure(f"nothing new after {count} days", "run", day, run)
        measure(f"one day's series after {count} days", "extract", run, lat=36.1, lon=3.1, start="2021-06-11")
        measure(
            f"report on a site after {count} days",
            "site",
            run,
            lat=36.1,
            lon=3.1,
            out=work / "years" / "site",
        )
        shutil.rmtree(work / "years")


def scale(work: Path) -> None:
    days = sorted(archives.repeated(work / "long", archives.simulated(work / "native", 20), 201).iterdir())
    measure("200 days, lean", "run", days[:200], fresh(work), slots=9600, **LEAN)
    measure("one more day", "run", days, work / "run")
    shutil.rmtree(work / "long")


def year(work: Path) -> None:
    """A year of hourly files, in which one simulated day stands for all of its month."""
    archive = Archive(work / "year", minutes=60)
    folder = RunFolder(fresh(work))
    for month in range(1, 13):
        archive.write_day(date(2021, month, 15))
    gistel.run(archive.folder, folder.root, geotiff=False, pictures=False)
    loops = gistel.run(archive.folder / "20210615", work / "loops", resolution=1).out
    gistel.atlas(loops)  # not timed: it compiles the loops
    shutil.rmtree(loops)
    for day in np.arange("2021-01-01", "2022-01-01", dtype="datetime64[D]"):
        if not folder.hourly(day).exists():
            folder.hourly(day).hardlink_to(
                folder.hourly(day.astype("datetime64[M]") + np.timedelta64(14, "D"))
            )
    lat, lon = (values[:: folder.region().size // 50][:50] for values in folder.region().centres)
    (work / "sites.csv").write_text(
        "name,lat,lon\n" + "".join(f"s{i},{y},{x}\n" for i, (y, x) in enumerate(zip(lat, lon, strict=True)))
    )
    measure(
        "extract 50 sites from a year",
        "extract",
        folder.root,
        sites=work / "sites.csv",
        out=work / "sites_out.csv",
    )
    measure("atlas of a year, optimal tilt", "atlas", folder.root, tilt="optimal")
    chunks = _chunks(folder.hourly(date(2021, 4, 15)), ("kt", "quality", "dni_clear"))
    floor(
        "inflating what the atlas sums",
        lambda: [len(isal_zlib.decompress(c)) for c in 10 * chunks],
        10,
        "day",
    )
    if OTHERS["beside"]:
        old = shutil.copytree(folder.root, work / "old", copy_function=os.link)
        for path in (old / "atlas", old / "state"):
            shutil.rmtree(path)
        settings = {"format_version": 1, "settings": {"geotiff": False}}
        (old / "run.json").unlink()
        (old / "run.json").write_text(json.dumps(settings))
        measure("atlas of a year, other checkout", "atlas", old, home=OTHERS["beside"], tilt="optimal")
        shutil.rmtree(old)
    print(f"atlas page: {(folder.root / 'atlas' / 'index.html').stat().st_size / 1e6:.1f} MB")

    times = np.arange("2011-01-01", "2021-01-01", dtype="datetime64[m]")
    hours = (times.astype(int) % 1440 + 22) / 60
    ghi = np.maximum(900 * np.sin((hours - 6) / 12 * np.pi), 0) * np.random.default_rng(0).uniform(
        0.9, 1, len(times)
    )
    (work / "minutes.csv").write_text(
        "time,ghi,dhi\n"
        + "".join(
            f"{t},{g:.1f},{g / 6:.1f}\n"
            for t, g in zip(times.astype(str).tolist(), ghi.tolist(), strict=True)
        )
    )
    measure("ten years of simulated minutes", "station", work / "minutes.csv", site="Tamanrasset")


def site(work: Path) -> None:
    """Twenty years on a small grid, in which one simulated day stands for all of its month."""
    archive = Archive(work / "site", minutes=60, box=(3025, 3092, 1741, 1812))
    for month in range(1, 13):
        archive.write_day(date(2021, month, 15))
    folder = RunFolder(gistel.run(archive.folder, fresh(work), bbox=(2.8, 36, 3.2, 36.4), **LEAN).out)
    for day in np.arange("2002-01-01", "2022-01-01", dtype="datetime64[D]"):
        if not (path := folder.hourly(day)).exists():
            path.parent.mkdir(exist_ok=True)
            path.hardlink_to(folder.hourly(np.datetime64(f"2021-{str(day)[5:7]}-15")))
    measure("report on twenty years of a site", "site", folder.root, lat=36.1, lon=3.1, out=work / "report")


def lazy(work: Path) -> None:
    """A month's mean from `retrieve` on the lazy images of the whole country, on two workers of a cluster."""
    from distributed import Client

    days = archives.repeated(work / "month", archives.simulated(work / "native", 20), 31)
    images = gistel.open_reflectance(gistel.ingest(days, fresh(work)).out)["reflectance"]
    with Client(n_workers=2, threads_per_worker=1, memory_limit=None, dashboard_address=None) as client:
        start = time.perf_counter()
        gistel.retrieve(images, period="hourly")["ghi"].mean("time").compute()
        peaks = client.run(lambda: Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    print(
        f"lazy retrieve of {images.shape}: {time.perf_counter() - start:.0f} s, "
        f"largest worker {max(map(int, peaks.values())) * 1024 / 1e9:.2f} GB"
    )
    shutil.rmtree(work / "month")


def first(work: Path) -> None:
    days = archives.simulated(work / "native", 2)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["GISTEL_CACHE"] = cache
        cold, warm = (
            measure(f"two days, {label}", "run", days, fresh(work)) for label in ("first use", "second use")
        )
        del os.environ["GISTEL_CACHE"]
    print(f"compiling adds {cold - warm:.1f} s")


CASES = {
    "native": native, "hrit": hrit, "zip": zipped, "demo": demo, "fci": fci,
    "scale": scale, "long": long, "year": year, "site": site, "lazy": lazy, "first": first,
}  # fmt: skip

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--only", default=",".join(CASES))
    for other in OTHERS:
        parser.add_argument(f"--{other}", type=lambda text: Path(text).resolve())
    asked = parser.parse_args()
    OTHERS |= {other: getattr(asked, other) for other in OTHERS}
    with tempfile.TemporaryDirectory() as scratch:
        for name in asked.only.split(","):
            CASES[name](asked.folder or Path(scratch))
