import csv
from pathlib import Path

import pandas as pd
import pytest

from firmgrid import InputError
from firmgrid.results import files


def write(folder, mark, failure=None):
    with files.staged_folder(folder, "result.json") as staging:
        files.write_json(staging / "result.json", {"format_version": 1, "mark": mark})
        if failure:
            raise failure


def marks(parent):
    return {item.name: files.read_json(item / "result.json")["mark"] for item in parent.iterdir()}


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InputError)],
)
def test_a_failed_write_leaves_the_earlier_result(tmp_path, failure, raised):
    write(tmp_path / "out", "old")
    with pytest.raises(raised):
        write(tmp_path / "out", "new", failure)
    assert marks(tmp_path) == {"out": "old"}


def test_ctrl_c_between_the_two_renames_restores_the_earlier_result(tmp_path, monkeypatch):
    write(tmp_path / "out", "old")
    rename, calls = Path.rename, []

    def interrupted(source, target):
        calls.append(target)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "out", "new")
    assert marks(tmp_path) == {"out": "old"}


def test_replacing_keeps_the_users_files_and_drops_stale_ones(tmp_path):
    write(tmp_path / "out", "old")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    (tmp_path / "out" / "schedule.csv").write_text("stale")
    write(tmp_path / "out", "new")
    assert marks(tmp_path) == {"out": "new"}
    assert {item.name for item in (tmp_path / "out").iterdir()} == {"notes.txt", "result.json"}


@pytest.mark.parametrize(("name", "text"), [("thesis.tex", "years"), ("result.json", "{}")])
def test_another_folder_is_never_replaced(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match="left alone"):
        write(tmp_path, "new")
    assert [item.read_text() for item in tmp_path.iterdir()] == [text]


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "result.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="Upgrade"):
        files.read_json(tmp_path / "result.json")


def test_csv_text_is_never_a_formula(tmp_path):
    table = pd.DataFrame({"=key": ["=cmd()", "@x", " +a", "-1.5", -2, "plain"]})
    files.write_csv(tmp_path / "t.csv", table)
    cells = [row[0] for row in csv.reader((tmp_path / "t.csv").read_text().splitlines())]
    assert cells == ["'=key", "'=cmd()", "'@x", "' +a", "-1.5", "-2", "plain"]


@pytest.mark.parametrize("zone", ["Europe/London", "America/St_Johns", "UTC"])
def test_stamps_match_pandas_through_clock_changes(zone):
    times = pd.date_range("2024-01-01", "2025-01-01", freq="7h", tz=zone)
    assert files.iso_stamps(times) == [time.isoformat() for time in times]


def test_a_table_of_numbers_reads_back_the_same(tmp_path):
    times = pd.date_range("2024-10-27", periods=4, freq="h", tz="Europe/London", name="timestamp")
    table = pd.DataFrame({"a,b": [0.1 + 0.2, 1e-17, -3e21, 5], "c": [None, 1, None, -0.5]}, times)
    files.write_csv(tmp_path / "t.csv", table)
    header, *rows = csv.reader((tmp_path / "t.csv").read_text().splitlines())
    assert header == ["timestamp", "a,b", "c"]
    assert [float(row[1]) for row in rows] == table["a,b"].tolist()
    assert [row[2] for row in rows] == ["", "1.0", "", "-0.5"]
    assert rows[2][0] == "2024-10-27T01:00:00+00:00"
