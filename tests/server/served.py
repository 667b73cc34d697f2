"""`firmgrid serve` on a free port of loopback, and a client for it."""

import http.client
import json
import subprocess
import sys
import time
from contextlib import closing
from typing import Any, NamedTuple
from urllib.parse import urlencode, urlsplit

SMALL = """\
# The workshop's evening peak.
name = "Workshop"
currency = "EUR"

[time]
timezone = "UTC"
start = 2025-03-03
end = 2025-03-04

[load]
value = 20  # From the bill.
periods = [{ from = "17:00", to = "19:00", value = 60 }]
error = 0.1

[battery]
capacity_kwh = { min = 0, max = 500 }  # What the room holds.
c_rate = 1
cost_per_kwh = 400
charge_efficiency = 1
discharge_efficiency = 1

[grid]
import_limit_kw = 40

[tariff]
buy = 0.25
"""
"""Two hours at 66 kW behind 40 kW need 52 kWh."""


class Answer(NamedTuple):
    status: int
    body: bytes
    headers: Any

    @property
    def json(self):
        return json.loads(self.body)


class Served:
    def __init__(self, folder, *flags, port=0):
        command = [sys.executable, "-m", "firmgrid", "serve", folder, "--json", "--port", str(port)]
        self.folder = folder
        self.process = subprocess.Popen([*command, *flags], stdout=subprocess.PIPE, text=True)
        lines = []
        for line in self.process.stdout:
            lines.append(line)
            if line == "}\n":
                break
        self.url = json.loads("".join(lines))["url"]
        self.port = urlsplit(self.url).port

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.communicate()

    def connection(self):
        return closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=300))

    def ask(self, method, route, body=None, headers=None, **query):
        headers = dict(headers or {})
        if isinstance(body, dict):
            body, headers["Content-Type"] = json.dumps(body), "application/json"
        with self.connection() as connection:
            connection.request(method, f"{route}?{urlencode(query)}", body, headers)
            response = connection.getresponse()
            return Answer(response.status, response.read(), response.headers)

    def write(self, name, text):
        (path := self.folder / name).parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def solve(self, case):
        return self.ask("POST", "/page/solve", {"case": case}).json

    def until(self, job, wanted=lambda job: job["state"] not in ("waiting", "running")):
        deadline = time.monotonic() + 600
        while not wanted(job := self.ask("GET", "/page/solve", name=job["id"]).json):
            assert job["state"] in ("waiting", "running"), job
            assert time.monotonic() < deadline, job
            time.sleep(0.03)
        return job
