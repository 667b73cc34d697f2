"""Open-loop answers for tiny problems, by listing paths and plans. Horizon basis only."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from firmgrid.model.sizes import FIRST_ASSET
from firmgrid.model.uncertainty import Box, Budget
from tests.problems import PV, make_plan

BILLED = ("load_kw", "pv_per_kw", "buy_per_kwh", "sell_per_kwh")
EFFICIENCIES = ("charge_efficiency", "discharge_draw")
SLACK = 1e-6


def limit_kw(problem, side):
    signal = problem.ranges.get(f"{side}_limit_kw")
    return np.full(problem.steps, np.inf) if signal is None else signal.low


def _top_kw(problem, plan):
    return np.minimum(plan.import_cap_kw, limit_kw(problem, "import"))


def with_budgets(problem, **hours):
    def budget(name):
        box = problem.ranges[name]
        return Budget(box.nominal, box.low, box.high, hours[name], problem.timeline)

    return replace(problem, ranges=problem.ranges | {n: budget(n) for n in hours})


def with_some_budgets(problem, seed, names):
    """Budgets of a half to two steps on a random, non-empty part of `names`."""
    rng = np.random.default_rng(seed)
    chosen = rng.choice(names, rng.integers(1, len(names) + 1), replace=False)
    hours = rng.choice([0.5, 1, 1.5, 2], len(chosen)) * problem.step_hours
    return with_budgets(problem, **dict(zip(chosen.tolist(), hours.tolist(), strict=True)))


def below_zero(problem):
    """Prices of either sign, with selling never above buying."""
    buy = problem.ranges.buy_per_kwh
    nominal = buy.nominal - 0.9
    buy = Box(nominal, nominal - 0.3 * abs(nominal), nominal + 0.3 * abs(nominal))
    nominal = buy.low - problem.ranges.sell_per_kwh.nominal
    sell = Box(nominal, nominal - 0.3 * abs(nominal), nominal + 0.3 * abs(nominal))
    return replace(problem, ranges=problem.ranges | {"buy_per_kwh": buy, "sell_per_kwh": sell})


def paths(problem, name):
    """Every corner of a box, or every path of half moves that fits a budget; a row each."""
    signal = problem.ranges[name]
    budgeted = isinstance(signal, Budget)
    levels = (-1, -0.5, 0, 0.5, 1) if budgeted else (-1, 1)
    moves = np.array(list(product(levels, repeat=problem.steps)))
    if budgeted:
        dates = problem.timeline.local.date
        for date in set(dates):
            spent = np.abs(moves[:, dates == date]).sum(axis=1) * problem.step_hours
            moves = moves[spent <= signal.hours + 1e-9]
    ends = np.where(moves > 0, signal.high, signal.low)
    return np.unique(signal.nominal + np.abs(moves) * (ends - signal.nominal), axis=0)


def _run_step(problem, out, cap, demand, sun, buy, sell):
    """The cost per hour and the flow, trying each amount of curtailment that could be best."""
    flow = demand - sun
    cost = np.where(flow > 0, buy, sell) * flow
    if problem.assets[PV].curtail:
        cost = np.where(flow < -out, np.inf, cost)
        for aim in (-out, 0.0, cap):
            other = np.clip(aim, demand - sun, demand)
            other_cost = np.where(other > 0, buy, sell) * other
            better = (other_cost < cost) & (other >= np.minimum(-out, demand) - SLACK)
            cost, flow = np.where(better, other_cost, cost), np.where(better, other, flow)
    return cost, flow


def _cost_tables(problem, plan, battery_kw, points):
    """The dearest energy, and each step's highest flow, for each row of `battery_kw`."""
    signals = [problem.ranges[name] for name in BILLED]
    listed = {k: paths(problem, BILLED[k]) for k, s in enumerate(signals) if isinstance(s, Budget)}

    @cache
    def step(n, *held):
        axes = [
            np.linspace(s.low[n], s.high[n], count)
            for s, count in zip(signals, (points, 3, 2, 2), strict=True)
        ]
        for k, value in zip(listed, held, strict=True):
            axes[k] = [value]
        load, pv, buy, sell = (axis.ravel() for axis in np.meshgrid(*axes))
        powers, rows = np.unique(battery_kw[:, n], return_inverse=True)
        values = load + powers[:, None], plan.sizes.assets_kw[PV] * pv, buy, sell
        limits = limit_kw(problem, "export")[n], _top_kw(problem, plan)[n]
        return [a.max(axis=1)[rows] for a in _run_step(problem, *limits, *values)]

    tables = np.array(
        [
            [step(n, *(path[n] for path in chosen)) for n in range(problem.steps)]
            for chosen in product(*listed.values())
        ]
    )
    return tables[:, :, 0].sum(axis=1).max(axis=0), tables[:, :, 1].max(axis=0).T


def worst_costs(problem, plan, battery_kw=None, points=2001):
    """The worst cost of the plan, or of the plan with each row of `battery_kw` instead."""
    battery_kw = plan.battery_kw[None] if battery_kw is None else battery_kw
    energy, highest = _cost_tables(problem, plan, battery_kw, points)
    wear = problem.battery.wear_per_kwh * np.maximum(-battery_kw, 0).sum(axis=1)
    peaks = sum(p.cost_per_kw * highest[:, p.steps].max(axis=1, initial=0) for p in problem.peaks)
    return problem.size_costs @ plan.sizes.vector + problem.step_hours * (energy + wear) + peaks


def energy_range(problem, initial_kwh, battery_kw):
    """The lowest and highest N + 1 energies for each row of `battery_kw`."""
    gained, drawn = (
        np.cumulative_sum(paths(problem, name)[:, None] * kw, axis=2, include_initial=True)
        * problem.step_hours
        for name, kw in zip(EFFICIENCIES, np.maximum([battery_kw, -battery_kw], 0), strict=True)
    )
    return (
        initial_kwh + gained.min(axis=0) - drawn.max(axis=0),
        initial_kwh + gained.max(axis=0) - drawn.min(axis=0),
    )


def are_safe(problem, plan, battery_kw=None):
    """Whether the plan, or the plan with each row of `battery_kw`, keeps every limit."""
    battery_kw = plan.battery_kw[None] if battery_kw is None else battery_kw
    (kwh, kw, (_, pv_kw, _)), rules = plan.sizes, problem.battery
    low, high = energy_range(problem, plan.initial_kwh, battery_kw)
    final = {"free": -np.inf, "initial": plan.initial_kwh}.get(rules.soc_final)
    load, sun = paths(problem, "load_kw"), pv_kw * paths(problem, "pv_per_kw")
    forced = 0 if problem.assets[PV].curtail else sun.max(axis=0)
    excesses = [
        rules.soc_min * kwh - low,
        high - rules.soc_max * kwh,
        (rules.soc_final * kwh if final is None else final) - low[:, -1:],
        np.abs(battery_kw) - kw,
        load.max(axis=0) - sun.min(axis=0) + battery_kw - _top_kw(problem, plan),
        forced - load.min(axis=0) - battery_kw - limit_kw(problem, "export"),
    ]
    return np.hstack(excesses).max(axis=1) <= SLACK


def cheapest_on_grid(problem, levels=41):
    """The cheapest safe plan with whole sizes and powers on a grid, or None."""
    catalogue, rules, best = problem.catalogue, problem.battery, None
    shares = np.array(list(product(np.linspace(-1, 1, levels), repeat=problem.steps)))
    starts = [rules.soc_initial]
    if rules.soc_initial == "free":
        starts = np.linspace(rules.soc_min, rules.soc_max, 5)
    for soc, *units in product(starts, *map(np.arange, catalogue.low, catalogue.high + 1)):
        sizes = catalogue.sizes(np.array(units))
        plan = make_plan(problem, sizes, soc * sizes.battery_kwh, 0, np.inf)
        powers = shares * sizes.battery_kw
        powers = powers[are_safe(problem, plan, powers)]
        if len(powers):
            kw = powers[worst_costs(problem, plan, powers, points=41).argmin()]
            plan = replace(plan, charge_kw=np.maximum(kw, 0), discharge_kw=np.maximum(-kw, 0))
            plan = replace(plan, cost=worst_costs(problem, plan).item())
            best = plan if best is None or plan.cost < best.cost else best
    return best


class Listing:
    """A mixed-integer program in which every expression is a dense row."""

    WIDTH = 1000

    def __init__(self):
        self.columns, self.rows = [], []

    def new(self, low=0.0, high=np.inf, whole=False):
        self.columns.append((low, high, whole))
        return np.eye(1, self.WIDTH, len(self.columns) - 1)[0]

    def keep(self, low, expression, high=np.inf):
        self.rows.append((low, expression, high))

    def solve(self, expression):
        used = len(self.columns)
        low, high, whole = zip(*self.columns, strict=True)
        row_low, rows, row_high = map(np.array, zip(*self.rows, strict=True))
        return milp(
            expression[:used],
            integrality=whole,
            bounds=Bounds(low, high),
            constraints=LinearConstraint(rows[:, :used], row_low, row_high),
            options={"mip_rel_gap": 0, "presolve": False},
        )


def list_battery(problem, lp):
    """The sizes, and charge and discharge that keep the battery's limits on every path."""
    catalogue, steps = problem.catalogue, range(problem.steps)
    sizes = catalogue.matrix @ list(map(lp.new, catalogue.low, catalogue.high, catalogue.whole))
    charge, discharge = np.array([[lp.new() for _ in steps] for _ in "cd"])
    most_kw = catalogue.sizes(catalogue.high).battery_kw
    uptime = problem.nominal.get("battery_available", np.ones(problem.steps))
    for c, d, works in zip(charge, discharge, uptime, strict=True):
        charging = lp.new(0, 1, True)
        lp.keep(0, most_kw * charging - c)
        lp.keep(-most_kw, -most_kw * charging - d)
        lp.keep(0, works * sizes[1] - c - d)
    _list_energies(problem, lp, sizes[0], charge, discharge)
    return sizes, charge, discharge


def cheapest_over_all_paths(problem):
    """The optimum with every vertex listed, or None. Exact if selling never beats buying."""
    lp, steps = Listing(), range(problem.steps)
    sizes, charge, discharge = list_battery(problem, lp)
    peaks = [lp.new() for _ in problem.peaks]

    @cache
    def step_cost(n, load, pv, buy, sell):
        bought, sold = (lp.new(0, limit_kw(problem, side)[n]) for side in ("import", "export"))
        used = lp.new()
        lp.keep(0, pv * sizes[FIRST_ASSET + PV] - used, np.inf if problem.assets[PV].curtail else 0)
        lp.keep(load, bought - sold + used + discharge[n] - charge[n], load)
        for column, peak in zip(peaks, problem.peaks, strict=True):
            if n in peak.steps:
                lp.keep(0, column - bought)
        return buy * bought - sell * sold

    listed = [paths(problem, name) for name in BILLED]
    for k, pick in ((2, np.max), (3, np.min)):  # Any flow is dearest at these prices.
        if not isinstance(problem.ranges[BILLED[k]], Budget):
            listed[k] = pick(listed[k], axis=0, keepdims=True)
    worst = lp.new(-np.inf)
    for chosen in product(*listed):
        lp.keep(0, worst - sum(step_cost(n, *(path[n] for path in chosen)) for n in steps))
    running = problem.step_hours * (worst + problem.battery.wear_per_kwh * discharge.sum(axis=0))
    demand = sum(p.cost_per_kw * column for p, column in zip(problem.peaks, peaks, strict=True))
    return lp.solve(problem.size_costs @ sizes + running + demand).fun


def _list_energies(problem, lp, capacity, charge, discharge):
    rules = problem.battery
    initial = lp.new() if rules.soc_initial == "free" else rules.soc_initial * capacity
    for gain, draw in product(*(paths(problem, name) for name in EFFICIENCIES)):
        changes = problem.step_hours * (gain[:, None] * charge - draw[:, None] * discharge)
        energies = initial + np.cumulative_sum(changes, axis=0, include_initial=True)
        for energy in energies:
            lp.keep(0, energy - rules.soc_min * capacity)
            lp.keep(0, rules.soc_max * capacity - energy)
        if rules.soc_final != "free":
            final = initial if rules.soc_final == "initial" else rules.soc_final * capacity
            lp.keep(0, energies[-1] - final)
