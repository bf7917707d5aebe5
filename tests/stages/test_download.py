"""The real eumdac against a mock Data Store on loopback."""

import hashlib
import io
import json
import logging
import threading
import time
import zipfile
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlparse

import pytest

import gistel
from gistel import GistelError
from gistel.eumetsat import datastore
from tests.helpers import BBOX, days_of, images

SECRET, TOKEN = "very-secret", "the-token"
NOON = {"start": "2021-02-01T12:00", "end": "2021-02-01T12:00"}
OPTIONS = '<d><Url type="application/json"><p name="dtstart"/><p name="dtend"/><p name="set"/></Url></d>'


class Store(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def answer(self, body, status=200, length=None):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Length", length or len(body))
        self.send_header("Content-Disposition", 'attachment; filename="../x.zip"')
        self.end_headers()
        self.wfile.write(body)

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.server.tokens += 1
        self.answer(
            {"access_token": f"{TOKEN}{self.server.tokens}", "expires_in": 3600}, self.server.token_status
        )

    def do_GET(self):
        url, server = urlparse(self.path), self.server
        query = {key: values[0] for key, values in parse_qs(url.query).items()}
        if url.path.endswith("osdd"):
            return self.answer(OPTIONS.encode())
        if url.path.endswith("/os"):
            slots = [slot for slot in server.slots if query["dtstart"] <= slot.isoformat() <= query["dtend"]]
            page = slots[int(query["si"]) :][: int(query["c"])]
            return self.answer({"totalResults": len(slots), "features": list(map(self.feature, page))})
        body = server.body(url.path[-12:])
        fault = server.faults.pop(0) if server.faults else None
        server.ranges.append(self.headers["Range"])
        if isinstance(fault, int):
            return self.answer(
                {"message": {"reason": f"Maximum number of connections exceeded {TOKEN}"}}, fault
            )
        if fault in ("cut", "stall"):
            self.answer(body[:1000], length=len(body))
            return time.sleep(1.5 * (fault == "stall"))
        start = int((self.headers["Range"] or "bytes=0-")[6:-1])
        return self.answer(body[::-1] if fault == "corrupt" else body[start:], 206 if start else 200)

    def feature(self, slot):
        body = self.server.body(name := f"{slot:%Y%m%d%H%M}")
        properties = {
            "parentIdentifier": "",
            "date": f"{slot:%FT%H:%M}:10.1Z/{slot:%FT%H:%M}:59.1Z",
            "updated": "2021-03-01T00:00:00Z",
            "extraInformation": {"md5": hashlib.md5(body).hexdigest()},
            "links": {"sip-entries": []},
            "productInformation": {"size": len(body) // 1024},
        }
        return {"id": f"MSG4-{name}", "geometry": None, "properties": properties}


@pytest.fixture
def store(archive, monkeypatch, tmp_path):
    pytest.importorskip("eumdac")
    bodies = {}
    for path in days_of(archive, 0, 1)[0].iterdir():
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
            packed.write(path, path.name)
        bodies[str(int(path.name[24:36]) - 12)] = buffer.getvalue()
    server = ThreadingHTTPServer(("127.0.0.1", 0), Store)
    server.slots = [datetime(2021, 2, 1) + timedelta(minutes=30 * i) for i in range(48 * 5)]
    server.body = lambda n: bodies.get(n, b"x" * 2048)
    server.faults = []
    server.ranges = []
    server.tokens = 0
    server.token_status = 200
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("GISTEL_DATA_STORE", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("EUMDAC_CONFIG_DIR", str(tmp_path))
    monkeypatch.delenv("EUMETSAT_CONSUMER_KEY", raising=False)
    (tmp_path / "credentials").write_text(f"key,{SECRET}")
    monkeypatch.setattr(datastore, "FIRST_PAUSE", 0)
    monkeypatch.setattr(datastore, "TIMEOUT", 1)
    yield server
    server.shutdown()
    server.server_close()


def test_a_dry_run_pages_and_keeps_daylight(store):
    every, hourly = (
        gistel.download("2021-02-01", "2021-02-05", dry_run=True, hourly=flag) for flag in (False, True)
    )
    assert (
        5 * 22 <= every.wanted <= 5 * 26
        and 5 * 11 <= hourly.wanted <= 5 * 13
        and every.size > 0
        and not store.ranges
    )
    with pytest.raises(GistelError, match="has no daylight slot"):
        gistel.download("2020-01-01", "2020-01-02", dry_run=True)


@pytest.mark.parametrize("faults", [[401], [429, 429], [500], ["cut"], ["stall"], ["corrupt"]])
def test_passing_faults_are_overcome(store, tmp_path, faults):
    store.faults = list(faults)
    assert gistel.download(**NOON, out=tmp_path / "out").fetched == 1
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [store.body("202102011200")]
    assert store.ranges[-1] == (
        "bytes=1000-" if faults[0] in ("cut", "stall") else None
    ) and store.tokens == 1 + (faults == [401])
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
    assert status == 1 and message in errors and len(store.ranges) <= datastore.ATTEMPTS
    assert not any(secret in out + errors + caplog.text for secret in (SECRET, TOKEN))


def test_each_file_is_ingested_then_deleted(store, month, tmp_path):
    settings = {
        "start": "2021-02-01T09:00",
        "end": "2021-02-01T14:00",
        "ingest": tmp_path / "run",
        "config": gistel.Config(bbox=BBOX, resolution=0.1),
    }
    assert gistel.download(**settings).fetched == 11 and gistel.download(**settings).already == 11
    assert images(tmp_path / "run").equals(images(month).sel(time=slice(settings["start"], settings["end"])))
    assert not list(tmp_path.rglob("*.zip")) and SECRET not in (tmp_path / "run/run.json").read_text()


def test_absent_products_do_not_bar_the_later_ones(store, tmp_path):
    store.faults = [404] * 12
    with pytest.raises(GistelError, match="12 slots failed"):
        gistel.download("2021-02-01T08:00", "2021-02-01T16:00", tmp_path / "out")
    assert len(list((tmp_path / "out").iterdir())) == 17 - 12


def test_unusable_files_stop_a_download_but_not_the_next(store, tmp_path):
    sound = store.body
    store.body = lambda name: b"x" * 2048 if name < "202102011400" else sound(name)
    arguments = "2021-02-01T08:00", "2021-02-01T16:00"
    options = {"ingest": tmp_path / "run", "config": gistel.Config(bbox=BBOX, resolution=0.1)}
    with pytest.raises(GistelError, match="12 files in a row could not be used"):
        gistel.download(*arguments, **options)
    done = gistel.download(*arguments, **options)
    assert (done.already, done.fetched, len(images(tmp_path / "run").time)) == (12, 5, 5)
    assert len(list(tmp_path.rglob("*.zip"))) == 12
