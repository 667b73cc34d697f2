import pytest

import firmgrid
from tests.shared import DAY, YEAR


def site(policy, **changes):
    """1 kW, and 10 kW from 02:00 to 04:00, with a battery of 6 kWh that starts full."""
    tables = {
        "policy": policy,
        "time": {"timezone": "UTC", "start": "2024-01-01", "end": "2024-01-01 05:00"},
        "load": {"value": 1, "periods": [{"from": "02:00", "to": "04:00", "value": 10}]},
        "battery": {"capacity_kwh": 6, "power_kw": 6, "soc_initial": 1.0},
        "grid": {"import_limit_kw": 5},
        "tariff": {"buy": 1},
    }
    tables["battery"] |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    return tables | changes


def assert_remedies_work(case, overrides, result):
    remedies = [remedy.overrides for remedy in result.diagnosis.remedies if remedy.overrides]
    assert remedies
    for remedy in remedies:
        assert firmgrid.solve(case, overrides=overrides | remedy).status == "robust"
    return remedies


@pytest.mark.parametrize("policy", ["open_loop", "feedback"])
def test_the_least_limit_and_the_least_battery_by_hand(policy):
    result = firmgrid.solve(site(policy))
    assert result.status == "infeasible"
    assert result.diagnosis.fails_at == "2024-01-01T03:00:00+00:00"
    assert "import limit of 5 kW" in result.reason
    remedies = assert_remedies_work(site(policy), {}, result)
    assert remedies == [{"grid.import_limit_kw": 7}, {"battery.capacity_kwh": 10}]


@pytest.mark.parametrize("policy", ["open_loop", "feedback"])
def test_a_final_rule_that_cannot_be_met_is_named(policy):
    overrides = {
        "grid.import_limit_kw": 7,
        "battery.soc_final": 1.0,
        "time.end": "2024-01-01 04:00",
    }
    result = firmgrid.solve(site(policy), overrides=overrides)
    assert "battery.soc_final" in result.reason
    assert {"battery.soc_final": "free"} in assert_remedies_work(site(policy), overrides, result)


@pytest.mark.parametrize("policy", ["open_loop", "feedback"])
def test_two_faults_are_mended_together(policy):
    output = {"value": 0, "periods": [{"from": "00:00", "to": "01:00", "value": 1}]}
    case = site(policy, pv={"output": output, "rated_kw": 1, "capacity_kw": 9, "curtail": False})
    overrides = {"grid.export_limit_kw": 0}
    result = firmgrid.solve(case, overrides=overrides)
    assert "export limit of 0 kW" in result.reason
    remedies = assert_remedies_work(case, overrides, result)
    assert remedies == [{"grid.import_limit_kw": 7, "grid.export_limit_kw": 8}]


@pytest.mark.parametrize(
    ("case", "overrides", "key"),
    [
        (DAY, {"battery.soc_initial": 0.2}, "grid.limit_fraction"),
        (YEAR, {"grid.import_limit_kw": 10}, "grid.import_limit_kw"),
    ],
)
def test_the_limit_offered_is_the_least(case, overrides, key):
    result = firmgrid.solve(case, overrides=overrides)
    enough = assert_remedies_work(case, overrides, result)[0][key]
    short = firmgrid.solve(case, overrides=overrides | {key: 0.998 * enough})
    assert short.status == "infeasible"


def test_a_site_with_no_battery_is_not_blamed_on_one():
    result = firmgrid.solve(site("feedback"), overrides={"battery": None})
    assert "there is no battery" in result.reason


DIESEL = {"name": "diesel", "capacity_kw": 2, "fuel_per_kwh": 1}


@pytest.mark.parametrize("policy", ["open_loop", "feedback"])
def test_an_island_that_is_short_names_its_generator(policy):
    case = site(policy, grid={"connected": False}, generators=[DIESEL | {"capacity_kw": 5}])
    result = firmgrid.solve(case)
    assert result.diagnosis.fails_at == "2024-01-01T03:00:00+00:00"
    assert "serve the load" in result.reason
    assert {"generators.0.capacity_kw": 7} in assert_remedies_work(case, {}, result)


def test_an_outage_names_its_start_the_longest_and_the_largest_share():
    case = site("feedback", grid={}, outages=[{"hours": 3}])
    overrides = {"battery.capacity_kwh": 14, "battery.power_kw": 10}
    result = firmgrid.solve(case, overrides=overrides)
    assert result.diagnosis.fails_at == "2024-01-01T01:00:00+00:00"
    assert "7 kWh is lacking" in result.reason
    remedies = assert_remedies_work(case, overrides, result)
    assert remedies == [
        {"outages.0.hours": 1},
        {"load.critical": 0.6666},
        {"battery.capacity_kwh": 21},
    ]


@pytest.mark.parametrize(
    ("changes", "words", "remedy"),
    [
        ({"capacity_kw": 2}, "2 kW more than is left", {"outages.0.hours": 1}),
        ({"capacity_kw": 9, "tank_kwh": 10}, "tank is 4 kWh short", {"generators.0.tank_kwh": 14}),
    ],
)
def test_an_outage_says_what_is_lacking(changes, words, remedy):
    case = site("feedback", grid={}, outages=[{"hours": 2}], generators=[DIESEL | changes])
    result = firmgrid.solve(case)
    assert words in result.reason
    assert (remedy in assert_remedies_work(case, {}, result)) == ("tank_kwh" in changes)


@pytest.mark.parametrize("policy", ["open_loop", "feedback"])
def test_the_largest_renewable_share_is_offered(policy):
    wind = {"name": "wind", "output": 1, "rated_kw": 1, "capacity_kw": 1}
    case = site(policy, grid={}, sources=[wind], goals={"renewable_share": 0.9})
    result = firmgrid.solve(case)
    assert "renewable share of 90%" in result.reason
    assert {"goals.renewable_share": 0.4782} in assert_remedies_work(case, {}, result)  # 11 of 23.


def test_maintenance_that_leaves_too_little_is_named():
    engine = DIESEL | {"capacity_kw": 9, "unavailable": [{"from": "02:00", "to": "04:00"}]}
    case = site("feedback", generators=[engine])
    assert {"generators.0.unavailable": None} in assert_remedies_work(
        case, {}, firmgrid.solve(case)
    )
