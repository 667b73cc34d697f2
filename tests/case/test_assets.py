"""The tables of assets, islands, outages and goals."""

import json

import numpy as np
import pandas as pd
import pytest

import firmgrid
from firmgrid import InputError
from firmgrid.case import load_case

DAY = {"timezone": "UTC", "start": "2025-06-01", "end": "2025-06-02"}
NOON = {"value": 0, "periods": [{"from": "10:00", "to": "14:00", "value": 10}]}
DIESEL = {"name": "diesel", "capacity_kw": 20, "fuel_per_kwh": 0.5}
WIND = {"name": "wind", "output": 1, "rated_kw": 2, "capacity_kw": 4}
SITE = {"policy": "feedback", "time": DAY, "load": 10, "tariff": {"buy": 0.25}}
ISLAND = {"policy": "feedback", "time": DAY, "load": 10, "grid": {"connected": False}}
POLICIES = pytest.mark.parametrize("policy", ["feedback", "open_loop"])


@POLICIES
def test_new_pv_beside_old_pays_only_for_the_new(policy):
    pv = {"output": NOON, "rated_kw": 10, "existing_kw": 10, "cost_per_kw": 1000}
    case = SITE | {"policy": policy, "load": 15, "pv": pv | {"capacity_kw": {"max": 30}}}
    result = firmgrid.solve(case | {"economics": {"years": 10}})
    assert (result.status, result.pv_kw) == ("robust", pytest.approx(15))
    assert (result.finance.capital, result.finance.net_present_value) == pytest.approx(
        (5000, 13250)
    )
    assert (result.cost, result.lower_bound) == pytest.approx([5000 + 3650 * 20 * 15 * 0.25] * 2)


def test_a_battery_that_exists_in_part():
    battery = {"capacity_kwh": {"max": 30}, "c_rate": 0.5, "existing_kwh": 8}
    problem = load_case(
        SITE | {"battery": battery | {"cost_per_kwh": 100, "cost_per_kw": 10}}
    ).problem
    assert (problem.existing[:2], problem.catalogue.low[0], problem.sunk_cost) == ((8, 4), 8, 840)


@POLICIES
def test_a_connection_is_sized_against_a_generator(policy):
    # For the two hours above 10 kW, a kW of connection costs 1 + 0.5, and of diesel only 1.
    load = {"value": 10, "periods": [{"from": "17:00", "to": "19:00", "value": 25}]}
    grid = {"import_limit_kw": {"max": 99}, "cost_per_kw": 1}
    result = firmgrid.solve(
        SITE | {"policy": policy, "load": load, "grid": grid, "generators": [DIESEL]}
    )
    assert result.sizes["grid"]["kw"] == pytest.approx(10)
    assert result.cost == pytest.approx(10 + 240 * 0.25 + 30 * 0.5)
    assert result.finance.assets["diesel"].running_hours == 2


@POLICIES
def test_limits_that_vary_and_maintenance(policy):
    limit = {"value": 10, "periods": [{"from": "06:00", "to": "09:00", "value": 4}]}
    wind = WIND | {"unavailable": [{"dates": ["2025-05-20", "2025-06-01"], "to": "07:00"}]}
    case = {
        "policy": policy,
        "grid": {"import_limit_kw": limit},
        "sources": [wind],
        "generators": [DIESEL],
    }
    table = firmgrid.solve(SITE | case).schedule
    assert table["wind_kw"].tolist() == [0] * 7 + [2] * 17
    assert table["diesel_kw"].to_numpy() == pytest.approx([0] * 6 + [6, 4, 4] + [0] * 15)


def test_dates_include_their_last_day():
    buy = {"value": 0, "periods": [{"dates": ["2025-06-02", "2025-06-03"], "value": 1}]}
    problem = load_case(SITE, {"time.end": "2025-06-05", "tariff.buy": buy}).problem
    assert problem.nominal.buy_per_kwh.tolist() == np.repeat([0, 1, 1, 0], 24).tolist()


@POLICIES
def test_an_island_sheds_what_is_cheapest_to_lose(policy):
    users = [
        {"name": "pump", "load": 8, "shed_per_kwh": 1},
        {"name": "ice", "load": 9, "shed_per_kwh": 2},
    ]
    result = firmgrid.solve(
        ISLAND | {"policy": policy, "users": users, "generators": [DIESEL], "sources": [WIND]}
    )
    row = result.schedule.iloc[0]
    assert row[
        ["wind_kw", "diesel_kw", "shed_kw", "pump_shed_kw", "grid_kw"]
    ].tolist() == pytest.approx([2, 20, 5, 5, 0])
    assert (result.cost, result.renewable_share) == pytest.approx((24 * 15, 2 / 27))


def test_an_islands_savings_are_against_its_generator():
    wind = WIND | {"cost_per_kw": 1000}
    case = ISLAND | {"generators": [DIESEL], "sources": [wind], "economics": {"years": 1}}
    assert firmgrid.solve(case).finance.net_present_value == pytest.approx(8760 - 4000)
    new = firmgrid.solve(case, overrides={"generators.diesel.cost_per_kw": 1})
    assert new.finance.net_present_value is None


def test_outages_make_feedback_the_default():
    case = {key: SITE[key] for key in ("time", "load", "tariff")}
    result = firmgrid.solve(case | {"generators": [DIESEL], "outages": [{"hours": 2}]})
    assert (result.status, result.problem.policy) == ("robust", "feedback")
    assert result.case.defaults["load.critical"] == 1


@pytest.mark.parametrize("name", ["=1+1", '<b>"a;b,c"</b>', "Gén. 2", "1"])
def test_any_name_stays_text_and_comes_back(tmp_path, name):
    engine = DIESEL | {"name": name, "min_load": 0.6}
    firmgrid.solve(ISLAND | {"generators": [engine]}, out=tmp_path)
    assert not any(column.startswith("=") for column in pd.read_csv(tmp_path / "schedule.csv"))
    assert firmgrid.verify(tmp_path, samples=10).robust
    assert json.loads((tmp_path / "result.json").read_text())["sizes"][name] == {"kw": 20}


def test_verify_judges_an_edited_generator(tmp_path):
    firmgrid.solve(ISLAND | {"generators": [DIESEL]}, out=tmp_path)
    table = pd.read_csv(tmp_path / "schedule.csv")
    table.loc[3, "diesel_kw"] = 9
    table.to_csv(tmp_path / "schedule.csv", index=False)
    verdict = firmgrid.verify(tmp_path, samples=0)
    assert (verdict.robust, verdict.worst_violation) == (False, pytest.approx(1))


TANKS = [DIESEL | {"tank_kwh": 5}, DIESEL | {"name": "gas", "tank_kwh": 5}]


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (SITE | {"sources": [WIND, WIND]}, "sources.1.name: 'wind' is used twice"),
        (SITE | {"sources": [WIND], "generators": [DIESEL | {"name": "Wind"}]}, "used twice"),
        (
            SITE | {"generators": [DIESEL | {"name": "grid"}]},
            "generators.0.name: 'grid' is used twice",
        ),
        (SITE | {"users": [{"name": "load", "load": 1}]}, "users.0.name: 'load' is used twice"),
        (SITE | {"sources": [WIND, WIND | {"name": "wind_low"}]}, "columns for 'wind'"),
        (ISLAND, "nothing else can supply the load"),
        (
            SITE | {"sources": [WIND | {"name": f"w{k}"} for k in range(100)]},
            "101 assets, and may have 100",
        ),
        ({"time": DAY, "tariff": {"buy": 1}}, "load: is missing"),
        ({"time": DAY, "load": 1}, "tariff: is missing"),
        (SITE | {"generators": DIESEL}, r"generators: must be a list.*\[\["),
        (SITE | {"generators": [DIESEL | {"units": 2}]}, "cannot stand beside"),
        (SITE | {"generators": [DIESEL | {"min_load": 30}]}, "Write 30% as 0.3"),
        (
            SITE | {"generators": [DIESEL | {"fuel_per_kwh": -1}]},
            "generators.0.fuel_per_kwh: -1 must be",
        ),
        (
            SITE | {"sources": [WIND | {"existing_kw": 5}]},
            "sources.0.existing_kw: 5 is more than the size",
        ),
        (SITE | {"grid": {"import_limit_kw": {"max": 9}}}, "grid.cost_per_kw: is missing"),
        (SITE | {"grid": {"import_limit_kw": -1}}, "grid.import_limit_kw: must be at least 0"),
        (SITE | {"grid": {"cost_per_kw": 9}}, "grid.cost_per_kw: needs a size"),
        (
            SITE | {"outages": [{"hours": 2, "lose": "deisel"}], "generators": [DIESEL]},
            "Did you mean diesel",
        ),
        (ISLAND | {"outages": [{"hours": 2}], "generators": [DIESEL]}, "an island has no grid"),
        (SITE | {"outages": [{"hours": 2}], "policy": "open_loop"}, "outages: open loop"),
        (SITE | {"outages": [{"hours": 2}], "generators": TANKS}, "generators.1.tank_kwh"),
        (
            SITE | {"outages": [{"hours": 2}], "generators": [TANKS[0] | {"min_load": 0.3}]},
            "generators.0.min_load: cannot be proven beside a tank",
        ),
        (
            SITE | {"sources": [WIND | {"unavailable": [{"dates": ["2025-02-01", "2025-01-01"]}]}]},
            "Swap",
        ),
    ],
)
def test_a_mistake_gets_one_message(case, words):
    with pytest.raises(InputError, match=words):
        load_case(case)
