"""Time gistel beside a plain satpy script. The figures stand in docs/performance.md.

usage: python benchmarks/speed.py [FOLDER] [--only native,hrit,zip,scale,year]

FOLDER takes up to 40 GB of scratch files. The HRIT case needs GISTEL_REAL_DATA.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import date
from pathlib import Path

import archives
import numpy as np
import psutil

import gistel
from gistel.simulate.archive import Archive
from gistel.store.folder import RunFolder

LEAN = {"models": "none", "geotiff": False}
_CALL = (
    "import gistel, json, sys; f, a, k = json.loads(sys.argv[1]); "
    "r = getattr(gistel, f)(*a, **k); print(json.dumps({n: "
    "getattr(r, n, 0) for n in ('seconds', 'days_written', 'references_written')}))"
)


def measure(
    label: str, function: str, *arguments: object, slots: int = 0, yardstick: float = 0, **options: object
) -> float:
    """Time a public function in a new process, from its start to its exit."""
    os.sync()
    command = [sys.executable, "-c", _CALL, json.dumps([function, arguments, options], default=str)]
    start = time.perf_counter()
    process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    memory = 0
    read = {}
    while process.poll() is None:
        with suppress(psutil.Error):
            for child in [process, *process.children(recursive=True)]:
                memory = max(memory, child.memory_info().rss)
                read[child.pid] = child.io_counters().read_chars
            time.sleep(0.2)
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
    parts += [f"{yardstick * slots / seconds:.0f} times plain satpy"] if yardstick else []
    if result["seconds"]:
        parts += [f"{stage} {part / seconds:.0%}" for stage, part in result["seconds"].items()]
        parts += [f"wrote {result['references_written']} references and {result['days_written']} days"]
    print(f"{label}: {', '.join(parts)}", flush=True)
    return seconds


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
    days = archives.simulated(work / "native", 10)
    yardstick = plain(work, "seviri_l1b_native", "VIS006", sorted(days[0].iterdir())[12:36])
    gistel.ingest(days, fresh(work))  # not timed: it brings the files into the page cache
    measure("native, lean", "run", days, fresh(work), slots=480, yardstick=yardstick, **LEAN)
    measure("native, every output", "run", days, fresh(work), slots=480, yardstick=yardstick)
    sizes = {
        p.name: sum(f.stat().st_size for f in p.rglob("*")) for p in (work / "run").iterdir() if p.is_dir()
    }
    print("disk, MB:", {name: round(size / 1e6) for name, size in sizes.items()})
    measure("unchanged rerun", "run", days, work / "run")
    if hasattr(os, "posix_fadvise"):
        for path in (path for day in days for path in day.iterdir()):
            with path.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        measure("native, lean, out of the page cache", "run", days, fresh(work), slots=480, **LEAN)


def hrit(work: Path) -> None:
    if not (real := os.environ.get("GISTEL_REAL_DATA")):
        print("HRIT: not measured, since no compressor is at hand; set GISTEL_REAL_DATA")
        return
    files = archives.hrit(work / "hrit", Path(real), 240)
    yardstick = plain(work, "seviri_l1b_hrit", "IR_016", files[: 4 * 12])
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


def zipped(work: Path) -> None:
    files = archives.zipped(
        work / "zip",
        [f for day in archives.simulated(work / "native", 2) for f in sorted(day.iterdir())[18:30]],
    )
    yardstick = plain(work, "seviri_l1b_native", "VIS006", files[:6])
    measure("zipped native, lean", "run", files, fresh(work), slots=len(files), yardstick=yardstick, **LEAN)
    shutil.rmtree(work / "zip")


def scale(work: Path) -> None:
    days = sorted(archives.repeated(work / "long", archives.simulated(work / "native", 10), 101).iterdir())
    measure("100 days, lean", "run", days[:100], fresh(work), slots=4800, **LEAN)
    measure("one more day", "run", days, work / "run")
    shutil.rmtree(work / "long")


def year(work: Path) -> None:
    """A year of hourly files, in which one simulated day stands for all of its month."""
    archive = Archive(work / "year", minutes=60)
    folder = RunFolder(fresh(work))
    for month in range(1, 13):
        archive.write_day(date(2021, month, 15))
    gistel.run(archive.folder, folder.root, geotiff=False, pictures=False)
    for day in np.arange("2021-01-01", "2022-01-01", dtype="datetime64[D]"):
        if not folder.hourly(day).exists():
            shutil.copy(
                folder.hourly(day.astype("datetime64[M]") + np.timedelta64(14, "D")), folder.hourly(day)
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


CASES = {"native": native, "hrit": hrit, "zip": zipped, "scale": scale, "year": year}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--only", default=",".join(CASES))
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in asked.only.split(","):
            CASES[name](asked.folder or Path(scratch))
