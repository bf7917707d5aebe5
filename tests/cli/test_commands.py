import subprocess
import sys

import pytest

from tests.helpers import BBOX, days_of


def test_help_imports_nothing_heavy():
    code = "import sys, gistel.cli; print({'numpy', 'pydantic', 'xarray'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_stages_one_by_one(cli, archive, tmp_path):
    run = tmp_path / "run"
    where = ("--bbox", *BBOX, "--resolution", 0.1, "--workers", 1)
    assert "Meteosat-11" in cli("scan", *days_of(archive, 0, 1))[1]
    assert "Slots used: 2" in cli("ingest", archive.folder / "*01" / "*.nat", "--out", run, *where)[1]
    assert "too thin to trust" in cli("references", run, "--no-pictures")[2]
    assert "Days written: 1" in cli("maps", run, "--models", "none")[1]
    assert cli("extract", run, "--site", "alger", "--variables", "ghi")[1].startswith(
        "time,site,ghi,simulated\n"
    )
    assert cli("extract", run, "--site", "alger", "--reflectance", "--out", tmp_path / "p.csv")[0] == 0
    assert cli("series", tmp_path / "p.csv", "--lat", 36.8, "--lon", 3)[1].startswith(
        "time,rib,rc,rn,kt,ghi_clear,ghi,dni,dhi,aod\n"
    )


def test_the_model_commands(cli, tmp_path):
    assert "hoyt: clear-sky" in cli("model", "list")[1]
    assert (
        cli(
            "model", "run", "hoyt", "--site", "Oran", "--start", "2021-07-17", "--out", tmp_path / "oran.csv"
        )[0]
        == 0
    )
    assert "Clock check: within" in cli("station", tmp_path / "oran.csv", "--label", "middle")[1]
    assert "hoyt" in cli("model", "compare", tmp_path / "oran.csv", "--label", "middle")[1].splitlines()[1]


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("run nowhere --out x", "Nothing is found"),
        ("run . --out x --method best", "robust"),
        ("run . --out x --models hoit", "Did you mean hoyt"),
        ("atlas .", "not a run folder"),
        ("model run hoyt --site Oran --start 2021-01-01 --relative-humidity 60", "Divide a percentage"),
        ("model fit page x.csv", "Cannot read"),
    ],
)
def test_wrong_usage_is_status_2(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    status, _, errors = cli(*arguments.split())
    assert status == 2
    assert message in errors
    assert not list(tmp_path.iterdir())
