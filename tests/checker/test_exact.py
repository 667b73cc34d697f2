"""The check of open-loop plans, by hand and by brute force."""

import math
from dataclasses import replace

import numpy as np
import pytest

from firmgrid.checker import check
from firmgrid.errors import InputError
from firmgrid.model.battery import Battery
from firmgrid.model.billing import DemandCharge
from firmgrid.model.money.economics import Economics, Prices
from firmgrid.model.sizes import Choice
from tests.checker.plans import bounded, breaches, evening, make_plan
from tests.open_loop import brute
from tests.problems import PV, make_problem, random_problem, sizes_of

SAFE_KW = [1, 1, -2]


def test_bands_cost_and_tightest_limit_by_hand():
    verdict = check(evening(), make_plan(evening(), SAFE_KW, 2, cost=11))
    assert (verdict.robust, verdict.worst_violation, verdict.cost) == (True, 0, 3 + 3 + 5)
    assert (verdict.tightest.limit, verdict.tightest.step) == ("import limit", 2)
    bands = verdict.bands
    assert bands.energy_low_kwh == pytest.approx([2, 2.8, 3.6, 1.1])
    assert bands.energy_kwh == pytest.approx([2, 2.9, 3.8, 1.6])
    assert bands.energy_high_kwh == pytest.approx([2, 3, 4, 2])
    assert bands.grid_low_kw == pytest.approx([1.5, 1.5, 3])
    assert bands.grid_kw == pytest.approx([2, 2, 4])
    assert bands.grid_high_kw == pytest.approx([3, 3, 5])


@pytest.mark.parametrize(
    ("changes", "battery_kw", "limit", "step", "violation"),
    [
        ({}, [1, 1, -1], "import limit", 2, 1),
        ({}, [1, 0, -2], "minimum state of charge", 3, 0.7),
        (
            {"battery": bounded(0, 0.35, 0.2, "free")},
            SAFE_KW,
            "maximum state of charge",
            2,
            0.5,
        ),
        ({"battery": bounded(0, 1, 0.2, "initial")}, SAFE_KW, "final state of charge", 3, 0.9),
        ({"battery": bounded(0, 1, 0.2, 0.15)}, SAFE_KW, "final state of charge", 3, 0.4),
        ({"battery": bounded(0, 1, 0.3, "free")}, SAFE_KW, "initial state of charge", 0, 1),
        ({"pv": [0, 3, 0], "pv_kw": 1, "curtail": False}, SAFE_KW, "export limit", 1, 0.5),
        ({"load": [1, -4, 1], "pv": 1, "pv_kw": 1}, SAFE_KW, "export limit", 1, 2),
        ({"kw": 1.5}, SAFE_KW, "battery power", 2, 0.5),
    ],
)
def test_each_limit_can_break_alone(changes, battery_kw, limit, step, violation):
    problem = evening(**changes)
    verdict = check(problem, make_plan(problem, battery_kw, 2))
    assert not verdict.robust
    assert breaches(verdict) == {limit: (step, violation)}
    assert (verdict.tightest.limit, verdict.worst_violation) == (limit, pytest.approx(violation))


@pytest.mark.parametrize(
    ("changes", "kind", "violation"),
    [
        ({"cost": 10.99}, "cost", 0.01),
        ({"discharge_kw": np.array([0.05, 0, 2])}, "logic", 0.05),
        ({"discharge_kw": np.array([-0.05, 0, 2])}, "logic", 0.05),
        ({"sizes": sizes_of(evening(), 10, 5, 0)}, "size", 1),
        ({"sizes": sizes_of(evening(), 10, 4, 2)}, "size", 2),
    ],
)
def test_an_edited_plan_fails(changes, kind, violation):
    verdict = check(evening(), replace(make_plan(evening(), SAFE_KW, 2), **changes))
    assert (verdict.robust, verdict.tightest.kind) == (False, kind)
    assert verdict.worst_violation == pytest.approx(violation)


@pytest.mark.parametrize(
    ("sizes", "robust"),
    [((10, 4, 0), True), ((7.5, 3, 0), False), ((10, 3, 0), False), ((20, 8, 0), False)],
)
def test_packs_are_whole_in_range_and_tied_to_power(sizes, robust):
    problem = make_problem(1, kwh=Choice(1, 3, True, 5), tied_kw=2)
    assert (
        check(problem, replace(make_plan(problem, 0), sizes=sizes_of(problem, *sizes))).robust
        == robust
    )


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("field", ["charge_kw", "discharge_kw", "initial_kwh", "cost", "sizes"])
def test_what_is_no_number_never_passes(field, bad):
    plan = make_plan(evening(), SAFE_KW, 2)
    edited = {"sizes": sizes_of(evening(), 10, 4, bad), "cost": bad, "initial_kwh": bad}
    verdict = check(evening(), replace(plan, **{field: edited.get(field, np.array([0, bad, 0]))}))
    assert (verdict.robust, verdict.worst_violation) == (False, 1e30)


def test_a_plan_of_the_wrong_length_is_refused():
    with pytest.raises(InputError, match="2 values of charge; it needs 3"):
        check(evening(), replace(make_plan(evening(), 0), charge_kw=np.zeros(2)))


def test_a_given_initial_state_is_not_the_tightest_limit():
    problem = make_problem(3, kwh=10, kw=5, battery=bounded(0.1, 1, 0.1, "free"))
    tightest = check(problem, make_plan(problem, [0, 3, 4], 1)).tightest
    assert (tightest.limit, tightest.step, tightest.violation) == ("maximum state of charge", 3, -2)


def test_the_dearest_flow_can_be_zero():
    problem = make_problem(1, load=(1, -2, 3), buy=-1, sell=2, curtail=False)
    assert check(problem, make_plan(problem, 0)).cost == 0


def test_the_dearest_load_can_be_where_curtailing_starts_to_pay():
    # Selling the surplus costs 2·(load − 3) and curtailing it costs −load; they meet at 2.
    problem = make_problem(1, load=(1.5, 1, 2.5), pv=1, pv_kw=3, buy=-1, sell=2)
    assert check(problem, make_plan(problem, 0)).cost == pytest.approx(-2)


@pytest.mark.parametrize(("cap_kw", "import_kw"), [(3, 3), (99, 4), (0, 1)])
def test_curtailment_stops_at_the_cap_and_never_passes_the_limit(cap_kw, import_kw):
    demand = (DemandCharge.flat(744 * 0.25, np.array([True])),)
    problem = make_problem(1, load=6, pv=1, pv_kw=5, buy=-1, import_limit_kw=4, demand=demand)
    plan = replace(make_plan(problem, 0), import_cap_kw=np.array([cap_kw]))
    assert check(problem, plan).cost == pytest.approx(import_kw * (0.25 - 1))


def test_lifetime_cost_by_hand():
    economics = Economics("lifetime", 3, discount_rate=1.0)
    rules = Battery(soc_final="free", wear_per_kwh=0.5)
    problem = make_problem(2, load=3, kwh=4, kw=2, pv_kw=6, economics=economics, battery=rules)
    prices = {"capacity_prices": Prices(100, 0, 2), "power_prices": Prices(10, 3, 2)}
    problem = replace(problem, battery=replace(problem.battery, **prices))
    problem = problem.with_asset(PV, prices=Prices(50, 1))
    battery = 420 * (1 + 1 / 4 - 0.5 / 8)  # Bought again in year 2, half used in year 3.
    yearly = 3 * 2 + 1 * 6 + (4 + 0.5 * 2) * 8760 / 2
    expected = battery + 300 + 7 / 8 * yearly
    assert check(problem, make_plan(problem, -1, 4)).cost == pytest.approx(expected)


def test_a_budget_starts_again_each_day():
    problem = make_problem(4, charge=(0.9, 0.8, 0.9), kwh=20, kw=5, start="2024-01-01 21:00")
    problem = brute.with_budgets(problem, charge_efficiency=1.5)
    bands = check(problem, make_plan(problem, [1, 2, 4, 3])).bands
    assert bands.energy_kwh - bands.energy_low_kwh == pytest.approx([0, 0.1, 0.25, 0.5, 0.8])


@pytest.mark.parametrize(
    ("name", "fields", "words"),
    [
        ("load_kw", {"sell": 2}, "load.budget_hours.*selling pays more"),
        ("load_kw", {"demand": (DemandCharge.flat(1, np.ones(3, bool)),)}, "demand charges"),
        ("buy_per_kwh", {"buy": (-1, -2, 1), "sell": -3}, "tariff.buy.budget_hours.*crosses zero"),
    ],
)
def test_an_inexact_budget_is_refused_by_name(name, fields, words):
    problem = brute.with_budgets(evening(pv=1, pv_kw=1, **fields), **{name: 1})
    with pytest.raises(InputError, match=words):
        check(problem, make_plan(problem, 0))


def assert_like_brute_force(problem, seed, tolerance):
    rng = np.random.default_rng(seed)
    soc = problem.battery.soc_initial
    plan = make_plan(problem, rng.uniform(-2, 1, 3), 30 * (0.5 if soc == "free" else soc))
    plan = replace(plan, sizes=sizes_of(problem, *plan.sizes[:2], rng.uniform(0, 8)))
    verdict = check(problem, plan)
    low, high = brute.energy_range(problem, plan.initial_kwh, plan.battery_kw[None])
    assert verdict.bands.energy_low_kwh == pytest.approx(low[0])
    assert verdict.bands.energy_high_kwh == pytest.approx(high[0])
    assert verdict.robust == brute.are_safe(problem, plan).item()
    if not any(margin.kind == "grid" and margin.violation > 0 for margin in verdict.margins):
        assert -1e-9 <= verdict.cost - brute.worst_costs(problem, plan).item() <= tolerance


@pytest.mark.parametrize("seed", range(40))
def test_boxes_agree_with_brute_force(seed):
    problem = random_problem(seed, 3, curtail=seed % 2 == 0, awkward=True, demand=seed % 3 == 0)
    assert_like_brute_force(problem, seed, 2e-3)


@pytest.mark.parametrize("seed", range(30))
def test_budgets_agree_with_brute_force(seed):
    problem = random_problem(seed, 3, curtail=seed % 2 == 0)
    problem = brute.below_zero(problem) if seed % 3 == 0 else problem
    pair = np.random.default_rng(seed).choice(brute.BILLED, 2, replace=False)
    problem = brute.with_some_budgets(problem, seed, [*pair, *brute.EFFICIENCIES])
    assert_like_brute_force(problem, seed, 1e-9)
