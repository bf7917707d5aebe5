"""What Windows and macOS would do to the main job, as far as Linux can show it."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from gistel.store import atomic
from tests.helpers import BBOX, ROOT, assert_same_maps

pytestmark = pytest.mark.slow

SPAWNING = (
    "import locale, multiprocessing, sys; from gistel.cli import main; multiprocessing.set_start_method('spawn'); "
    "assert locale.getencoding().lower() != 'utf-8'; main(sys.argv[1:])"
)
FORBIDDEN = r'[<>:"|?*\\]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)'


def our_encoding_warnings(errors):
    """Those from a module of the package. A library's path may also pass through a folder named gistel."""
    modules = {path.relative_to(ROOT).as_posix() for path in (ROOT / "gistel").rglob("*.py")}
    sources = re.findall(r"(?m)^(.+):\d+: EncodingWarning", errors)
    return [source for source in sources if source.endswith(tuple(modules))]


def test_a_library_inside_a_clone_named_gistel_is_not_taken_for_us():
    ours = "/home/gistel/.venv/site-packages/gistel/text.py"
    theirs = "/home/gistel/.venv/site-packages/matplotlib/text.py"
    errors = "\n".join(
        f"{source}:3: EncodingWarning: 'encoding' argument not specified" for source in (ours, theirs)
    )
    assert our_encoding_warnings(errors) == [ours]


@pytest.mark.skipif(sys.platform != "linux", reason="it imitates the others")
def test_the_main_job_with_spawn_an_old_locale_and_accents(archive, month, tmp_path):
    home = tmp_path / "Mes données (été)"
    shutil.copytree(archive.folder, home / "images reçues")
    (home / "sites.csv").write_text("name,lat,lon\nالمدية Médéa,36.27,3.02\n", "utf-8")
    # Files open as ASCII, and the console has an old code page. Paths stay UTF-8, as they are on Windows and macOS.
    plain = {
        "LC_CTYPE": "C.UTF-8",
        "PYTHONUTF8": "0",
        "PYTHONIOENCODING": "cp850",
        "PYTHONWARNDEFAULTENCODING": "1",
    }
    start = (
        "import locale, warnings; locale.setlocale(locale.LC_CTYPE, 'C'); "
        "warnings.filterwarnings('error', category=EncodingWarning, module='gistel[.]'); " + SPAWNING
    )

    def gistel(*arguments):
        command = [sys.executable, "-c", start, *map(str, arguments)]
        done = subprocess.run(command, cwd=home, env=os.environ | plain, capture_output=True, timeout=280)
        assert done.returncode == 0, done.stderr
        assert not our_encoding_warnings(done.stderr.decode("cp850"))
        return done.stdout

    gistel(
        "run", "images reçues", "--out", "résultat 1", "--bbox", *BBOX, "--resolution", 0.1, "--workers", 2
    )
    gistel("atlas", "résultat 1", "--language", "fr", "--workers", 2)
    (home / "série.csv").write_bytes(
        gistel("extract", "résultat 1", "--sites", "sites.csv", "--variables", "ghi")
    )
    gistel("validate", "résultat 1", "série.csv", "--lat", 36.27, "--lon", 3.02)
    assert "المدية Médéa" in (home / "série.csv").read_text("utf-8")
    assert_same_maps(home / "résultat 1", month)
    assert not [path for path in home.rglob("*") if re.search(FORBIDDEN, path.name, re.IGNORECASE)]


def test_a_file_that_is_held_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "in use")] * 2, type(tmp_path).replace

    def held(self, target):
        if refusals:
            raise refusals.pop()
        return replace(self, target)

    monkeypatch.setattr(atomic, "_PAUSES", (0, 0, 0))
    monkeypatch.setattr(type(tmp_path), "replace", held)
    assert atomic.write_bytes(tmp_path / "a", b"new").read_bytes() == b"new"
