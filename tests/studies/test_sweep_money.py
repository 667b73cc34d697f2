"""A sweep's figures for a buyer, against those of `solve`."""

import pickle

import pandas as pd
import pytest

import firmgrid
from firmgrid.case import read_case_file
from firmgrid.studies import cell
from tests.shared import YEAR

MONTH = {"time.start": "2025-03-01", "time.end": "2025-04-01"}
COSTS = {"battery.cost_per_kwh": [300, 400]}
OPERATED = ("bill", "net_present_value", "payback_years", "breach_steps")


def test_cells_have_the_returns_of_a_solve_and_a_replay_adds_those_as_operated(tmp_path):
    result = firmgrid.solve(YEAR, overrides=MONTH)
    plain = firmgrid.sweep(YEAR, COSTS, overrides=MONTH, jobs=1, out=tmp_path)
    for name in ("capital", "net_present_value", "payback_years"):
        assert plain.table[name][1] == pytest.approx(getattr(result.finance, name))
        assert name in firmgrid.figures(plain)
    assert str(plain).splitlines()[2].split()[-3:] == ["capital", "npv", "payback"]
    assert "assume foresight, unless you add --replay" in str(plain)
    assert "operated_bill" not in plain.table

    firmgrid.sweep(YEAR, COSTS, overrides=MONTH, jobs=1, out=tmp_path, replay=True)
    table = pd.read_csv(tmp_path / "sweep.csv")
    for name in OPERATED:
        assert table[f"operated_{name}"][1] == pytest.approx(getattr(result.operated, name))
    assert "Payback as operated (years)" in (tmp_path / "report.html").read_text("utf-8")


def test_a_cell_too_short_to_replay_says_so(command, tmp_path):
    flags = "--vary", "time.end=2025-01-03", "--replay", "--jobs", "1", "--out", tmp_path / "out"
    assert command("sweep", YEAR, *flags, "--json").json["cells"][0]["operated_bill"] is None
    assert "no replay of 1 robust cell" in str(firmgrid.Sweep.load(tmp_path / "out"))


def test_a_remote_cell_is_sent_its_history_and_a_late_replay_is_tried_again():
    task = cell.built(cell.Task(read_case_file(YEAR, MONTH), "auto", 120, None, replay=True))
    sent = pickle.loads(pickle.dumps(task))
    late = cell.solve_cell(cell.Task(sent.case, "auto", 1e-9, None, True, sent.stage))
    assert (late.fields["operated_bill"], late.gave_up_after) == (None, 1e-9)
    again = cell.solve_cell(cell.Task(sent.case, "auto", 120, late, True, sent.stage))
    assert again.fields["operated_bill"] > 0
