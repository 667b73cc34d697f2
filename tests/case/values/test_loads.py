import numpy as np
import pandas as pd
import pytest

import firmgrid
from firmgrid.case import load_case
from firmgrid.errors import InputError

OFFICE = {"value": 1, "periods": [{"days": "weekdays", "from": "08:00", "to": "18:00", "value": 3}]}
BILLS = [100.0 * month for month in range(1, 13)]


def site(load, start="2024-01-01", end="2025-01-01", **tables):
    time = {"timezone": "Europe/Zurich", "start": start, "end": end}
    return {"time": time, "load": load, "tariff": {"buy": 0.2}, "policy": "feedback"} | tables


def load_of(*args, **tables):
    return load_case(site(*args, **tables)).problem.ranges["load_kw"]


def meter(folder, first, hours):
    stamps = pd.date_range(first, periods=hours, freq="h", tz="Europe/Zurich")
    frame = pd.DataFrame({"load_kw": stamps.month, "p90_kw": 2 * stamps.month}, stamps)
    frame.to_csv(folder / "meter.csv", index_label="time")
    return {"file": str(folder / "meter.csv"), "column": "load_kw"}


def test_a_year_adds_up_to_its_bill_and_keeps_its_shape():
    box = load_of(OFFICE | {"annual_kwh": 5000, "error": 0.1})
    assert box.nominal.sum() == pytest.approx(5000)
    assert box.nominal.max() == pytest.approx(3 * box.nominal.min())
    assert np.allclose(box.high, 1.1 * box.nominal)


def test_each_month_adds_up_to_its_own_bill():
    problem = load_case(site(OFFICE | {"monthly_kwh": BILLS}, "2023-07-01", "2024-07-01")).problem
    months = problem.timeline.wall_clock.month
    assert np.bincount(months, problem.nominal["load_kw"])[1:] == pytest.approx(BILLS)


@pytest.mark.parametrize("bills", [{"annual_kwh": 5000}, {"monthly_kwh": BILLS}])
@pytest.mark.parametrize("metered", [False, True])
def test_a_week_is_a_week_of_the_scaled_year(tmp_path, bills, metered):
    load = (meter(tmp_path, "2024-01-01", 8784) if metered else OFFICE) | bills
    assert np.allclose(load_of(load, end="2024-01-08").nominal, load_of(load).nominal[:168])


def test_a_short_file_gets_its_share_and_its_columns_are_scaled(tmp_path):
    load = meter(tmp_path, "2024-02-01", 48) | {"annual_kwh": 87600, "high": "p90_kw", "low": 4}
    case = load_case(site(load, "2024-02-01", "2024-02-03"))
    box = case.problem.ranges["load_kw"]
    assert np.allclose([box.low, box.nominal, box.high], [[4], [10], [20]])
    assert any("scaled by 5" in note and "only 2 days" in note for note in case.notes)


def test_a_user_takes_the_same_keys():
    users = [{"name": "pump", "load": {"value": 7, "annual_kwh": 8784}}]
    assert np.allclose(load_case(site(1, users=users)).problem.nominal["pump_kw"], 1)


@pytest.mark.parametrize(
    ("growth", "expected"),
    [
        (0.1, (9, (10 + 11 / 2 + 12.1 / 4) / 1.75, 13.31)),
        (-0.1, (7.29, (10 + 9 / 2 + 8.1 / 4) / 1.75, 11)),
    ],
)
def test_growth_by_hand(growth, expected):
    load = {"value": 10, "error": 0.1, "growth_per_year": growth}
    box = load_of(load, end="2024-01-02", economics={"years": 3, "discount_rate": 1})
    assert (box.low[0], box.nominal[0], box.high[0]) == pytest.approx(expected)


def test_the_size_serves_the_last_year_and_the_cost_counts_each():
    case = site({"value": 10, "growth_per_year": 0.1}, end="2024-01-02")
    case["economics"] = {"years": 3, "discount_rate": 0.05}
    case["grid"] = {"import_limit_kw": {"max": 50}, "cost_per_kw": 100}
    result = firmgrid.solve(case).to_dict()
    bills = sum(0.2 * 87600 * 1.1 ** (year - 1) / 1.05**year for year in (1, 2, 3))
    assert result["sizes"]["grid"]["kw"] == pytest.approx(12.1, rel=1e-3)
    assert result["cost"] == pytest.approx(1210 + bills, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"annual_kwh": 1, "monthly_kwh": BILLS}, "monthly_kwh: cannot stand beside annual_kwh"),
        ({"monthly_kwh": [1, 2]}, "needs 12 numbers"),
        ({"annual_kwh": 1, "value": 0}, "annual_kwh: the load's shape has no energy"),
        ({"growth_per_year": 2}, r"Write 2% as 0\.02"),
        ({"growth_per_year": 0.02}, "Add economics.years"),
        ({"growth_per_year": 0.02, "error": 0.1, "budget_hours": 2}, "beside budget_hours"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(InputError, match=message):
        load_of({"value": 1} | keys)
