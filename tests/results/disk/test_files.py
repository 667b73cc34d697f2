import csv
import errno
import os
import stat
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from firmgrid import InputError
from firmgrid.results.disk import files, staging
from firmgrid.results.disk.stored_table import StoredTable

NOBODY = 65534
posix = pytest.mark.skipif(os.name != "posix", reason="needs owners, modes and fork")


def write(folder, mark, failure=None):
    with staging.staged_folder(folder, "result.json") as draft:
        files.write_json(draft / "result.json", {"format_version": 1, "mark": mark})
        files.write_text(draft / "inputs.csv", mark)
        if failure:
            raise failure


def contents(folder):
    return {item.name: item.read_text() for item in folder.iterdir()}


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
    assert contents(tmp_path / "out").keys() == {"inputs.csv", "result.json"}
    assert marks(tmp_path) == {"out": "old"}


@pytest.mark.parametrize("move", range(4))
@pytest.mark.parametrize("after", [False, True])
def test_ctrl_c_at_any_move_restores_the_earlier_result(tmp_path, monkeypatch, move, after):
    write(tmp_path / "out", "old")
    before, rename, calls = contents(tmp_path / "out"), Path.rename, count()

    def interrupted(source, target):
        pressed = next(calls) == move
        if after or not pressed:
            rename(source, target)
        if pressed:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "out", "new")
    assert contents(tmp_path / "out") == before


def in_child(work):
    child = get_context("fork").Process(target=work)
    child.start()
    child.join()
    return child.exitcode


@posix
@pytest.mark.parametrize("move", range(4))
def test_a_kill_never_leaves_a_mixed_result_and_the_next_run_tidies_up(tmp_path, move):
    out = tmp_path / "out"
    write(out, "old")

    def killed():
        rename, calls = Path.rename, count()
        Path.rename = lambda *paths: os._exit(9) if next(calls) == move else rename(*paths)
        write(out, "new")

    assert in_child(killed) == 9
    if (out / "result.json").exists():
        assert (out / "inputs.csv").read_text() == marks(tmp_path)["out"]
    write(out, "newer")
    assert contents(out).keys() == {"inputs.csv", "result.json"}


@posix
def test_runs_that_write_at_once_leave_one_whole_result(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, [tmp_path / "out"] * 12, map(str, range(12))))
    assert contents(tmp_path / "out").keys() == {"inputs.csv", "result.json"}
    assert marks(tmp_path) == {"out": (tmp_path / "out" / "inputs.csv").read_text()}


@posix
def test_the_folder_keeps_its_mode_and_group(tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    group = NOBODY if os.geteuid() == 0 else max([os.getegid(), *os.getgroups()])
    os.chown(out, -1, group)
    out.chmod(0o2700)
    for mark in ("first", "second"):
        write(out, mark)
        assert (stat.S_IMODE(out.stat().st_mode), out.stat().st_gid) == (0o2700, group)
        assert (out / "result.json").stat().st_gid == group


@posix
def test_the_parent_may_be_read_only():
    def unprivileged():
        if os.geteuid() == 0:
            os.setuid(NOBODY)
        with tempfile.TemporaryDirectory() as name:
            parent = Path(name)
            (parent / "out").mkdir()
            parent.chmod(0o555)
            with pytest.raises(InputError, match="Permission denied"):
                write(parent / "other", "first")
            write(parent / "out", "first")
            write(parent / "out", "second")
            assert marks(parent) == {"out": "second"}

    assert in_child(unprivileged) == 0


def test_the_folder_may_be_a_mount_point(tmp_path, monkeypatch):
    out, rename = tmp_path / "out", Path.rename
    (out / "lost+found").mkdir(parents=True)

    def on_its_own_disk(source, target):
        if not (out in source.parents and out in target.parents):
            raise OSError(errno.EXDEV, os.strerror(errno.EXDEV))
        rename(source, target)

    monkeypatch.setattr(Path, "rename", on_its_own_disk)
    write(out, "first")
    write(out, "second")
    assert marks(tmp_path) == {"out": "second"}


def test_replacing_keeps_the_users_files_and_drops_stale_ones(tmp_path):
    write(tmp_path / "out", "old")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    (tmp_path / "out" / "schedule.csv").write_text("stale")
    write(tmp_path / "out", "new")
    assert marks(tmp_path) == {"out": "new"}
    assert contents(tmp_path / "out").keys() == {"notes.txt", "inputs.csv", "result.json"}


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


@pytest.mark.filterwarnings("error")
def test_stored_numbers_come_back_to_the_last_digit(tmp_path):
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=5000) * 10.0 ** rng.integers(-20, 20, 5000)
    times = pd.date_range("2024-01-01", periods=len(numbers), freq="h", tz="UTC")
    for table in (pd.DataFrame({"a": numbers}, times), pd.DataFrame({"a": numbers, "b": "text"})):
        files.write_csv(tmp_path / "t.csv", table)
        assert StoredTable(tmp_path / "t.csv").numbers("a").tolist() == numbers.tolist()
