"""A mock of the Data Store and Data Tailor, with the routes that eumdac's source asks for.

Its refusals follow that source and users' reports: no answer of the live service was seen.
"""

import hashlib
import io
import json
import re
import time
import zipfile
from collections import defaultdict
from contextlib import suppress
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlparse

SECRET, TOKEN = "very-secret", "the-token"
ACTIVE = "QUEUED", "RUNNING"
OPTIONS = '<d><Url type="application/json"><p name="dtstart"/><p name="dtend"/><p name="set"/></Url></d>'


class Server(ThreadingHTTPServer):
    """A product is named by its slot, as 202102011200. `files(name)` gives its members."""

    def __init__(self, files):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files = files
        self.cut = lambda name, chain: next(iter(self.files(name).values()))
        self.slots = [datetime(2021, 2, 1) + timedelta(minutes=30 * i) for i in range(48 * 5)]
        self.faults, self.denied, self.md5 = [], lambda name: False, None
        self.ranges, self.sent, self.tokens, self.token_status = [], 0, 0, 200
        self.jobs, self.orders, self.most_active, self.outcomes = {}, [], 0, []
        self.most_jobs, self.refusal, self.refused = 3, None, 0  # a refusal is a status and its description
        self.hooks = defaultdict(list)  # called once each, after the server has acted and before it answers
        self.whole, self.slowness = self.zipped, 0

    def zipped(self, name):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
            for member, data in self.files(name).items():
                packed.writestr(zipfile.ZipInfo(member), data, zipfile.ZIP_DEFLATED, 1)
        return buffer.getvalue()

    def handle_error(self, *_):
        """A client that hangs up is part of the tests."""


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def answer(self, body, status=200, length=None, headers=(), event=""):
        with suppress(IndexError):
            self.server.hooks[event].pop()()
        body = json.dumps(body).encode() if isinstance(body, dict) else body
        self.send_response(status)
        self.send_header("Content-Length", length or len(body))
        self.send_header("Content-Disposition", 'attachment; filename="../x.zip"')
        for name, value in headers:
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
        self.server.sent += len(body) * (event in ("product", "output"))

    def body(self):
        return self.rfile.read(int(self.headers["Content-Length"])).decode()

    def do_POST(self):
        server, text = self.server, self.body()
        if urlparse(self.path).path.endswith("/token"):
            server.tokens += 1
            return self.answer(
                {"access_token": f"{TOKEN}{server.tokens}", "expires_in": 3600}, server.token_status
            )
        name, chain = re.search(r"MSG4-(\d{12})", text)[1], json.loads(re.search(r"\{.*\}", text)[0])
        refusal = server.refusal
        if sum(job["status"] in ACTIVE for job in list(server.jobs.values())) >= server.most_jobs:
            refusal = (
                500,
                f"You are exceeding your maximum number {server.most_jobs} of queued+running customisations",
            )
        if refusal:
            server.refused += 1
            return self.answer(
                {"status": refusal[0], "title": "Error", "description": refusal[1]}, refusal[0]
            )
        server.orders.append(chain)
        key = f"job{len(server.orders)}"
        server.jobs[key] = {"status": "QUEUED", "name": name, "chain": chain, "looks": 0}
        server.most_active = max(server.most_active, sum(j["status"] in ACTIVE for j in server.jobs.values()))
        return self.answer({"data": [key]}, event="order")

    def do_PUT(self):
        self.server.jobs[self.path.rpartition("/")[2]]["status"] = json.loads(self.body())["status"].upper()
        self.answer({})

    def do_PATCH(self):
        (key,) = json.loads(self.body())["uuids"]
        if self.server.jobs[key]["status"] in (*ACTIVE, "INACTIVE"):
            return self.answer({"description": "Cannot delete a customisation that has not ended"}, 400)
        del self.server.jobs[key]
        return self.answer({}, event="delete")

    def do_GET(self):
        url, server = urlparse(self.path), self.server
        query = {key: values[0] for key, values in parse_qs(url.query).items()}
        if url.path.startswith("/epcs"):
            return self.tailor(url.path.split("/")[2:], query)
        if url.path.endswith("osdd"):
            return self.answer(OPTIONS.encode())
        if url.path.endswith("/os"):
            slots = [slot for slot in server.slots if query["dtstart"] <= slot.isoformat() <= query["dtend"]]
            page = slots[int(query["si"]) :][: int(query["c"])]
            return self.answer({"totalResults": len(slots), "features": list(map(self.feature, page))})
        return self.product(url.path.removesuffix("/entry")[-12:], query.get("name"))

    def tailor(self, path, query):
        jobs = self.server.jobs
        if path == ["download"]:
            job = jobs[query["path"].partition("/")[0]]
            return self.answer(self.server.cut(job["name"], job["chain"]), event="output")
        if path == ["customisations"]:
            return self.answer(
                {"data": [{"id": key, "status": job["status"]} for key, job in list(jobs.items())]}
            )
        job = jobs[path[1]]
        if path[2:] == ["log"]:
            return self.answer(
                {"log_content": f"2021-03-01 10:00:00,403 - INFO - Start\n{job.get('log', '')}"}
            )
        job["looks"] += 1
        if job["status"] == "QUEUED":
            job["status"] = "RUNNING"
        if job["looks"] > self.server.slowness and job["status"] == "RUNNING":
            job["status"], job["log"] = self.server.outcomes.pop(0) if self.server.outcomes else ("DONE", "")
        outputs = [f"{path[1]}/cut.nat"]
        return self.answer({path[1]: {"status": job["status"], "output_products": outputs}}, event="look")

    def product(self, name, entry):
        server = self.server
        fault = 403 if server.denied(name) else server.faults.pop(0) if server.faults else None
        server.ranges.append(self.headers["Range"])
        if isinstance(fault, float):
            return self.answer(
                {"message": {"reason": "Quota", "retryAfter": 1000 * (time.time() + fault)}}, 429
            )
        if isinstance(fault, int):
            return self.answer(
                {"message": {"reason": f"Maximum number of connections exceeded {TOKEN}{server.tokens}"}},
                fault,
            )
        body = server.files(name)[entry] if entry else server.whole(name)
        if not self.headers["Range"] or fault == "ignore":
            status, headers = 200, []
        else:
            first, last = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers["Range"]).groups()
            start, stop = int(first), int(last or len(body) - 1) + 1
            shift = {"other": 5000, "lying": 5000}.get(fault, 0)
            told = start + shift * (fault == "other")
            status, headers = 206, [("Content-Range", f"bytes {told}-{told + stop - start - 1}/{len(body)}")]
            body = body[start + shift : stop + shift]
        if fault in ("cut", "stall"):
            self.answer(body[:1000], status, len(body), headers)
            return time.sleep(1.5 * (fault == "stall"))
        return self.answer(
            bytes(body)[::-1] if fault == "corrupt" else body, status, None, headers, "product"
        )

    def feature(self, slot):
        body = self.server.whole(name := f"{slot:%Y%m%d%H%M}")
        properties = {
            "parentIdentifier": "",
            "date": f"{slot:%FT%H:%M}:10.1Z/{slot:%FT%H:%M}:59.1Z",
            "updated": "2021-03-01T00:00:00Z",
            "extraInformation": {"md5": self.server.md5 or hashlib.md5(body).hexdigest()},
            "links": {"sip-entries": [{"title": title} for title in self.server.files(name)]},
            "productInformation": {"size": len(body) // 1024},
        }
        return {"id": f"MSG4-{name}", "geometry": None, "properties": properties}
