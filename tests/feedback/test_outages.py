"""Outages from every start, against brute force and against REopt's published survival."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, linprog, milp
from scipy.sparse import lil_array

from firmgrid.checker import check
from firmgrid.feedback.control.survival import survival_hours
from firmgrid.feedback.corridor.walls import exact_walls
from firmgrid.feedback.sizing.search import search
from firmgrid.model.battery import Battery
from firmgrid.model.plan import Corridor
from firmgrid.model.problem import Outage
from firmgrid.model.run import Run
from firmgrid.solving import monte_carlo
from tests.problems import generator, make_problem, sizes_of
from tests.shared import SHARED, needs_shared

GAIN, DRAW, STEPS = 0.9, 1.2, 6


def small_site(seed):
    """Certain values, so that one path is every path. Every third is an island."""
    rng = np.random.default_rng(seed)
    site = {
        "load": rng.uniform(0.5, 4, STEPS),
        "pv": rng.uniform(0, 5, STEPS) * (rng.random(STEPS) < 0.6),
        "kwh": rng.uniform(2, 14),
        "kw": rng.uniform(1.5, 5),
        "critical": rng.choice([0.6, 1.0]),
        "curtail": seed % 4 > 0,
        "island": seed % 3 == 0,
    }
    tank_kwh = rng.uniform(0.5, 4) if seed % 2 else None
    engines = [
        generator(rng.uniform(0, 2.5), 1.0, tank_kwh=tank_kwh),
        generator(3.0 * site["island"], 1.0, "main"),
    ]
    outage = Outage(int(rng.integers(1, 9)), "main" if site["island"] else "grid")
    problem = make_problem(
        STEPS,
        policy="feedback",
        charge=GAIN,
        draw=DRAW,
        pv_kw=1,
        import_limit_kw=3.0,
        export_limit_kw=2.0,
        more=engines,
        outages=(outage,),
        **site,
    )
    return problem, site | {"diesel_kw": engines[0][0].choice.high, "tank_kwh": tank_kwh}


def survivable(site, hours):
    """One program holds the calm period, and a branch for every start and every length.

    Branches from one start share their outage steps, as its length is not known ahead. Each then
    runs for one more period. A binary in every step keeps charging apart from discharging.
    """
    columns, rows = [], []

    def column(high, whole=0):
        columns.append((high, whole))
        return len(columns) - 1

    def step(before, n, down):
        n %= STEPS
        charge, discharge, after = column(site["kw"]), column(site["kw"]), column(site["kwh"])
        diesel, other, pv = (
            column(site["diesel_kw"]),
            column(3.0 * (not down)),
            column(site["pv"][n]),
        )
        sold = column(0.0 if down or site["island"] else 2.0)
        load_kw = site["load"][n] * (site["critical"] if down else 1)
        flows = {diesel: 1, other: 1, pv: 1, discharge: 1, charge: -1, sold: -1}
        rows.append((flows, load_kw, load_kw))
        rows.append(({after: 1, before: -1, charge: -GAIN, discharge: DRAW}, 0, 0))
        if not site["curtail"]:
            charging = column(1, whole=1)
            rows.append(({pv: 1}, site["pv"][n], np.inf))
            rows.append(({charge: 1, charging: -site["kw"]}, -np.inf, 0))
            rows.append(({discharge: 1, charging: site["kw"]}, -np.inf, site["kw"]))
        return after, diesel

    calm = [column(site["kwh"])]
    for n in range(STEPS):
        calm.append(step(calm[-1], n, False)[0])
    rows.append(({calm[0]: 1, calm[-1]: -1}, 0, 0))
    for start in range(STEPS):
        energy, burnt = calm[start], []
        for length in range(1, hours + 1):
            energy, diesel = step(energy, start + length - 1, True)
            burnt.append(diesel)
            later = energy
            for n in range(STEPS):
                later = step(later, start + length + n, False)[0]
        rows.append((dict.fromkeys(burnt, 1), 0, site["tank_kwh"] or np.inf))
    matrix = lil_array((len(rows), len(columns)))
    for index, (terms, _, _) in enumerate(rows):
        matrix[index, list(terms)] = list(terms.values())
    highs, whole = np.transpose(columns)
    sides = LinearConstraint(matrix, *np.transpose([row[1:] for row in rows]))
    return milp(
        np.zeros(len(columns)), constraints=sides, bounds=(0, highs), integrality=whole
    ).success


def test_brute_force_over_every_start_and_length_agrees_on_safety():
    verdicts = []
    for seed in range(48):
        problem, site = small_site(seed)
        plan = search(problem, Run()).plan
        verdicts.append(plan is not None)
        assert verdicts[-1] == survivable(site, problem.outages[0].hours), seed
        if plan:
            assert check(problem, plan).robust
            assert monte_carlo(problem, plan, 100, seed).feasible_share == 1
    assert 12 < sum(verdicts) < 36


def test_the_checker_accepts_no_lower_reserve():
    lowered = 0
    for seed in range(48):
        problem, _ = small_site(seed)
        if (plan := search(problem, Run()).plan) and (plan.corridor.floor_kwh > 0.01).any():
            floor_kwh = np.maximum(plan.corridor.floor_kwh - 0.01, 0)
            thin = replace(plan, corridor=plan.corridor._replace(floor_kwh=floor_kwh))
            assert not check(problem, thin).robust
            lowered += 1
    assert lowered > 10


def test_the_reserve_by_hand_reaches_across_the_end():
    problem = make_problem(4, load=[5, 1, 1, 2], draw=1.25, outages=(Outage(2),), critical=0.8)
    assert exact_walls(problem, sizes_of(problem, 9, 9)).floor[:, 0] == pytest.approx(
        [6, 2, 3, 7, 6]
    )


def test_an_outage_must_leave_enough_for_the_peak_after_it():
    rules = Battery(soc_initial=1.0, soc_final="free")
    problem = make_problem(
        2, load=[1, 8], import_limit_kw=5, battery=rules, outages=(Outage(1),), critical=0.25
    )
    assert exact_walls(problem, sizes_of(problem, 9, 9)).floor[:, 0] == pytest.approx([3.25, 3, 0])


@pytest.mark.parametrize(("tank_kwh", "reserve_kwh"), [(0, 8), (3, 5), (7, 2), (99, 2)])
def test_a_tank_by_hand(tank_kwh, reserve_kwh):
    more = [generator(3, 1.0, tank_kwh=tank_kwh)]
    problem = make_problem(4, load=4, more=more, outages=(Outage(2),))
    assert exact_walls(problem, sizes_of(problem, 9, 9, 0, 3)).floor[:, 0] == pytest.approx(
        reserve_kwh
    )


@pytest.mark.parametrize("seed", range(10))
def test_survival_with_a_tank_is_the_longest_that_an_lp_allows(seed):
    problem, site = small_site(6 * seed + 1)
    sizes, start = problem.catalogue.sizes(problem.catalogue.low), seed % STEPS
    stored_kwh = np.full(STEPS, 0.4 * site["kwh"])
    hours = int(survival_hours(problem, sizes, stored_kwh, Outage(60))[start])

    def lasts(count):
        steps = (start + np.arange(count)) % STEPS
        eye, sums = np.eye(count), np.tri(count)
        stored = np.hstack([GAIN * sums, -DRAW * sums, 0 * eye])
        rows = np.vstack(
            [np.hstack([eye, -eye, -eye]), stored, -stored, np.repeat([0, 0, 1], count)]
        )
        spare_kw = site["pv"][steps] - site["critical"] * site["load"][steps]
        tops = [
            *spare_kw,
            *[0.6 * site["kwh"]] * count,
            *[0.4 * site["kwh"]] * count,
            site["tank_kwh"],
        ]
        bounds = [(0, kw) for kw in np.repeat([site["kw"], site["kw"], site["diesel_kw"]], count)]
        return count == 0 or linprog(np.zeros(3 * count), rows, tops, bounds=bounds).success

    assert lasts(hours)
    assert hours == 60 or not lasts(hours + 1)


@pytest.fixture(scope="module")
def reopt():
    return pd.read_csv(SHARED / "data" / "sites" / "reopt_outage_60min.csv")


def reopt_problem(table, **fields):
    signals = {"load": table["critical_load_kw"], "pv": table["pv_kw"]}
    return make_problem(len(table), policy="feedback", charge=0.829, pv_kw=1, **signals, **fields)


@needs_shared
def test_survival_matches_reopt(reopt):
    stored_kwh = reopt["stored_kwh"].to_numpy()
    problem = reopt_problem(reopt, more=[generator(200, 1.0, tank_kwh=3080)])
    alone, helped = (
        survival_hours(problem, sizes_of(problem, 616.119, 101.605, 1, kw), stored_kwh, Outage(500))
        for kw in (0, 200)
    )
    assert (alone.min(), alone.max(), round(alone.mean(), 2)) == (0, 78, 10.23)
    assert (helped >= reopt["hours_generator_first"]).all()


@needs_shared
def test_a_battery_for_the_four_seasonal_peaks_fails_at_another_start(reopt):
    problem = reopt_problem(
        reopt, kwh=(0, 9999), kw=500, costs=(1, 0, 0), buy=0, outages=(Outage(48),)
    )
    plan = search(problem, Run()).plan
    assert plan.sizes.battery_kwh == pytest.approx(4290, abs=1)
    full = np.full(problem.steps + 1, 3081.5)
    rest = {"charge_kw": 0 * plan.charge_kw, "discharge_kw": 0 * plan.charge_kw}
    smaller = {"sizes": plan.sizes._replace(battery_kwh=3081.5), "initial_kwh": 3081.5}
    verdict = check(problem, replace(plan, **rest, **smaller, corridor=Corridor(full, full)))
    named = next(margin for margin in verdict.margins if "48-hour loss" in margin.limit)
    assert (verdict.robust, named.violation) == (False, pytest.approx(4290 - 3081, abs=1))
    hours = survival_hours(problem, smaller["sizes"], full[1:], Outage(48))
    assert (hours[named.step] < 48, (hours < 48).sum()) == (True, 270)
