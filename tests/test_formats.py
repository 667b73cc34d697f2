"""Files saved by an earlier release must open, whole."""

import json
import shutil

import pytest

import firmgrid
from tests.shared import ROOT

SAVED = ROOT / "tests" / "fixtures" / "format-1"


def assert_holds(now, saved):
    """Every saved number and flag is still there. Sentences may be reworded."""
    if isinstance(saved, dict):
        for key, value in saved.items():
            assert_holds(now[key], value)
    elif isinstance(saved, list):
        for ours, theirs in zip(now, saved, strict=True):
            assert_holds(ours, theirs)
    elif isinstance(saved, float):
        assert now == pytest.approx(saved, abs=1e-6)
    elif not (isinstance(saved, str) and " " in saved):
        assert now == saved


@pytest.mark.parametrize(
    ("name", "kind", "marker"),
    [
        ("open-loop", firmgrid.Result, "result.json"),
        ("feedback", firmgrid.Result, "result.json"),
        ("infeasible", firmgrid.Result, "result.json"),
        ("sweep", firmgrid.Sweep, "sweep.json"),
        ("backtest", firmgrid.Backtest, "backtest.json"),
        ("schedule", firmgrid.Schedule, "schedule.json"),
    ],
)
def test_a_saved_folder_opens_whole(tmp_path, name, kind, marker):
    folder = shutil.copytree(SAVED / name, tmp_path / name)
    saved = json.loads((folder / marker).read_text())
    # `check` is worked out afresh, and its ties may fall on other steps.
    for key in ("format_version", "check", "problem", *["start"] * (kind is firmgrid.Result)):
        saved.pop(key, None)
    assert_holds(json.loads(json.dumps(kind.load(folder).to_dict())), saved)
    assert "Format 1" in firmgrid.report(folder).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["open-loop", "feedback", "schedule"])
def test_a_saved_plan_still_verifies(name):
    assert firmgrid.verify(SAVED / name, samples=100).robust


def test_the_saved_case_gives_the_saved_answer():
    """The saved cost counted 8,760 / 743 demand charges a year, where there are twelve."""
    overrides = {"policy": "feedback", "tariff.demand.0.per_kw_month": 8 * 8760 / 743 / 12}
    result = firmgrid.solve(SAVED / "case.toml", overrides=overrides)
    assert result.cost == pytest.approx(firmgrid.Result.load(SAVED / "feedback").cost, rel=1e-6)
