"""A hard exit after each rename and each write of the ledger, and then the same command."""

import itertools
import json
import os
import shutil
from datetime import date

import pytest

import gistel
from gistel.store import atomic
from gistel.store.ledger import Ledger
from tests.helpers import ROOT
from tests.stages.histories import TINY, assert_same_outputs, outputs, write_archive

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not hasattr(os, "fork"), reason="forks a process for each kill"),
    pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning"),
]
KILLED = 77


def is_killed(command, after):
    """Run a command in a process that exits hard after that many writes. False if it ends before."""
    if pid := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        assert status in (0, KILLED)
        return status == KILLED
    writes = itertools.count(1)

    def mortal(write):
        def call(*arguments):
            write(*arguments)
            if next(writes) == after:
                os._exit(KILLED)

        return call

    atomic._rename, Ledger._write = mortal(atomic._rename), mortal(Ledger._write)
    try:
        command()
        os._exit(0)
    finally:
        os._exit(1)


def killed_copies(run, command, share=0, shares=1):
    """A copy of `run` for each point at which `command` can be killed in it."""
    for after in itertools.count(1 + share, shares):
        copy = shutil.copytree(run, run.with_name("killed"))
        if not is_killed(lambda copy=copy: command(copy), after):
            assert after > 5
            return
        yield copy
        shutil.rmtree(copy)


@pytest.mark.parametrize("share", range(2))
def test_an_update_that_is_killed_anywhere_ends_equal_to_one_that_is_not(tmp_path, share):
    options = TINY | {"geotiff": True, "models": "hoyt"}
    images = write_archive(tmp_path / "in", [date(2021, 2, 2)])
    gistel.run(images[:2], tmp_path / "run", **options)
    images[0].write_bytes(images[0].read_bytes()[:1000])
    write_archive(tmp_path / "other", [date(2021, 2, 2)], seed=5)[1].replace(images[1])

    def update(run):
        gistel.run(tmp_path / "in", run, **options, aerosol=0.5)

    update(shutil.copytree(tmp_path / "run", tmp_path / "whole"))
    expected = outputs(tmp_path / "whole")
    for run in killed_copies(tmp_path / "run", update, share, 2):
        update(run)
        assert_same_outputs(run, expected)
        assert (run / "run.json").read_bytes() == (tmp_path / "whole/run.json").read_bytes()
        assert not [*run.rglob("*.part"), *run.glob("state/staging")]


@pytest.mark.parametrize("fixture", ["run_v1", "run_v2"])
def test_a_migration_that_is_killed_anywhere_loses_nothing(tmp_path, fixture):
    old = shutil.copytree(ROOT / "tests/fixtures" / fixture, tmp_path / "run")
    listed = json.loads((old / "run.json").read_bytes())["inputs"]
    series = gistel.extract(old, "Algiers")
    for run in killed_copies(old, lambda run: gistel.references(run, workers=1)):
        assert gistel.extract(run, "Algiers").equals(series)
        gistel.references(run, workers=1)
        assert gistel.maps(run, workers=1).days_written == 1
        content = json.loads((run / "run.json").read_bytes())
        assert (content["format_version"], content["inputs"]) == (3, listed)
        assert {path.name for path in run.glob("state/*")} <= {"ledger.sqlite", "lock"}
        assert not list(run.glob("reflectance/**/index.json"))


def test_the_advice_after_a_killed_first_run_keeps_its_settings(tmp_path):
    images = write_archive(tmp_path / "in", [date(2021, 2, 2), date(2021, 2, 3)])
    (tmp_path / "run").mkdir()
    for run in killed_copies(
        tmp_path / "run", lambda run: gistel.run(images, run, **TINY, aerosol=0.9), 3, 4
    ):
        if len(list(run.glob("reflectance/*/*/*.slot"))) == len(images):
            gistel.references(run, workers=1)
            gistel.maps(run, workers=1)
            assert gistel.open_maps(run).attrs["aerosol"] == "0.9"
            was_tried = True
    assert was_tried
