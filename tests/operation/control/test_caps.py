"""Import caps under a demand charge."""

import json

import numpy as np
import pytest

from firmgrid import InputError, Schedule, backtest, schedule, set_point
from firmgrid.feedback.control.law import Plant
from firmgrid.operation.control.cap_watch import SHARE, Watch, raised_cap_kw
from firmgrid.operation.control.import_caps import Capper
from tests.operation.sites import case_for, measurements

DEMAND = {"buy": 0.2, "demand": [{"per_kw_month": 15}]}


def watching(futures_kw, cap_kw, share):
    steps = np.tile([cap_kw, np.inf, share, 1.0, 1.0, 100.0, 1.0], (len(futures_kw[0]), 1))
    return Watch(np.array(futures_kw, dtype=float), steps)


@pytest.mark.parametrize(
    ("share", "energy_kwh", "cap_kw"), [(0.5, 20, 10), (0.5, 6, 12), (1.0, 6, 15), (1.0, 0, 15)]
)
def test_the_cap_rises_to_what_enough_futures_can_hold(share, energy_kwh, cap_kw):
    """Two hours at 15 kW, or else one at 15 and one at 25, which no cap below 15 kW helps."""
    watch = watching([[15, 15], [15, 25]], 10, share)
    found = raised_cap_kw(watch, 0, 15.0, 1.0, Plant(0.0, 20.0), float(energy_kwh))
    assert found == pytest.approx(cap_kw, abs=0.01)


def test_a_surprise_is_expected_to_linger():
    """10 kW more now means 8 kW more in an hour, so 6 kWh hold (20 + 18 − 6) / 2."""
    found = raised_cap_kw(watching([[10, 10]], 10, 1.0), 0, 20.0, 1.0, Plant(0.0, 20.0), 6.0)
    assert found == pytest.approx(16, abs=0.02)


def test_a_hard_day_is_shaved_and_not_lost(tmp_path, monkeypatch):
    """With one plan a day, only the watch can tell that the battery will not last."""
    table = measurements(28)
    table.iloc[25 * 24 + 8 : 25 * 24 + 17] *= [1.5, 0]
    case = case_for(tmp_path, table, tariff=DEMAND, grid={}, time={"start": "2024-03-20"})
    watched = backtest(case, replan_hours=24).controller.peak_import_kw
    monkeypatch.setattr(Capper, "caps", unwatched(Capper.caps))
    assert watched < backtest(case, replan_hours=24).controller.peak_import_kw - 0.5


def unwatched(caps):
    def never_raised(*given):
        watch = caps(*given)
        watch.steps[:, SHARE] = 0.0
        return watch

    return never_raised


def test_a_saved_schedule_raises_its_cap_as_the_backtest_does(tmp_path):
    table = measurements(31)
    table.iloc[(now := 25 * 24 + 9) : now + 6] *= [1.6, 0]
    case = case_for(
        tmp_path / "all", table, tariff=DEMAND, grid={}, time={"start": "2024-03-26 09:00"}
    )
    case["battery"]["soc_initial"] = 0.25
    known = case_for(tmp_path / "past", table[:now], tariff=DEMAND, grid={})
    plan = schedule(known, soc=0.25, start=table.index[now], out=tmp_path / "plan")
    measured = {"time": table.index[now], "soc": 0.25, **table.iloc[now].to_dict()}
    point = set_point(Schedule.load(tmp_path / "plan"), **measured)
    assert point == set_point(plan, **measured)
    assert point.grid_kw == pytest.approx(backtest(case).steps["grid_kw"].iloc[0], abs=1e-6)
    assert point.grid_kw > plan.steps["import_cap_kw"].iloc[0] + 0.1
    assert point.battery_kw < -0.1

    saved = json.loads((path := tmp_path / "plan" / "rule.json").read_text())
    saved["watch"]["steps"].pop()
    path.write_text(json.dumps(saved))
    with pytest.raises(InputError, match="futures do not fit"):
        Schedule.load(path.parent)
