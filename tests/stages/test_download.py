"""The real eumdac against a mock Data Store on loopback."""

import json
import logging
import mmap
import shutil
import subprocess
import sys
import threading
import time
import warnings
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import pytest

import gistel
from gistel import GistelError, UsageError
from gistel.eumetsat import service, tailor
from gistel.satellite import definitions
from gistel.simulate.archive import Archive
from gistel.simulate.fci import FciSlot
from gistel.simulate.native import FULL_DISC, NativeFile
from gistel.stages.download import history
from gistel.store.folder import RunFolder
from tests.helpers import BBOX, ROOT, SMALL_BOX, assert_same_maps, days_of, images
from tests.stages.eumetsat import SECRET, TOKEN, Server

NOON = {"start": "2021-02-01T12:00", "end": "2021-02-01T12:00"}
MORNING = {"start": "2021-02-01T09:00", "end": "2021-02-01T11:30"}
SMALL = gistel.Config(bbox=BBOX, resolution=0.1)
THEIRS = {"status": "DONE", "name": "of the user", "looks": 0}


@pytest.fixture
def store(archive, monkeypatch, tmp_path):
    pytest.importorskip("eumdac")
    paths = {str(int(path.name[24:36]) - 12): path for path in days_of(archive, 0, 1)[0].iterdir()}
    server = Server(lambda name: {"a.nat": paths[name].read_bytes() if name in paths else b"x" * 2048})
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("GISTEL_DATA_STORE", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("EUMDAC_CONFIG_DIR", str(tmp_path))
    monkeypatch.delenv("EUMETSAT_CONSUMER_KEY", raising=False)
    (tmp_path / "credentials").write_text(f"key,{SECRET}")
    monkeypatch.setattr(service, "FIRST_PAUSE", 0)
    monkeypatch.setattr(tailor, "FIRST_LOOK", 0.01)
    yield server
    server.shutdown()
    server.server_close()


def test_a_dry_run_pages_and_keeps_daylight(store):
    every, hourly = (
        gistel.download("2021-02-01", "2021-02-05", dry_run=True, hourly=flag) for flag in (False, True)
    )
    assert 5 * 22 <= every.wanted <= 5 * 26
    assert 5 * 11 <= hourly.wanted <= 5 * 13
    assert every.size > 0
    assert not store.ranges
    with pytest.raises(GistelError, match="has no daylight slot"):
        gistel.download("2020-01-01", "2020-01-02", dry_run=True)


@pytest.mark.parametrize("faults", [[401], [429, 429], [500], ["cut"], ["stall"], ["corrupt"]])
def test_passing_faults_are_overcome(store, tmp_path, faults, monkeypatch):
    monkeypatch.setattr(service, "TIMEOUT", 1)
    store.faults = list(faults)
    assert gistel.download(**NOON, out=tmp_path / "out").fetched == 1
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [store.whole("202102011200")]
    assert store.ranges[-1] == ("bytes=1000-" if faults[0] in ("cut", "stall") else None)
    assert store.tokens == 1 + (faults == [401])
    assert gistel.download(**NOON, out=tmp_path / "out").already == 1


@pytest.mark.parametrize(
    "code, message",
    [
        (401, "credentials"),
        (403, "licence"),
        (429, "too many requests"),
        (500, "answered 500"),
        (0, "credentials"),
    ],
)
def test_lasting_faults_end_in_a_message_without_secrets(store, tmp_path, cli, caplog, code, message):
    store.faults = [code] * 99
    store.token_status = 200 if code else 401
    caplog.set_level(logging.DEBUG)
    status, out, errors = cli(
        "download", "--start", NOON["start"], "--end", NOON["end"], "--out", tmp_path / "out"
    )
    assert status == 1
    assert message in errors
    assert len(store.ranges) <= service.THROTTLED_ATTEMPTS
    assert code == 0 or "Maximum number of connections exceeded" in errors
    assert not any(secret in out + errors + caplog.text for secret in (SECRET, TOKEN))


def test_each_file_is_ingested_then_deleted(store, month, tmp_path):
    settings = {
        "start": "2021-02-01T09:00",
        "end": "2021-02-01T14:00",
        "ingest": tmp_path / "run",
        "config": gistel.Config(bbox=BBOX, resolution=0.1),
    }
    assert gistel.download(**settings).fetched == 11
    assert gistel.download(**settings).already == 11
    assert images(tmp_path / "run").equals(images(month).sel(time=slice(settings["start"], settings["end"])))
    assert not list(tmp_path.glob("run/state/incoming/*"))
    assert SECRET not in (tmp_path / "run/run.json").read_text()


def test_a_download_brings_back_images_that_were_deleted(store, tmp_path):
    order = MORNING | {"ingest": tmp_path / "run", "config": SMALL}
    gistel.download(**order)
    next(tmp_path.glob("run/reflectance/*/*/1000*")).unlink()
    done = gistel.download(**order)
    assert (done.already, done.fetched) == (5, 1)


def test_the_downloads_of_format_2_are_known_by_their_images(tmp_path):
    run = shutil.copytree(ROOT / "tests/fixtures/run_v2", tmp_path / "run")
    names = [f"MSG4-SEVI-MSG15-0100-NA-20210201{hour}1243.000000000Z" for hour in (10, 11)]
    (run / "state/downloads.json").write_text(json.dumps(dict.fromkeys(names, True)))
    gistel.references(run, workers=1)
    next(run.glob("reflectance/*/*/1000*")).unlink()
    assert history.look_up(RunFolder(run), names, SMALL) == {names[1]: True}


def test_absent_products_do_not_bar_the_later_ones(store, tmp_path):
    store.faults = [404] * 12
    with pytest.raises(GistelError, match="12 slots failed"):
        gistel.download("2021-02-01T08:00", "2021-02-01T16:00", tmp_path / "out")
    assert len(list((tmp_path / "out").iterdir())) == 17 - 12


def test_unusable_files_stop_a_download_but_not_the_next(store, tmp_path):
    sound = store.files
    store.files = lambda name: {"a.nat": b"x" * 2048} if name < "202102011400" else sound(name)
    arguments = "2021-02-01T08:00", "2021-02-01T16:00"
    options = {"ingest": tmp_path / "run", "config": gistel.Config(bbox=BBOX, resolution=0.1)}
    with pytest.raises(GistelError, match="12 files in a row could not be used"):
        gistel.download(*arguments, **options)
    done = gistel.download(*arguments, **options)
    assert (done.already, done.fetched, len(images(tmp_path / "run").time)) == (12, 5, 5)
    assert len(list(tmp_path.rglob("*.zip"))) == 12


@pytest.mark.slow
def test_the_three_ways_give_the_same_national_maps(store, tmp_path, cli):
    slot = datetime(2021, 2, 1, 12)
    whole, cut = (Archive(tmp_path / f"{full}", full_disc=full).write(slot) for full in (True, False))
    with whole.open("rb") as file:
        data = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    store.slots, store.files, store.whole = [slot], lambda _: {"a.nat": data}, cache(store.zipped)
    store.cut = lambda *_: cut.read_bytes()
    planned, sent = gistel.download(**NOON, dry_run=True).volumes, {}
    for via in ("whole", None, "tailor"):
        store.sent = 0
        done = gistel.download(
            **NOON, ingest=tmp_path / str(via), via=via, config=gistel.Config(resolution=0.1)
        )
        sent[via or "range"] = done.received
        assert done.received == store.sent
        gistel.references(tmp_path / str(via), pictures=False)
        gistel.maps(tmp_path / str(via), geotiff=False, models="none")
        assert_same_maps(tmp_path / str(via), tmp_path / "whole")
    assert sent["range"] < 45e6
    assert sent["tailor"] < 2e6
    assert planned == pytest.approx(sent, rel=0.05)
    (chain,) = store.orders
    assert chain["roi"] == {"NSWE": [37.3, 18.8, -9.1, 12.1]}
    assert chain["filter"] == {"bands": ["channel_1"]}
    assert (
        "--via tailor: about 1."
        in cli("download", "--start", "2021-02-01", "--end", "2021-02-01", "--dry-run")[1]
    )


def test_hrv_comes_by_range_and_not_by_tailor(store, tmp_path):
    file = NativeFile(datetime(2021, 2, 1, 12), tuple(definitions.channel_names()), FULL_DISC)
    path = file.write(tmp_path / "a.nat", np.full((300, 300), 300), 9030, 5180, "HRV")
    with path.open("r+b") as opened:
        data = mmap.mmap(opened.fileno(), 0)
    lines = np.frombuffer(data, definitions.line_type(file.channels, 3712, 5568), 3712, 450_400)
    lines["visir"]["lineno"][3000:3120] = np.arange(3001, 3121)[:, None]
    store.slots, store.files, store.whole = [file.slot], lambda _: {"a.nat": memoryview(data)}, lambda _: b"-"
    config = gistel.Config(bbox=BBOX, resolution=0.1, channel="HRV")
    gistel.download(**NOON, ingest=tmp_path / "run", config=config)
    assert images(tmp_path / "run").reflectance.notnull().all()
    with pytest.raises(UsageError, match="--via range"):
        gistel.download(**NOON, ingest=tmp_path / "run", via="tailor")


@pytest.mark.slow
@pytest.mark.parametrize(
    "faults", [["ignore"], [None, "other"], ["lying"], [None, "lying"], [None, "corrupt"], [416], [501] * 5]
)
def test_a_range_that_is_not_served_is_noticed(store, month, tmp_path, faults):
    store.faults = list(faults)
    done = gistel.download(**NOON, ingest=tmp_path / "run", config=SMALL)
    assert "Whole files were taken" in str(done)
    assert store.ranges[-1] is None
    assert images(tmp_path / "run").equals(images(month).sel(time=[NOON["start"]]))


def test_a_cut_range_is_asked_for_again(store, tmp_path):
    store.faults = [None, "cut"]
    assert "Whole files" not in str(gistel.download(**NOON, out=tmp_path / "out", via="range", config=SMALL))
    assert store.ranges[1] == store.ranges[2]
    assert gistel.scan(tmp_path / "out", SMALL).slots == 1


def test_the_wait_that_the_server_asks_for_is_kept(store, tmp_path, monkeypatch):
    pauses = []
    monkeypatch.setattr(service.Service, "pause", lambda _, seconds: pauses.append(seconds))
    store.faults = [300.0] * 15
    assert gistel.download(**NOON, out=tmp_path / "out").fetched == 1
    assert [pause for pause in pauses if pause] == pytest.approx([300] * 15, abs=5)
    store.faults = [86400.0]
    with pytest.raises(GistelError, match="asks to wait 1440 minutes"):
        gistel.download(**NOON, out=tmp_path / "other")


def test_denied_products_end_a_download_only_if_all_are(store, tmp_path):
    day = "2021-02-01T08:00", "2021-02-01T16:00", tmp_path / "out"
    store.denied = lambda name: True
    with pytest.raises(GistelError, match=r"every product.*licence.*legacy.*gistel run FOLDER"):
        gistel.download(*day)
    assert len(store.ranges) == 13
    store.denied = lambda name: name < "202102011400"
    with pytest.raises(GistelError, match="12 slots failed"):
        gistel.download(*day)
    assert len(list((tmp_path / "out").iterdir())) == 5


def test_a_stale_checksum_costs_one_transfer(store, tmp_path):
    store.md5 = "0" * 32
    assert "another MD5" in str(gistel.download(**NOON, out=tmp_path / "out"))
    assert len(store.ranges) == 1
    store.whole = lambda name: b"damaged"
    with pytest.raises(GistelError, match="came twice"):
        gistel.download(**NOON, out=tmp_path / "other")
    assert len(store.ranges) == 3


@pytest.mark.parametrize("target", ["out", "ingest"])
def test_an_hour_takes_the_neighbour_of_a_flagged_slot(store, tmp_path, target):
    flagged = NativeFile(datetime(2021, 2, 1, 10), box=SMALL_BOX, flagged=True)
    path, sound = flagged.write(tmp_path / "a", np.full((68, 72), 200), 3025, 1741), store.files
    store.files = lambda name: {"a.nat": path.read_bytes()} if name == "202102011000" else sound(name)
    store.denied = lambda name: name == "202102011100"
    order = MORNING | {"hourly": True, "config": SMALL, target: tmp_path / target}
    assert "2021-02-01T10:30 stands in for 2021-02-01T10:00: flagged" in str(gistel.download(**order))
    assert gistel.download(**order).already == 3
    if target == "out":
        gistel.ingest(tmp_path / "out", tmp_path / "ingest", SMALL, workers=1)
    assert images(tmp_path / "ingest").time.dt.strftime("%H%M").values.tolist() == ["0900", "1030", "1130"]


@pytest.mark.slow
def test_tailor_keeps_to_the_limit_and_leaves_the_users_jobs(store, tmp_path):
    theirs = {"a": dict(THEIRS), "b": THEIRS | {"status": "RUNNING"}}
    store.jobs, store.slowness = {key: dict(job) for key, job in theirs.items()}, 1
    assert gistel.download(**MORNING, out=tmp_path / "out", via="tailor", config=SMALL).fetched == 6
    assert store.jobs == theirs
    assert store.most_active == 3
    assert len(list((tmp_path / "out").iterdir())) == 6


@pytest.mark.slow
def test_tailor_waits_for_a_lower_limit_of_the_server(store, tmp_path):
    store.most_jobs, store.slowness = 1, 1
    assert gistel.download(**MORNING, out=tmp_path / "out", via="tailor", config=SMALL).fetched == 6
    assert store.refused > 0
    assert not store.jobs


def test_failed_and_inactive_jobs_are_ordered_again(store, tmp_path):
    store.outcomes = [("FAILED", "ERROR - lost"), ("INACTIVE", "")]
    assert gistel.download(**NOON, out=tmp_path / "a", via="tailor", config=SMALL).fetched == 1
    assert len(store.orders) == 3
    store.outcomes = [("FAILED", "ERROR - the node was lost")] * 9
    with pytest.raises(GistelError, match=r"failed 5 times.*ERROR - the node was lost"):
        gistel.download(**NOON, out=tmp_path / "b", via="tailor", config=SMALL)
    assert len(store.orders) == 8
    assert not store.jobs


@pytest.mark.parametrize(
    "refusal, log, message",
    [
        ((400, "msgnative needs more bands"), "", "msgnative needs more bands.*--via range"),
        ((500, "Your user quota is fully used"), "", "quota is fully used.*eumdac tailor delete"),
        (None, "ERROR - The user quota is fully used", "quota is fully used.*eumdac tailor delete"),
        (
            None,
            f"ERROR - 403 Client Error for url ?access_token={TOKEN}1",
            "403 Client Error.*Accept the licence",
        ),
    ],
)
def test_a_refusal_of_tailor_is_quoted_and_ends_the_download_early(store, tmp_path, refusal, log, message):
    store.refusal, store.outcomes = refusal, [("FAILED", log)] * 999
    with pytest.raises(GistelError, match=message) as failure:
        gistel.download("2021-02-01", "2021-02-05", tmp_path / "out", via="tailor", config=SMALL)
    assert store.refused + len(store.orders) <= (13 if "403" in log else 6)  # of more than a hundred slots
    assert TOKEN not in str(failure.value)
    assert not store.jobs


def test_a_denied_product_of_the_last_hour_is_not_blamed_on_the_licence(store, tmp_path):
    slot = datetime.now(UTC).replace(tzinfo=None, second=0, microsecond=0) - timedelta(minutes=30)
    slot = slot.replace(minute=slot.minute // 15 * 15)
    store.slots, store.denied = [slot], lambda name: True
    noon_longitude = (360 - 15 * slot.hour) % 360 - 180
    in_daylight = gistel.Config(bbox=(noon_longitude, 0, noon_longitude + 1, 1))
    with pytest.raises(GistelError, match="less than an hour old") as failure:
        gistel.download(slot, slot, tmp_path / "out", config=in_daylight)
    assert "licence" not in str(failure.value)


def test_a_download_takes_the_region_as_run_does(store, tmp_path, cli):
    period = "--start", NOON["start"], "--end", NOON["end"]
    assert (
        cli("download", *period, "--ingest", tmp_path / "run", "--boundary", "Blida", "--resolution", 0.1)[0]
        == 0
    )
    assert images(tmp_path / "run").sizes["lon"] < 12


def test_every_thins_a_download(store):
    assert gistel.download(**MORNING, dry_run=True, every=90).wanted == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "via, event",
    [*(("tailor", event) for event in ("order", "look", "output", "delete")), ("range", "product")],
)
def test_a_kill_loses_nothing_and_leaves_no_job_unnamed(store, month, tmp_path, via, event):
    (tmp_path / "c.toml").write_text(f"bbox = {list(BBOX)}\nresolution = 0.1")
    order = MORNING | {"ingest": tmp_path / "run", "via": via, "config": tmp_path / "c.toml"}
    words = [word for name, value in order.items() for word in (f"--{name}", str(value))]

    def kill():
        store.jobs["new"] = dict(THEIRS)
        process.kill()
        process.wait()

    store.hooks[event] += [kill, lambda: None]
    process = subprocess.Popen(
        [sys.executable, "-m", "gistel", "download", *words], stderr=subprocess.DEVNULL
    )
    assert process.wait(120) != 0
    time.sleep(0.1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        gistel.download(**order)
    # Nothing that the service is known to tell shows whose a job is, if the kill came while it was ordered.
    orphans = store.jobs.keys() - {"new"}
    assert "new" in store.jobs
    assert len(orphans) <= 1
    assert all(key in " ".join(str(warning.message) for warning in caught) for key in orphans)
    assert len(store.orders) == (6 + len(orphans) if via == "tailor" else 0)
    assert images(tmp_path / "run").equals(images(month).sel(time=slice(*MORNING.values())))
    assert not list(tmp_path.glob("run/state/incoming/*"))


def test_fci_comes_by_the_regions_chunks(store, tmp_path):
    slot = FciSlot(datetime(2021, 2, 1, 12))
    files = {slot.name(chunk): b"\x89HDF" + bytes(9000) for chunk in range(1, 41)}
    files |= {
        path.name: path.read_bytes() for path in slot.write(tmp_path, np.full((210, 160), 0.2), 9070, 5740)
    }
    store.slots, store.files = [slot.slot], lambda _: files
    gistel.download(**NOON, service="mtg", ingest=tmp_path / "run", config=SMALL)
    assert len(store.ranges) <= 3
    np.testing.assert_allclose(images(tmp_path / "run").reflectance, 0.2, atol=1e-3)


def test_other_settings_give_a_product_another_try(store, tmp_path):
    path = NativeFile(datetime(2021, 2, 1, 12), box=SMALL_BOX, flagged=True).write(
        tmp_path / "a", np.full((68, 72), 200), 3025, 1741
    )
    store.files = lambda _: {"a.nat": path.read_bytes()}
    assert "--use-flagged" in str(gistel.download(**NOON, ingest=tmp_path / "run", config=SMALL))
    gistel.download(
        **NOON, ingest=tmp_path / "run", config=gistel.Config(**SMALL.model_dump() | {"use_flagged": True})
    )
    assert len(images(tmp_path / "run").time) == 1
    assert len(store.ranges) == 3
    for box in (BBOX, (2.6, 36, 3, 36.5)):
        assert gistel.download(
            **NOON, out=tmp_path / "out", via="range", config=gistel.Config(bbox=box)
        ).fetched


def test_absent_products_are_not_held_against_ranges(store, tmp_path):
    store.faults = [404] * 8
    with pytest.raises(GistelError, match="4 slots failed") as failure:
        gistel.download(**MORNING, ingest=tmp_path / "run", config=SMALL, connections=1)
    assert "Whole files" not in str(failure.value)
    assert store.ranges[-1]


def test_an_answer_of_tailor_that_is_no_image_is_a_failure(store, tmp_path):
    store.cut = lambda *_: b"<html>Maintenance</html>"
    with pytest.raises(GistelError, match="something else than an image"):
        gistel.download(**NOON, ingest=tmp_path / "run", via="tailor", config=SMALL)
    assert not store.jobs


def test_a_download_without_credentials_says_how_to_set_them(store, tmp_path):
    (tmp_path / "credentials").unlink()
    with pytest.raises(UsageError, match=r"eumdac set-credentials.*legacy.*gistel run FOLDER"):
        gistel.download(**NOON, dry_run=True)


def test_credentials_go_over_plain_http_only_to_the_usual_names_of_this_machine(store, monkeypatch):
    monkeypatch.setenv("GISTEL_DATA_STORE", f"http://127.1:{store.server_port}")  # the mock, in short
    with pytest.raises(UsageError, match="must be an https address"):
        gistel.download(**NOON, dry_run=True)
    assert store.tokens == 0


def test_a_download_without_eumdac_names_the_extra(store, monkeypatch):
    monkeypatch.setitem(sys.modules, "eumdac", None)
    with pytest.raises(GistelError, match=r"pip install .*\[download\]"):
        gistel.download(**NOON, dry_run=True)


def test_a_range_with_a_wrong_trailer_is_noticed(store, tmp_path):
    sound = store.files("202102011200")["a.nat"]
    of_another_day = NativeFile(datetime(2021, 3, 1, 12)).trailer().tobytes()
    store.files = lambda name: {"a.nat": sound[: -len(of_another_day)] + of_another_day}
    assert "not this slot's trailer" in str(gistel.download(**NOON, ingest=tmp_path / "run", config=SMALL))


def test_a_damaged_journal_of_tailor_is_named(store, tmp_path):
    (tmp_path / tailor.JOURNAL).write_text("[1, 2")
    with pytest.raises(GistelError, match=r"is damaged.*eumdac tailor list"):
        gistel.download(**NOON, out=tmp_path, via="tailor", config=SMALL)


@pytest.mark.parametrize("most_jobs, cause", [(3, "did not finish in an hour"), (0, "no room for an hour")])
def test_tailor_is_not_waited_for_without_end(store, tmp_path, monkeypatch, most_jobs, cause):
    monkeypatch.setattr(tailor, "LONGEST_JOB", 0.3)
    store.most_jobs, store.slowness = most_jobs, 10**6
    with pytest.raises(GistelError, match=cause):
        gistel.download(**NOON, out=tmp_path / "out", via="tailor", config=SMALL)
    assert not store.jobs
