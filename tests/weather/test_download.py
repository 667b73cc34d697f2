"""Every request here goes to a server of the test's own, on loopback."""

import json
import os
import socket
import threading
import tomllib
from functools import cache
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from firmgrid.errors import InputError
from firmgrid.weather import download
from tests.shared import SHARED, needs_shared
from tests.weather.skies import Sky, per_kw

KEPT = "pvgis_-33.900_151.200.csv"


@cache
def year():
    return Sky(start="2021-01-01", days=365).pvgis().encode()


def aim(monkeypatch, port):
    monkeypatch.setenv(download.SERVICE_VARIABLE, f"http://127.0.0.1:{port}/api")
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(download, "WAITS_SECONDS", (0, 0))


@pytest.fixture
def pvgis(monkeypatch):
    """It gives its `answers` in turn, and lists what it was `asked`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            status, body = server.answers.pop(0)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.answers = [], []
        aim(monkeypatch, server.server_port)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_no_other_test_can_fetch(tmp_path):
    assert os.environ[download.SERVICE_VARIABLE] == "off"
    with pytest.raises(InputError, match="so PVGIS is not asked"):
        download.typical_year(45, 8, tmp_path)


def test_it_is_announced_fetched_once_and_kept_beside_the_case(pvgis, command):
    pvgis.answers = [(200, year())]
    made = command("init", "--location", "-33.9,151.2", "--out", "site/case.toml", "--json")
    assert "Fetching a typical year from http://127.0.0.1" in made.stderr
    assert any("33.90° S, 151.20° E" in note for note in made.json["assumed"])
    case = tomllib.loads(Path("site/case.toml").read_text(encoding="utf-8"))
    assert case["time"]["timezone"] == "Australia/Sydney"
    assert (case["pv"]["output"]["latitude"], case["pv"]["output"]["azimuth"]) == (-33.9, 0)
    solved = command("solve", "site/case.toml", "--set", "time.end=2023-01-03", "--json")
    assert solved.json["status"] == "robust"
    assert "Fetching" not in solved.stderr
    assert pvgis.asked == ["/api/tmy?lat=-33.900&lon=151.200&outputformat=csv"]
    assert (Path("site") / KEPT).read_bytes() == year()


@needs_shared
def test_a_real_answer_gives_the_yield_of_pvwatts(pvgis, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pvgis.answers = [(200, (SHARED / "data/weather/piedmont_pvgis.csv").read_bytes())]
    output = {"latitude": 45, "longitude": 8, "tilt": 30}
    found = per_kw(output, "Europe/Rome", "2025-01-01", "2026-01-01")
    assert found.sum() == pytest.approx(1328.56, rel=0.025)


def test_a_busy_service_is_asked_again(pvgis, tmp_path):
    pvgis.answers = [(429, b""), (529, b""), (200, year())]
    assert download.typical_year(-33.9, 151.2, tmp_path) == tmp_path / KEPT
    assert [path.name for path in tmp_path.iterdir()] == [KEPT]


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([(400, json.dumps({"message": "Location over the sea.\x1b"}).encode())], "over the sea"),
        ([(529, b"")] * 3, "busy"),
        ([(500, b"<html>")], "status 500"),
        ([(200, b"<html>Log in to the hotel's network</html>")], "not a whole year"),
        ([(200, Sky().pvgis().encode())], "not a whole year"),
    ],
)
def test_a_failure_keeps_nothing_and_says_how_to_download(pvgis, tmp_path, answers, message):
    pvgis.answers = list(answers)
    with pytest.raises(InputError, match=f"{message}.*by hand.*lat=-33.900.*{KEPT}") as error:
        download.typical_year(-33.9, 151.2, tmp_path)
    assert "\x1b" not in str(error.value)
    assert len(pvgis.asked) == len(answers)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("listens", [False, True])
def test_offline_or_silent(command, monkeypatch, listens):
    monkeypatch.setattr(download, "TIMEOUT_SECONDS", 0.1)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listens:
            own.listen()
        aim(monkeypatch, own.getsockname()[1])
        made = command("init", "--location", "33.9 S, 151.2 E")
    assert made.exit_code == 2
    assert "cannot be reached" in made.stderr
    assert KEPT in made.stderr
    assert not list(Path().iterdir())
