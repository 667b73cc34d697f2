"""`risk` as a user meets it."""

import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import firmgrid
from firmgrid.case import load_case
from firmgrid.risk import Evidence
from firmgrid.risk.table import shipped
from tests.shared import DAY, ROOT, YEAR

SOURCE = "university buildings in one city, metered hourly"
PEAKY = {"value": 40, "periods": [{"from": "17:00", "to": "19:00", "value": 100}]}


def site(load, days=365, **tables):
    end = pd.Timestamp("2023-01-01") + pd.Timedelta(days=days)
    return {
        "time": {"timezone": "UTC", "start": "2023-01-01", "end": f"{end:%F}"},
        "load": load,
        "battery": {"capacity_kwh": {"max": 5000}, "c_rate": 0.5, "cost_per_kwh": 400},
        "grid": {"import_limit_kw": 85},
        "tariff": {"buy": 0.25},
    } | tables


def metered(folder, scales):
    """A year for each scale, of which the last is 2023."""
    stamps = pd.date_range(
        end="2023-12-31 23:00", periods=8760 * len(scales), freq="h", name="time"
    )
    load_kw = np.where(stamps.hour == 17, 100, 40) * np.repeat(scales, 8760)
    pd.Series(load_kw, stamps, name="load_kw").to_csv(folder / "meter.csv")
    return {"file": str(folder / "meter.csv"), "stamps": "start"}


def error_of(case, name="load_kw"):
    load = load_case(case).problem.ranges[name]
    assert load.high - load.nominal == pytest.approx(load.nominal - load.low)
    return load.high[-1] / load.nominal[-1] - 1


@pytest.mark.parametrize(("risk", "published"), [(0.2, 0.09), (0.1, 0.18), (0.05, 0.26)])
def test_a_design_that_just_meets_its_range_has_the_chance_that_was_asked(risk, published):
    found = firmgrid.solve(site(PEAKY | {"risk": risk})).risk
    assert found.load_error == pytest.approx(published, abs=0.015)
    assert (found.headroom, found.next_year) == (found.load_error, risk)
    assert not found.caveats


def test_error_and_no_range_are_assessed_too():
    bare, ranged = (firmgrid.solve(site(PEAKY | keys)).risk for keys in ({}, {"error": 0.09}))
    assert (bare.load_error, bare.headroom, ranged.headroom) == (0, 0, 0.09)
    assert (bare.next_year, ranged.next_year) == pytest.approx((0.5, 0.2), abs=0.03)


def test_spare_room_lowers_the_chance_and_no_limit_ends_it():
    roomy = firmgrid.solve(site(PEAKY | {"risk": 0.2}, grid={"import_limit_kw": 300}))
    assert (roomy.risk.headroom, roomy.risk.next_year) == (2.0, 0.01)
    assert "1% or less" in str(roomy)
    free = firmgrid.solve(site(PEAKY, days=2, grid={}))
    assert (free.risk.headroom, free.risk.next_year) == (None, 0)
    assert "break no limit" in str(free)
    none = firmgrid.solve(site(PEAKY | {"error": 0.1}, days=1, grid={"import_limit_kw": 1})).risk
    assert (none.load_error, none.headroom, none.next_year) == (0.1, None, None)


def test_a_day_and_an_island_say_that_the_evidence_is_not_theirs():
    assert "same dates only" in str(firmgrid.solve(DAY))
    diesel = [{"name": "diesel", "capacity_kw": 150, "fuel_per_kwh": 0.3}]
    island = firmgrid.solve(site(PEAKY, days=9, grid={"connected": False}, generators=diesel))
    assert island.risk.headroom == 0.5
    assert "only a guide for an island" in " ".join(island.risk.caveats)


def test_small_loads_short_data_and_power_sized_alone_need_more():
    usual = error_of(site(PEAKY | {"risk": 0.1}))
    apart = {"capacity_kwh": {"max": 99}, "power_kw": {"max": 99}}
    apart |= {"cost_per_kwh": 1, "cost_per_kw": 1}
    assert error_of(site({"value": 5, "risk": 0.1})) > usual
    assert error_of(site(PEAKY | {"risk": 0.1}, days=30)) > usual
    assert error_of(site(PEAKY | {"risk": 0.1}, battery=apart)) > usual
    assert error_of(site(PEAKY | {"risk": 0.1}, days=730)) < usual
    assert error_of(site(PEAKY | {"risk": 0.9})) == 0
    school = [{"name": "school", "load": PEAKY | {"risk": 0.1}}]
    assert error_of(site(1, users=school), "school_kw") == usual


def test_a_chance_and_its_range_are_inverses_everywhere():
    assert all((np.diff(rows) > 0).all() for rows in shipped().errors.values())
    for days in (0.1, 3, 200, 365, 5000):
        evidence = Evidence("power", days, 8.0, (0.03, 0.2))
        for risk in (0.01, 0.04, 0.17):
            assert evidence.chance(evidence.error(risk)) == pytest.approx(risk)


def test_own_years_narrow_or_widen_the_range(tmp_path):
    def error(*scales):
        return error_of(site(metered(tmp_path, scales) | {"risk": 0.1}))

    alone = error(1)
    assert error(0.5, 1) == alone
    assert error(1, 1, 1, 1, 1) == pytest.approx(alone / 2, abs=1e-4)
    assert error(1, 0.7, 1) > alone
    assert error(np.nan, 0.7, 1) == error(0.7, np.nan, 0.7, 1) == alone


def test_own_years_stop_at_the_end_of_the_case_and_are_saved(tmp_path):
    case = site(metered(tmp_path, [0.64, 0.8, 1, 5]))
    case["time"] = {"timezone": "UTC", "start": "2022-01-01", "end": "2023-01-01"}
    result = firmgrid.solve(case, out=tmp_path / "out")
    assert result.risk.own_changes == (0.25, 0.25)
    assert result.risk.next_year > 0.65
    assert firmgrid.Result.load(tmp_path / "out").risk == result.risk
    saved = json.loads((tmp_path / "out" / "result.json").read_text())["risk"]
    assert (saved["load_error"], saved["headroom"]) == (0, 0)
    assert saved["next_year"] == result.risk.next_year
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for text in (saved["evidence"], page, " ".join(str(result).split())):
        assert SOURCE in text
        assert "own 2 changes" in text


def test_a_folder_of_the_first_release_gets_its_risk():
    folders = [path.parent for path in (ROOT / "tests/fixtures/format-1").rglob("result.json")]
    results = [result for result in map(firmgrid.Result.load, folders) if result.plan]
    results = [result for result in results if result.method != "schedule"]
    assert results
    for result in results:
        assert result.risk.next_year == 0 or result.risk.headroom >= result.risk.load_error


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"risk": 0.1, "error": 0.1}, "load.risk: cannot stand beside error"),
        ({"risk": 0.1, "high": 200}, "load.risk: cannot stand beside high"),
        ({"risk": 0.1, "budget_hours": 2}, "load.risk: cannot stand beside budget_hours"),
        ({"risk": 0}, "load.risk: must be at least 0.01"),
        ({"risk": 1}, "load.risk: must be at least 0.01 and below 1"),
        ({"risk": 10}, "load.risk: .* Write 10% as 0.1"),
        ({"risk": "low"}, "load.risk: must be a number"),
    ],
)
def test_bad_input_names_the_key(keys, words):
    with pytest.raises(firmgrid.InputError, match=words):
        load_case(site(PEAKY | keys))


def test_only_a_load_takes_it():
    with pytest.raises(firmgrid.InputError, match=r"tariff\.buy\.risk"):
        load_case(site(PEAKY, tariff={"buy": {"value": 1, "risk": 0.1}}))


def test_init_writes_it_and_an_error_can_still_be_set(tmp_path):
    path = tmp_path / "case.toml"
    firmgrid.init(out=path)
    assert tomllib.loads(path.read_text())["load"]["risk"] == 0.1
    assert firmgrid.solve(path, overrides={"load.error": 0.05}).risk.load_error == 0.05
    assert firmgrid.solve(path, overrides={"load.error": None}).risk.load_error == 0
    with pytest.raises(firmgrid.InputError, match="cannot stand beside"):
        load_case(path, {"load.risk": 0.2, "load.error": 0.1})


def test_a_sweep_prices_it():
    sweep = firmgrid.sweep(site(PEAKY, days=9), {"load.risk": [0.3, 0.1]}, jobs=1)
    table = sweep.table
    assert SOURCE in str(sweep)
    assert list(table.next_year) == [0.3, 0.1]
    assert table.cost.is_monotonic_increasing
    assert all(SOURCE in words for words in table.next_year_evidence)


INSTALLED = {"battery.capacity_kwh": 200, "pv.capacity_kw": 50, "load.error": None}


def test_a_schedule_covers_the_range_that_it_names():
    def planned(keys):
        return firmgrid.schedule(YEAR, soc=0.9, start="2025-06-03", overrides=INSTALLED | keys)

    plan = planned({"load.risk": 0.1})
    words = " ".join(str(plan).split())
    assert SOURCE in words
    error = float(re.search(r"sets a range of ±([\d.]+)%", words)[1]) / 100
    floor, same, bare = (
        one.steps.soc_floor.to_numpy()
        for one in (plan, planned({"load.error": error}), planned({}))
    )
    assert floor == pytest.approx(same, abs=0.005)
    assert floor.max() > bare.max() + 0.1


def test_a_backtest_runs_as_with_error():
    days = INSTALLED | {"time.start": "2025-06-03", "time.end": "2025-06-05"}
    risky, ranged = (
        firmgrid.backtest(YEAR, overrides=days | {key: 0.1}) for key in ("load.risk", "load.error")
    )
    assert str(risky) == str(ranged)
