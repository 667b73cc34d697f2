"""The study on two coarse cells, and the sums behind its table."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from firmgrid import Study
from firmgrid.cli import app
from firmgrid.studies.study_result import APPROACHES, LIMIT, SOC


def test_the_command_runs_every_approach_through_both_checks():
    pytest.importorskip("casadi")
    words = "study --limits 0.6 --socs 0.2,0.6 --samples 2000 --set time.step_minutes=120 --json"
    run = CliRunner().invoke(app, words.split())
    assert run.exit_code == 0
    document = json.loads(run.stdout)
    table = pd.DataFrame(document["table"]).set_index("figure")
    assert table.loc["Plans that pass the exact check", list(APPROACHES)].tolist() == [
        1,
        1,
        0,
        0,
        0,
    ]
    assert table.loc["Cells proved infeasible", ["milp", "nlp"]].tolist() == [1, 1]
    passing = table.loc["Samples that pass (%)"]
    assert passing["K=10"] < passing["K=100"] < passing["K=1000"] < passing["milp"] == 100
    assert passing[["paper MILP", "paper NLP"]].tolist() == [90.91, 90.65]
    assert len(document["cells"]) == 10


def test_means_are_over_the_cells_that_have_a_robust_plan():
    def row(soc, approach):
        sampled = approach.startswith("K")
        return {
            LIMIT: 0.5,
            SOC: soc,
            "approach": approach,
            "status": "unproven" if sampled else "robust" if soc > 0.2 else "infeasible",
            "reason": None,
            "battery_packs": 3,
            "pv_arrays": 2,
            "cost": 1e7 * soc if sampled or soc > 0.2 else None,
            "solve_seconds": 10 * soc,
            "feasible_share": soc if sampled else 1.0,
            "worst_violation": 4.0 * sampled,
            "soc_violations": 1 * sampled,
            "logic_violations": 0,
            "grid_violations": 3 * sampled,
            "cost_violations": 0,
        }

    cells = pd.DataFrame([row(soc, name) for soc in (0.2, 0.4, 0.8) for name in APPROACHES])
    study = Study("GBP", 100, cells)
    nan = float("nan")
    expected = [6, 8, 60, nan, 25, 0, 75, 0, 4, 6, 3, 0, 0]
    assert study.table["K=10"].tolist() == pytest.approx(expected, nan_ok=True)
    assert study.table["milp"].tolist() == pytest.approx([6, 8, 100, 0, 0, 0, 0, 0, 0, 6, 2, 2, 1])
    assert "prices are unpublished" in str(study)
    assert "infeasible  3/2  3/2" in str(study)


@pytest.mark.parametrize(
    ("words", "message"), [("--samples 0", "--samples"), ("--socs 60", "battery.soc_initial")]
)
def test_bad_options_are_refused(words, message):
    pytest.importorskip("casadi")
    run = CliRunner().invoke(app, ["study", *words.split()])
    assert run.exit_code == 2
    assert message in run.stderr
