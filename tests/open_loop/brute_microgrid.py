"""Open-loop answers for tiny sites with any assets, from their bare fields. Horizon basis only."""

from itertools import product

import numpy as np

from firmgrid.model.assets import Generator, Source, User
from firmgrid.model.sizes import FIRST_ASSET
from firmgrid.model.uncertainty import Budget
from tests.open_loop import brute

FAR_KW = 1e3


def _billed(problem):
    return [n for n, q in problem.quantities.items() if q.kind not in ("charge", "draw")]


def _bands(problem, values, size_of, share_of):
    """The load, the standing cost, the minimum output, and what can serve the load but the grid.

    A band is (forced, kW, price, fossil). `size_of` and `share_of` give an asset's kW, and those
    that run.
    """
    load, standing, spilt, bands = 0.0, 0.0, 0.0, []
    for at, asset in enumerate(problem.assets):
        up = values[asset.uptime.name] if asset.maintained else 1.0
        if isinstance(asset, User):
            load = load + (kw := up * values[asset.load.name])
            if asset.shed_per_kwh is not None:
                bands.append((False, np.maximum(kw, 0), asset.shed_per_kwh, True))
        elif isinstance(asset, Source):
            bands.append(
                (not asset.curtail, up * values[asset.output.name] * size_of(at), 0, False)
            )
        elif isinstance(asset, Generator):
            on, fuel = up * (share_of if asset.switches else size_of)(at), values[asset.fuel.name]
            standing = standing + on * (asset.running_per_kw_hour + asset.min_load * fuel)
            spilt = spilt + on * asset.min_load
            bands += [
                (False, on * asset.min_load, 0, False),
                (False, on * (1 - asset.min_load), fuel, True),
            ]
    return load, standing, spilt, bands


def _limits_kw(problem, values):
    """Of import and export. A connection's own size is left to the caller."""
    if problem.grid is None:
        return 0.0, 0.0
    grid = problem.assets[problem.grid]
    up = values[grid.uptime.name] if grid.maintained else 1.0
    return tuple(up * values.get(f"{side}_limit_kw", FAR_KW) for side in ("import", "export"))


def step_costs(problem, plan, step, values):
    """The cheapest cost per hour for each column of `values`; infinite if nothing serves it."""
    sizes, count = plan.sizes.assets_kw, len(values["load_kw"])
    units = {
        at: max(round(sizes[at] / asset.choice.unit), 1) if asset.choice.whole else 1
        for at, asset in problem.of_kind(Generator).items()
        if asset.switches
    }
    import_kw, export_kw = _limits_kw(problem, values)
    import_kw = np.minimum(import_kw, plan.import_cap_kw[step])
    if problem.grid is not None and problem.assets[problem.grid].sized:
        import_kw = np.minimum(import_kw, sizes[problem.grid])
    trades = (0, import_kw, values["buy_per_kwh"]), (-export_kw, 0, values["sell_per_kwh"])
    best = np.full(count, np.inf)
    for trade, *counts in product(trades, *(range(n + 1) for n in units.values())):
        on = {at: sizes[at] * k / units[at] for at, k in zip(units, counts, strict=True)}
        load, standing, _, bands = _bands(problem, values, sizes.__getitem__, on.get)
        rows = [trade, *((forced * kw, kw, price) for forced, kw, price, _ in bands)]
        table = np.array([[np.zeros(count) + item for item in row] for row in rows])
        order = table[:, 2].argsort(axis=0)
        low, high, price = (np.take_along_axis(table[:, k], order, 0) for k in range(3))
        need, width = load + plan.battery_kw[step] - low.sum(axis=0), high - low
        used = low + np.clip(need - (width.cumsum(axis=0) - width), 0, width)
        served = (need >= -brute.SLACK) & (need <= width.sum(axis=0) + 1e-7)
        best = np.minimum(best, np.where(served, standing + (used * price).sum(axis=0), np.inf))
    return best


def _points(problem, step, spans, density):
    """Every corner of the flows' ranges with the prices dear, and with `density`, every edge.

    As many points again lie anywhere in the box, prices and all.
    """
    kinds = {name: problem.quantities[name].kind for name in spans}
    ends = {
        name: {"price": [high], "sell": [low]}.get(kinds[name], sorted({low, high}))
        for name, (low, high) in spans.items()
    }
    grids = [ends] + [
        ends | {name: np.linspace(*ends[name], density)}
        for name in ends
        if density and len(ends[name]) > 1
    ]
    blocks = [np.array(np.meshgrid(*g.values())).reshape(len(g), -1) for g in grids]
    low, high = np.array(list(spans.values())).T
    blocks.append(np.random.default_rng(step).uniform(low, high, (density, len(low))).T)
    return dict(zip(spans, np.hstack(blocks), strict=True))


def _dearest_point(problem, plan, step, held, density):
    ranges = problem.ranges
    spans = {n: (ranges[n].low[step], ranges[n].high[step]) for n in _billed(problem)}
    points = _points(problem, step, spans | {n: (v, v) for n, v in held}, density)
    costs = step_costs(problem, plan, step, points)
    return costs.max(), {name: float(row[costs.argmax()]) for name, row in points.items()}


def dearest_path(problem, plan, density=0):
    """The most that the assets' flows were found to cost, and each step's values for it."""
    names = [name for name in _billed(problem) if isinstance(problem.ranges[name], Budget)]
    known, paths = {}, []
    for chosen in product(*(brute.paths(problem, name) for name in names)):
        keys = [
            (n, tuple(zip(names, (p[n] for p in chosen), strict=True)))
            for n in range(problem.steps)
        ]
        known |= {k: _dearest_point(problem, plan, *k, density) for k in keys if k not in known}
        costs, points = zip(*(known[key] for key in keys), strict=True)
        paths.append((problem.step_hours * sum(costs), points))
    return max(paths, key=lambda path: path[0])


class Cheapest:
    """The optimum over all corners. Each that a plan fails is added, with its own flows and units.

    It is exact unless the dearest values of a step lie inside its range.
    """

    def __init__(self, problem):
        self.problem, self.lp = problem, brute.Listing()
        self.sizes, self.charge, self.discharge = brute.list_battery(problem, self.lp)
        self.peaks, self.worst = [self.lp.new() for _ in problem.peaks], self.lp.new(-np.inf)
        self._steps = {}
        nominal = [
            {n: problem.nominal[n][k] for n in _billed(problem)} for k in range(problem.steps)
        ]
        self._least = [None] * problem.steps
        if problem.renewable_share is not None:
            self._least, fossil, loads = zip(
                *map(self._step, range(problem.steps), nominal), strict=True
            )
            allowed = (1 - problem.renewable_share) * sum(loads)
            self.lp.keep(-np.inf, sum(fossil), allowed)
        self._cover(nominal)

    def cost(self):
        """None if there is no plan."""
        problem = self.problem
        running = self.worst + problem.battery.wear_per_kwh * self.discharge.sum(axis=0)
        demand = sum(p.cost_per_kw * kw for p, kw in zip(problem.peaks, self.peaks, strict=True))
        objective = problem.size_costs @ self.sizes + problem.step_hours * running + demand
        while (found := self.lp.solve(objective)).fun is not None:
            at = np.append(found.x, np.zeros(self.lp.WIDTH - len(found.x)))
            caps_kw = problem.import_caps_kw(np.array([peak @ at for peak in self.peaks]))
            sizes = problem.catalogue.sizes(problem.catalogue.snap(found.x[: len(self.sizes)]))
            plan = brute.make_plan(
                problem, sizes, 0, (self.charge - self.discharge) @ at, 0, caps_kw
            )
            if not self._cover(dearest_path(problem, plan)[1]):
                return found.fun - sum(
                    prices.capital * prices.existing for prices in problem.prices
                )
        return None

    def _cover(self, path):
        key = tuple(tuple(values.values()) for values in path)
        if key in self._steps:
            return False
        self._steps[key], total = True, 0
        for step, values in enumerate(path):
            if (own := (step, *values.values())) not in self._steps:
                self._steps[own] = self.lp.new(-np.inf)
                for cost in (self._step(step, values)[0], self._least[step]):
                    if cost is not None:
                        self.lp.keep(0, self._steps[own] - cost)
            total = total + self._steps[own]
        self.lp.keep(0, self.worst - total)
        return True

    def _step(self, step, values):
        """The cost per hour, the kW that are not renewable, and the load."""
        problem, lp, one = self.problem, self.lp, self.lp.new(1, 1)
        sizes = self.sizes[FIRST_ASSET:]
        load, cost, fossil, bands = _bands(problem, values, sizes.__getitem__, self._running)
        import_kw, export_kw = _limits_kw(problem, values)
        bought, sold = lp.new(0, import_kw), lp.new(0, export_kw)
        if values["sell_per_kwh"] > values["buy_per_kwh"]:
            buys = lp.new(0, 1, True)
            lp.keep(0, 50 * buys - bought)
            lp.keep(0, 50 * (one - buys) - sold)
        if problem.grid is not None and problem.assets[problem.grid].sized:
            lp.keep(0, sizes[problem.grid] - bought)
        for column, peak in zip(self.peaks, problem.peaks, strict=True):
            if step in peak.steps:
                lp.keep(0, column - bought)
        served = bought - sold + self.discharge[step] - self.charge[step]
        cost, fossil = (
            cost + values["buy_per_kwh"] * bought - values["sell_per_kwh"] * sold,
            fossil + bought,
        )
        for forced, kw, price, is_fossil in bands:
            used = lp.new()
            lp.keep(0, (kw if np.ndim(kw) else kw * one) - used, 0 if forced else np.inf)
            served, cost, fossil = served + used, cost + price * used, fossil + is_fossil * used
        lp.keep(load, served, load)
        return cost, fossil, load

    def _running(self, at):
        lp, choice, size = self.lp, self.problem.assets[at].choice, self.sizes[FIRST_ASSET + at]
        units = lp.new(0, choice.high if choice.whole else 1, True)
        running = choice.unit * units if choice.whole else lp.new()
        lp.keep(0, size - running)
        if not choice.whole:
            lp.keep(0, choice.high * units - running)
            lp.keep(-choice.high, running - size - choice.high * units)
        return running
