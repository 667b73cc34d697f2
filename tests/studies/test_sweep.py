"""Sweeps of a site whose cost is known by hand: its load for two hours, at its price."""

import json
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import firmgrid
from firmgrid import InputError, Sweep
from firmgrid.case import read_case_file
from firmgrid.cli import app
from firmgrid.studies import cell
from firmgrid.studies.grid import MAX_CELLS

CASE = """
name = "=cmd()"
[time]
timezone = "UTC"
[load]
file = "load.csv"
column = "load_kw"
error = 0
[grid]
import_limit_kw = 10
[tariff]
buy = 1
sell = 0
"""
PRICES = {"tariff.buy": [1, 2, 3]}


def write_load(folder, kw):
    rows = f"timestamp,load_kw\n2024-01-01 00:00,{kw}\n2024-01-01 01:00,{kw}\n"
    (folder / "load.csv").write_text(rows)


@pytest.fixture
def case(tmp_path):
    write_load(tmp_path, 4)
    (tmp_path / "case.toml").write_text(CASE)
    return tmp_path / "case.toml"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def command(*words):
    return CliRunner().invoke(app, ["sweep", *map(str, words)])


def test_cells_come_in_order_and_one_that_fails_stops_no_other(case, out):
    vary = {"grid.import_limit_kw": [3, -1, 10], "tariff.buy": np.array([1, 2.5])}
    told = []
    found = firmgrid.sweep(case, vary, out=out, jobs=2, on_cell=lambda *done: told.append(done))
    table = found.table
    assert list(table)[:3] == [*vary, "status"]
    assert table["tariff.buy"].tolist() == [1, 2.5] * 3
    assert table["status"].tolist() == ["infeasible"] * 2 + ["failed"] * 2 + ["robust"] * 2
    assert table["cost"][4:].tolist() == pytest.approx([8, 20])
    assert "grid.import_limit_kw" in table["reason"][2]
    assert told == [(done, 6) for done in range(7)]
    assert Sweep.load(out).to_dict() == found.to_dict()
    assert pd.read_csv(out / "sweep.csv")["cost"][4:].tolist() == pytest.approx([8, 20])
    assert (out / "report.html").exists()
    assert "2 cells failed" in str(found)


def test_the_command_takes_words_and_tables_and_keeps_text_as_text(case, out):
    tables = "tariff.buy={value=1,error=0.5},2"
    run = command(case, "--vary", "name==a(),<b>\x1b", "--vary", tables, "--out", out, "--json")
    assert run.exit_code == 0
    assert [row["cost"] for row in json.loads(run.stdout)["cells"]] == pytest.approx([12, 16] * 2)
    assert pd.read_csv(out / "sweep.csv")["name"][0] == "'=a()"
    saved = Sweep.load(out)
    assert saved.table["name"][0] == "=a()"
    assert "\x1b" not in str(saved)
    assert "&lt;b&gt;" in saved._repr_html_()
    assert command(case, "--vary", "load.error=0,-1", "--out", out).exit_code == 4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--vary", "tarif.buy=1,2"], "Did you mean tariff?"),
        (["--vary", "load.file=absent.csv"], "absent.csv"),
        (["--vary", "tariff.buy"], "key.path=value"),
        (["--vary", "tariff.buy="], "has no values"),
        (["--vary", "tariff.buy=1,nan"], "finite"),
        (["--vary", "tariff.buy=1", "--vary", "tariff.buy=2"], "given twice"),
        (["--vary", "tariff.buy=1", "--set", "tariff.buy=2"], "also given to --set"),
        (["--vary", "tariff.buy=1", "--jobs", "0"], "--jobs"),
        (["--vary", "tariff.buy=1", "--method", "mlp"], "Did you mean"),
    ],
)
def test_bad_input_is_one_message_before_any_work(case, out, words, message):
    run = command(case, "--out", out, *words)
    assert run.exit_code == 2
    assert message in run.stderr
    assert run.stderr.count("\n") == 1
    assert not out.exists()


def test_too_many_cells_and_text_for_a_list_are_refused(case):
    with pytest.raises(InputError, match=f"at most {MAX_CELLS:,} cells"):
        firmgrid.sweep(case, {"tariff.buy": range(10**12)})
    with pytest.raises(InputError, match="give a list"):
        firmgrid.sweep(case, {"tariff.buy": "1,2"})


def test_a_folder_that_is_not_a_sweep_is_left_alone(case, out):
    out.mkdir()
    (out / "sweep.csv").write_text("mine")
    with pytest.raises(InputError, match="left alone"):
        firmgrid.sweep(case, PRICES, out=out)
    assert [(path.name, path.read_text()) for path in out.iterdir()] == [("sweep.csv", "mine")]


def test_cells_are_reused_until_the_case_its_data_or_the_method_change(case, out):
    def run(vary=PRICES, **options):
        return firmgrid.sweep(case, vary, out=out, jobs=1, **options).table

    first = run()
    # No two solves take the very same time.
    wider = run({"tariff.buy": [5, 1, 2, 3]})
    assert wider["solve_seconds"][1:].tolist() == first["solve_seconds"].tolist()
    write_load(case.parent, 5.5)
    assert run()["cost"].tolist() == pytest.approx([11, 22, 33])
    assert run(overrides={"load.error": 0.5})["cost"][0] == pytest.approx(16.5)
    assert set(run(overrides={"load.error": 0.5}, method="milp")["method"]) == {"milp"}


def test_a_cell_that_ran_out_of_time_is_solved_again_only_with_more(case):
    task = cell.Task(read_case_file(case), "milp", 1e-9, None)
    late = cell.solve_cell(task)
    assert late.fields["status"] == "unproven"
    assert cell.solve_cell(replace(task, earlier=late)) is late
    assert cell.solve_cell(replace(task, earlier=late, time_limit=60)).fields["status"] == "robust"


def test_a_script_with_no_main_guard_is_killed_and_its_sweep_resumes(case, out):
    script = case.with_name("script.py")
    script.write_text(
        "import os, firmgrid\n"
        f"firmgrid.sweep('case.toml', {PRICES}, out='out', jobs=1,\n"
        f"    on_cell=lambda done, _: done == 2 and os.kill(os.getpid(), {signal.SIGKILL}))\n"
    )
    # Workers share the pipes, so this returns only once they have ended too.
    killed = subprocess.run([sys.executable, script], cwd=case.parent, capture_output=True)
    assert killed.returncode == -signal.SIGKILL
    assert not (out / "sweep.json").exists()
    journal = out / "resume.jsonl"
    kept = [json.loads(line)[1]["fields"] for line in journal.read_text().strip().splitlines()]
    with journal.open("a") as file:
        file.write('\n[{"tariff.buy": 3}, {"fie')
    table = firmgrid.sweep(case, PRICES, out=out).table
    assert table["cost"].tolist() == pytest.approx([8, 16, 24])
    assert set(table["solve_seconds"]) > {fields["solve_seconds"] for fields in kept}
    assert len(kept) == 2


def test_a_dask_cluster_is_sent_problems_and_not_paths(case, monkeypatch):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        # The worker began in another folder, where this relative path leads nowhere.
        monkeypatch.chdir(case.parent)
        vary = PRICES | {"load.file": ["load.csv", "absent.csv"]}
        table = firmgrid.sweep(case.name, vary, scheduler=cluster.scheduler_address).table
    assert table["status"].tolist() == ["robust", "failed"] * 3
    assert table["cost"][::2].tolist() == pytest.approx([8, 16, 24])


def test_a_lost_scheduler_is_one_error_and_the_sweep_resumes(case, out, caplog):
    distributed = pytest.importorskip("distributed")
    vary, lost = {"tariff.buy": [1, 2, 3, 4]}, []
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:

        def lose(done, _):
            if done == 2:
                lost.append(cluster.close())

        address = cluster.scheduler_address
        with pytest.raises(InputError, match="lost the Dask scheduler"):
            firmgrid.sweep(case, vary, out=out, scheduler=address, jobs=1, on_cell=lose)
    assert lost
    assert len((out / "resume.jsonl").read_text().strip().splitlines()) == 2
    assert not [record for record in caplog.records if record.name == "distributed.client"]
    assert firmgrid.sweep(case, vary, out=out).table["status"].tolist() == ["robust"] * 4


def test_a_damaged_sweep_is_named(out):
    out.mkdir()
    (out / "sweep.json").write_text('{"format_version": 1}')
    with pytest.raises(InputError, match="damaged"):
        Sweep.load(out)
