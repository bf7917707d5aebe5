"""The public functions as an editor, a type checker and a notebook see them."""

import inspect
import os
import subprocess
import sys
import typing

import pytest

import gistel
from gistel.config.options import Settings, TableOptions
from gistel.stations.tables.table import Reading
from tests import reference
from tests.helpers import ROOT

FUNCTIONS = [name for name in gistel.__all__ if inspect.isfunction(getattr(gistel, name))]
SCRIPT = """
from datetime import date
from pathlib import Path

import gistel

summary: gistel.Summary = gistel.run(["a", Path("b")], "run", method="published", bbox=(0, 1, 2, 3), every=30)
found: gistel.Scan = gistel.scan("a", start=date(2021, 1, 1), image={"quantity": "counts"})
fetched: gistel.Download = gistel.download("2021-01-01", "2021-01-02", dry_run=True)
steps = gistel.ingest("a", "run", workers=1), gistel.references("run"), gistel.maps("run", aerosol=0.2)
held: gistel.Info = gistel.info("run")
gistel.plot("run", "2021-01-01", variable="dni").savefig("a.png")
page: Path = gistel.atlas("run", "optimal").page
mean = gistel.open_maps("run")["ghi"].mean("time")
kt = gistel.retrieve(gistel.open_reflectance("run")["reflectance"], turbidity=3)["kt"]
tables = [
    gistel.extract("run", "Adrar", tilt=30),
    gistel.pv_yield("run", lat=30, lon=0, tracker=True),
    gistel.typical_year("run", "Adrar"),
    gistel.pixel_series("run", "Adrar"),
    gistel.series("pixel.csv", 30, 0, clock="UTC"),
    gistel.list_models(),
    gistel.run_model("hoyt", "Adrar", temp_air=30),
    gistel.compare_models("station.csv", label="end"),
]
station: gistel.Station = gistel.station("station.csv", units="W/m2")
checked: gistel.Validation = gistel.validate("run", "station.csv", clock="solar")
fit: gistel.FitReport = gistel.fit_model("angstrom_prescott", "station.csv")
bias: float = gistel.score([1.0], [2.0])["mbe"] + gistel.score_by_season(tables[0], tables[1])["all"]["mbe"]
study: gistel.SiteStudy = gistel.site("run", "Adrar", out="adrar", altitude=300)
hours = gistel.open_maps("run")
products = gistel.means(hours, "monthly"), gistel.tilted(hours, 30), gistel.pv_yield(hours)
against: gistel.Comparison = gistel.compare("run", "era5.nc", label="end")
everything: gistel.Demo = gistel.demo()
"""
MISTAKES = """
gistel.run("a", "run", resolutoin=0.1)
gistel.station("station.csv", clok="UTC")
gistel.maps("run", workers="two")
"""
# These libraries are in no type of the script, and would take most of the time.
MYPY_SETTINGS = """
[mypy]
strict = True
follow_imports = silent
[mypy-dask.*,distributed.*,IPython.*,zarr.*,rich.*,typer.*,PIL.*,jinja2.*,tornado.*,aiohttp.*,scipy.*,pytest.*]
follow_imports = skip
"""


@pytest.mark.slow
def test_a_script_passes_strict_mypy_and_its_misspelt_options_do_not(tmp_path):
    assert [name for name in FUNCTIONS if f"gistel.{name}(" not in SCRIPT] == []
    (tmp_path / "script.py").write_text(SCRIPT + MISTAKES)
    (tmp_path / "mypy.ini").write_text(MYPY_SETTINGS)
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "script.py"],
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    errors = [line for line in done.stdout.splitlines() if ": error:" in line]
    assert len(errors) == 3, done.stdout + done.stderr
    for error, name in zip(errors, ["resolutoin", "clok", "workers"], strict=True):
        assert f'"{name}"' in error


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_types_can_be_read_at_run_time(name):
    assert "return" in typing.get_type_hints(getattr(gistel, name))


def test_the_typed_options_are_the_real_ones():
    assert set(Settings.__annotations__) == set(gistel.Config.model_fields)
    assert list(TableOptions.__annotations__) == list(Reading.__annotations__)
    assert "min_elevation : float, optional\n    When the sun is below" in gistel.run.__doc__


def test_every_option_of_the_command_line_has_help():
    for name, command in reference.commands():
        assert [option.name for option in command.params if not option.help] == [], name


def test_the_help_of_a_long_command_has_sections_and_every_option(cli):
    text = cli("run", "--help")[1]
    method = text.partition("\nMethod:\n")[2].partition("\n\n")[0]
    assert "  --cloud-albedo" in method
    assert "  --workers" not in method
    for name, command in reference.commands():
        text = cli(*name.split()[1:], "--help")[1]
        options = [option for option in command.params if option.param_type_name == "option"]
        assert [option.name for option in options if f"\n  {option.opts[0]}" not in text] == [], name


def test_a_notebook_shows_a_result_as_its_report(month):
    from IPython.core.formatters import DisplayFormatter

    held = gistel.info(month)
    assert DisplayFormatter().format(held)[0]["text/plain"] == str(held)
