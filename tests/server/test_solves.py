import io
import os
import time
import zipfile
from functools import partial

import numpy as np
import pandas as pd
import pytest

from firmgrid.server import downloads
from firmgrid.server.lanes import MAX_WAITING, Lane
from firmgrid.server.refusal import Refusal
from tests.server.served import SMALL


def test_a_lane_is_bounded_and_outlives_a_cancel_and_a_crash(tmp_path):
    lane = Lane(tmp_path)
    try:
        slow = lane.submit(partial(time.sleep, 600))
        while slow.began is None:
            time.sleep(0.01)
        crash = lane.submit(partial(os._exit, 3))
        waiting = [lane.submit(os.getcwd) for _ in range(MAX_WAITING - 1)]
        with pytest.raises(Refusal, match="waiting already") as refusal:
            lane.submit(os.getcwd)
        assert refusal.value.status == 429
        for job in (waiting[0], slow):
            lane.cancel(job)
            assert str(job.answer.exception(60)) == "Cancelled."
        assert "process ended" in str(crash.answer.exception(120))
        assert waiting[-1].answer.result(120) == str(tmp_path)
    finally:
        lane.close()


def test_a_solve_is_of_the_case_as_it_was_asked_for(served):
    path = served.write("queued.toml", SMALL)
    jobs = [served.solve(path.name), served.solve(path.name)]
    path.write_text(SMALL.replace("= 40\n", "= 50\n"))
    jobs.append(served.solve(path.name))
    runs = [served.ask("GET", "/page/run", name=served.until(job)["run"]).json for job in jobs]
    assert [run["run"] for run in runs] == ["queued-result", "queued-result-2", "queued-result-3"]
    assert [run["result"]["battery_kwh"] for run in runs] == pytest.approx([52, 52, 32], rel=1e-5)
    assert [run["current"] for run in runs] == [False, False, True]
    assert served.ask("POST", "/page/run/remedy", name="queued-result", index=0).status == 409

    archive = zipfile.ZipFile(
        io.BytesIO(served.ask("GET", "/page/run/zip", name="queued-result").body)
    )
    saved = {f"queued-result/{p.name}": p for p in (served.folder / "queued-result").iterdir()}
    assert {n: archive.read(n) for n in archive.namelist()} == {
        name: file.read_bytes() for name, file in saved.items()
    }


def test_an_edit_made_elsewhere_is_not_overwritten(served):
    path = served.write("shared.toml", SMALL)
    version = served.ask("GET", "/page/case", name=path.name).json["version"]
    path.write_text(theirs := SMALL + "sell = 0.1\n")
    body = {"version": version, "changes": [[["name"], "Mine"]]}
    assert served.ask("PATCH", "/page/case", body, name=path.name).status == 409
    assert path.read_text() == theirs


def test_damaged_and_foreign_files_do_not_spoil_the_list(served):
    served.write("damaged/result.json", "{")
    served.write("tool.toml", "[build]\nfast = true")
    served.write("broken.toml", "name = ")
    found = served.ask("GET", "/page/folder").json
    assert "damaged" not in [run["run"] for run in found["runs"]]
    assert {case["name"] for case in found["cases"]} & {"tool.toml", "broken.toml"} == {
        "broken.toml"
    }
    assert (
        "not valid TOML"
        in served.ask("GET", "/page/case", name="broken.toml").json["faults"][0]["message"]
    )


def test_a_long_series_is_thinned_but_keeps_its_peak(tmp_path):
    values = np.random.default_rng(0).uniform(10, 20, 50_001).round(2)
    values[31_337] = 29.5
    times = pd.date_range("2025-01-01", periods=len(values), freq="5min", tz="UTC")
    pd.DataFrame({"time": times, "load_kw": values}).to_csv(tmp_path / "long.csv", index=False)
    read = downloads.as_read(str(tmp_path / "long.csv"), "load", "Asia/Tokyo", {})
    assert len(read["y"]) <= downloads.MAX_POINTS
    peak = read["x"][read["y"].index(29.5)]
    assert pd.Timestamp(peak, unit="ms") == times[31_337].tz_convert("Asia/Tokyo").tz_localize(None)
