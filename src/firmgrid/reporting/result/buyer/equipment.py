"""What to buy against what exists, and how the sizes change when a guarantee is dropped."""

from typing import NamedTuple

import numpy as np

from firmgrid.model.battery import BATTERY
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import CAPACITY, FIRST_ASSET, POWER, Sizes
from firmgrid.reporting.parts.page import MAX_OPEN_ROWS, Block, Table
from firmgrid.results import Record
from firmgrid.results.figures.investment import outlay
from firmgrid.results.figures.named_sizes import NamedSizes, named_sizes
from firmgrid.results.words import summary
from firmgrid.results.words.equipment import label_of
from firmgrid.text import money, number


class Purchase(NamedTuple):
    bought: NamedSizes
    owned: NamedSizes


def added(record: Record) -> Sizes:
    """What is to be bought. A schedule buys nothing, and nor does a fixed size with no price."""
    problem, plan = record.problem, record.plan
    assert plan is not None
    catalogue, extra = problem.catalogue, plan.sizes.vector - problem.existing.vector
    on_sale = (catalogue.low < catalogue.high) | [
        bool(item.capital or item.fixed_cost) for item in problem.prices
    ]
    if problem.battery.tied_kw:
        on_sale[[CAPACITY, POWER]] = on_sale[[CAPACITY, POWER]].any()
    on_sale &= record.method != "schedule"
    return Sizes.of(np.where(on_sale & (extra > 1e-9 * (1 + plan.sizes.vector)), extra, 0.0))


def purchase(record: Record) -> Purchase:
    assert record.plan is not None
    new = added(record)
    old = Sizes.of(record.plan.sizes.vector - new.vector)
    return Purchase(named_sizes(record.problem, new), named_sizes(record.problem, old))


def places(problem: Problem) -> dict[str, int]:
    """Where each size that the site may have lies in a vector of sizes, by its asset's name."""
    own = {asset.name: FIRST_ASSET + at for at, asset in enumerate(problem.assets) if asset.sized}
    return {n: at for n, at in ({BATTERY: CAPACITY} | own).items() if problem.catalogue.high[at]}


def at_most(problem: Problem, sizes: Sizes, place: int) -> bool:
    """Whether a size that was to be chosen is the largest allowed."""
    catalogue = problem.catalogue
    return place in catalogue.free and bool(
        np.isclose(catalogue.units(sizes)[place], catalogue.high[place])
    )


def equipment_blocks(record: Record) -> list[Block]:
    problem, plan = record.problem, record.plan
    if plan is None or not (sized := places(problem)):
        return []
    lines = [(label_of(name), at, "kWh" if name == BATTERY else "kW") for name, at in sized.items()]
    if BATTERY in sized:
        lines.insert(1, ("Battery power", POWER, "kW"))
    new, total, currency = added(record).vector, plan.sizes.vector, record.case.currency
    capital, _ = outlay(problem, plan.sizes)
    rows = [
        [
            label,
            *(_size(problem, at, size, unit) for size in (total[at] - new[at], new[at], total[at])),
            _allowed(problem, plan.sizes, at, unit),
            money(capital[at], currency) if capital[at] else "",
        ]
        for label, at, unit in lines
    ]
    for row in rows:
        row[3] = row[3] or "none"
    if np.count_nonzero(capital) > 1:
        rows.append(["Total capital", "", "", "", "", money(capital.sum(), currency)])
    title = "What to buy" if new.any() else "What the site has"
    if record.status != "robust":
        title = "The sizes of the unproven plan"
    head = ["Asset", "Exists", "To buy", "In all", "Allowed", "Capital"]
    return [Table(title, head, rows, range(1, 6), folded=len(rows) > 2 * MAX_OPEN_ROWS).trimmed()]


def _size(problem: Problem, place: int, size: float, unit: str) -> str:
    choice = problem.catalogue.choices[place]
    if size < 5e-4:
        return ""
    count = size / choice.unit
    if choice.whole and abs(count - round(count)) < 1e-6:
        return f"{number(size)} {unit} ({round(count):,} × {number(choice.unit)})"
    return f"{number(size)} {unit}"


def _allowed(problem: Problem, sizes: Sizes, place: int, unit: str) -> str:
    catalogue = problem.catalogue
    if place not in catalogue.free:
        return ""
    most = f"up to {number(catalogue.sizes(catalogue.high).vector[place])} {unit}"
    return f"{most}, reached" if at_most(problem, sizes, place) else most


def price_blocks(record: Record) -> list[Block]:
    bare = record.guarantee_price
    if bare is None or record.status != "robust":
        return []
    battery = {"kwh": bare.battery_kwh, "kw": bare.battery_kw}
    sizes = bare.sizes or {BATTERY: battery, "pv": {"kw": bare.pv_kw}}
    calm = ", with no outage" * bool(record.problem.outages)
    breach = (f"Steps past a limit on the worst path{calm}", "0", f"{bare.breach_steps:,}")
    return [
        f"Covering the ranges costs {summary.price_words(record)}",
        comparison(record, "Sized with and without the ranges", sizes, bare.cost, breach),
    ]


def comparison(
    record: Record, title: str, other: NamedSizes, cost: float, *more: tuple[str, str, str]
) -> Table:
    """The plan's sizes and cost beside `other` ones. Of many sizes, only those that differ."""
    assert record.cost is not None
    rows: list[tuple[str, ...]] = []
    for name, size in (record.sizes or {}).items():
        for key, unit in (("kwh", "kWh"), ("kw", "kW")):
            label = "Battery power" if (name, key) == (BATTERY, "kw") else label_of(name)
            if any(pair := (size.get(key, 0.0), other.get(name, {}).get(key, 0.0))):
                rows.append((label, *(f"{number(value)} {unit}" for value in pair)))
    caption = ""
    if len(rows) > MAX_OPEN_ROWS:
        rows, caption = [r for r in rows if r[1] != r[2]], "Sizes that are the same are left out."
    rows += [("Cost", *(money(sum_, record.case.currency) for sum_ in (record.cost, cost))), *more]
    return Table(title, ("", "With", "Without"), rows, [1, 2], caption)
