"""What stops a command gets one message, valid JSON, and never the status of an unsafe plan."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import highspy
import pytest

import firmgrid
from firmgrid.api import solve as api

EXAMPLES = Path(__file__).parents[2] / "examples"
DAY = EXAMPLES / "day.toml"
SCHEDULE = ("schedule", DAY, "--soc", 0.6, "--start", "2016-05-01T00:00")
INSTALLED = ("--set", "battery.packs=21", "--set", "pv.arrays=16")
linux = pytest.mark.skipif(sys.platform != "linux", reason="limits memory as Linux does")

LONG_CASE = """
time = { timezone = "UTC", start = "2020-01-01", end = "2023-10-01", step_minutes = 1 }
load = { value = 20, periods = [{ from = "17:00", to = "19:00", value = 60 }], error = 0.1 }
battery = { capacity_kwh = { max = 500 }, c_rate = 1, cost_per_kwh = 400 }
grid = { import_limit_kw = 40 }
tariff = { buy = 0.25 }
"""


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    ("name", "broken"),
    [
        ("run", raising(RuntimeError("out of order"))),
        ("getModelStatus", lambda _: highspy.HighsModelStatus.kSolveError),
    ],
)
@pytest.mark.parametrize("arguments", [("solve", DAY), (*SCHEDULE, *INSTALLED)])
def test_a_failure_of_highs_is_unproven(command, monkeypatch, name, broken, arguments):
    monkeypatch.setattr(highspy.Highs, name, broken)
    outcome = command(*arguments, "--json")
    assert outcome.exit_code == 4
    assert "HiGHS stopped" in outcome.json.get("reason", outcome.json.get("error"))


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [("Error in Function::call\nno plugin", 4, "Ipopt stopped"), ("std::bad_alloc", 2, "memory")],
)
def test_a_failure_of_ipopt_is_named(command, monkeypatch, text, status, words):
    monkeypatch.setattr(pytest.importorskip("casadi"), "nlpsol", raising(RuntimeError(text)))
    outcome = command("solve", DAY, "--method", "nlp", "--json")
    assert outcome.exit_code == status
    assert words in outcome.json.get("reason", outcome.json.get("error"))


@pytest.mark.parametrize("error", [MemoryError(), OSError(12, "Cannot allocate memory")])
def test_a_lack_of_memory_while_writing_leaves_the_earlier_result(command, monkeypatch, error):
    command("solve", DAY, "--out", "out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    monkeypatch.setattr(api, "write_result", raising(error))
    outcome = command("solve", DAY, "--out", "out", "--json")
    assert outcome.exit_code == 2
    assert "ran out of memory" in outcome.json["error"]
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def start(folder, *arguments, limit_mb=None, before=""):
    """The real command in its own process. `before` is code to run first."""
    script = f"from firmgrid.cli import main\n{before}\nmain()"
    if limit_mb:
        limit = f"resource.setrlimit(resource.RLIMIT_AS, ({limit_mb} << 20,) * 2)"
        script = f"import resource\n{limit}\n{script}"
    return subprocess.Popen(
        [sys.executable, "-c", script, *map(str, arguments), "--json"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(Path(firmgrid.__file__).parents[1])},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def ending(process):
    try:
        out, err = process.communicate(timeout=120)
    finally:
        process.kill()
    return process.returncode, json.loads(out), err


def instead_of_solving(code):
    return f"import firmgrid.api.solve as api, os, sys, time\napi.solve = lambda *a, **k: {code}"


@linux
@pytest.mark.parametrize("limit_mb", [60, 100, 250, 420, 600])
def test_too_little_memory_is_one_clear_error(tmp_path, limit_mb):
    (tmp_path / "case.toml").write_text(LONG_CASE)
    status, document, err = ending(start(tmp_path, "solve", "case.toml", limit_mb=limit_mb))
    assert (status, err.count("Error: "), "Traceback" in err) == (2, 1, False)
    assert "ran out of memory" in document["error"]
    assert [path.name for path in tmp_path.iterdir()] == ["case.toml"]


@linux
@pytest.mark.parametrize("death", ["os._exit(1)", "os.kill(os.getpid(), 9)"])
def test_a_library_that_ends_the_process_under_a_limit_is_reported(tmp_path, death):
    process = start(tmp_path, "solve", DAY, limit_mb=64_000, before=instead_of_solving(death))
    status, document, _ = ending(process)
    assert status == 2
    assert "ran out of memory" in document["error"]


@linux
def test_a_limit_changes_no_other_status(tmp_path):
    firmgrid.solve(DAY, out=tmp_path / "out", method="scenario", samples=3)
    status, document, _ = ending(start(tmp_path, "verify", "out", "--samples", 0, limit_mb=64_000))
    assert (status, document["robust"]) == (1, False)


@linux
@pytest.mark.parametrize("send", ["kill", "killpg"])
def test_ctrl_c_under_a_limit_is_heeded_once(tmp_path, send):
    waiting = instead_of_solving("[print(file=sys.stderr, flush=True), time.sleep(600)]")
    heeding = "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)"
    process = start(tmp_path, "solve", DAY, limit_mb=64_000, before=f"{heeding}\n{waiting}")
    process.stderr.readline()
    getattr(os, send)(process.pid, signal.SIGINT)
    status, document, err = ending(process)
    assert (status, err) == (130, f"{document['error']}\n")


def test_a_fault_has_a_status_of_its_own(tmp_path):
    status, document, err = ending(start(tmp_path, "solve", DAY, before=instead_of_solving("1/0")))
    assert (status, "Traceback" in err) == (70, True)
    assert "ZeroDivisionError" in document["error"]
