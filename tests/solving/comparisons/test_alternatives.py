"""The options beside a design, on sites whose answers are known by hand."""

from dataclasses import replace

import pytest

import firmgrid
from firmgrid.model.battery import Battery
from firmgrid.model.money.economics import Economics, Prices
from firmgrid.model.problem import Outage
from firmgrid.model.run import TIMED_OUT
from firmgrid.reporting import page_of
from firmgrid.solving.comparisons.alternatives import with_alternatives
from tests.problems import PV, generator, make_problem, random_microgrid
from tests.reporting.answers import EXAMPLES, solved

SITE = {
    "load": [2, 2, 6, 2],
    "pv": [0, 1, 0, 0],
    "kwh": (0, 9),
    "tied_kw": 1.0,
    "pv_kw": (0, 9),
    "costs": (3, 0, 0.5),
    "import_limit_kw": 4.0,
    "battery": Battery(soc_initial="free", soc_final="initial"),
    "policy": "feedback",
}


def options(problem, **fields):
    return {item.name: item for item in with_alternatives(solved(problem, **fields)).alternatives}


@pytest.mark.parametrize("policy", ["feedback", "open_loop"])
def test_each_option_is_sized_alone_and_names_the_limit_that_it_breaks(policy):
    found = options(make_problem(4, **SITE | {"policy": policy}))
    assert list(found) == ["Do nothing", "PV alone", "Battery alone"]
    nothing, pv, battery = found.values()
    assert nothing.breaks == pv.breaks == ("breaks the import limit for 1 hour, by up to 2 kW",)
    assert nothing.running_cost == pytest.approx(12)
    # 2 kW of PV cover the one sunny hour, and 2 kWh of battery the peak.
    assert (pv.sizes["pv"]["kw"], pv.capital, pv.running_cost) == pytest.approx((2, 1, 10))
    assert (battery.sizes["battery"]["kwh"], battery.capital) == pytest.approx((2, 6))
    assert (pv.sizes["battery"]["kwh"], battery.sizes["pv"]["kw"], battery.breaks) == (0, 0, ())


def test_what_exists_is_in_every_option_and_costs_no_capital():
    problem = make_problem(4, **SITE | {"pv_kw": (1, 9)})
    found = options(problem.with_asset(PV, prices=Prices(0.5, existing=1.0)))
    assert [item.sizes["pv"]["kw"] for item in found.values()] == pytest.approx([1, 2, 1])
    assert found["Do nothing"].running_cost == pytest.approx(11)
    assert found["PV alone"].capital == pytest.approx(0.5)


def test_an_outage_and_a_goal_that_an_option_misses_are_named():
    asked = {"outages": (Outage(1),), "renewable_share": 0.25, "import_limit_kw": 99.0}
    found = options(make_problem(4, **SITE | asked))
    outage, goal = "cannot ride out a loss of the grid for 1 hour", "short of the goal of 25%"
    assert found["Do nothing"].breaks == (outage, f"is 0% renewable, {goal}")
    assert found["PV alone"].breaks == (outage, f"is 17% renewable, {goal}")
    assert found["Battery alone"].breaks == (f"is 0% renewable, {goal}",)
    assert found["Battery alone"].sizes["battery"]["kwh"] == pytest.approx(6)


def test_a_new_island_has_no_money_for_what_cannot_serve_it():
    more = [generator((0, 9), 0.5, cost=1.0)]
    found = options(make_problem(4, **SITE, more=more, island=True))
    assert found["Do nothing"].breaks == ("falls short of the load for 4 hours, by up to 6 kW",)
    assert found["PV alone"].breaks == ("falls short of the load for 3 hours, by up to 6 kW",)
    assert found["Do nothing"].running_cost is found["PV alone"].running_cost is None
    diesel = found["Generators alone"]
    assert (diesel.capital, diesel.running_cost, diesel.breaks) == (pytest.approx(6),) * 2 + ((),)


def test_one_kind_on_sale_is_set_beside_nothing_and_none_has_no_comparison():
    assert list(options(make_problem(4, **SITE | {"pv_kw": 0.0}))) == ["Do nothing"]
    assert options(make_problem(4)) == {}


def test_past_the_time_limit_an_option_says_that_it_was_not_solved():
    result = with_alternatives(replace(solved(make_problem(4, **SITE)), deadline=0.0))
    assert [item.stopped for item in result.alternatives] == [None, TIMED_OUT, TIMED_OUT]
    table = next(s for s in page_of(result).sections if s.title == "The options").blocks[0]
    assert table.rows[1][-1] == f"Not solved: {TIMED_OUT}"


def test_returns_are_counted_against_doing_nothing():
    found = options(make_problem(4, **SITE, economics=Economics("lifetime", years=10)))
    pv, nothing = found["PV alone"], found["Do nothing"]
    assert pv.saving_per_year == pytest.approx(2190 * (nothing.running_cost - pv.running_cost))
    assert pv.net_present_value == pytest.approx(10 * pv.saving_per_year - pv.capital)


@pytest.mark.parametrize("seed", range(24))
def test_no_safe_option_beats_the_design(seed):
    result = with_alternatives(solved(replace(random_microgrid(seed, 5), policy="feedback")))
    problem, sections = result.problem, {s.title: s.blocks for s in page_of(result).sections}
    assert bool(sections["The options"]) == bool(result.alternatives)
    # A case that makes the site buy something rules out the options that do not.
    forced = (problem.catalogue.sizes(problem.catalogue.low).vector > problem.existing.vector).any()
    for item in result.alternatives:
        assert item.sizes is not None
        if not (item.breaks or forced):
            assert (item.capital or 0) + item.running_cost >= result.lower_bound - 1e-6


def test_the_options_come_back_from_the_folder(tmp_path):
    assert firmgrid.solve(EXAMPLES / "day.toml").alternatives == ()
    firmgrid.solve(EXAMPLES / "day.toml", out=tmp_path)
    first = (tmp_path / "report.html").read_text("utf-8")
    battery = firmgrid.Result.load(tmp_path).alternatives[-1]
    alone = firmgrid.solve(EXAMPLES / "day.toml", overrides={"pv": None})
    assert battery.sizes["battery"] == alone.sizes["battery"]
    assert "22,820 kWh of battery" in first
    assert firmgrid.report(tmp_path).read_text("utf-8") == first
