"""The stated outages, their worst starts and their price, and how long any is survived."""

from firmgrid.checker import Check, Margin
from firmgrid.checker.rules.outages import outage_name
from firmgrid.model.assets import Generator, User
from firmgrid.model.battery import BATTERY
from firmgrid.model.problem import Outage, Problem
from firmgrid.reporting.parts import common
from firmgrid.reporting.parts.page import MAX_OPEN_ROWS, Block, Facts, Table
from firmgrid.reporting.result.buyer.equipment import comparison
from firmgrid.reporting.result.engineer.proof import outcome_words
from firmgrid.reporting.result.engineer.survival import survival_charts
from firmgrid.results import Record
from firmgrid.results.figures.survival import Survival
from firmgrid.results.words import summary
from firmgrid.results.words.equipment import (
    asset_words,
    has_critical_load,
    hours_words,
    survival_words,
)
from firmgrid.text import Rows, joined, number

_MOST_NAMED = 4
_NEEDS = {
    "capacity for": "Stored energy",
    "power for": "Power",
    "fuel for": "Fuel",
    "reserve for": "The reserve kept",
    "room for the surplus in": "Room for a surplus",
    "power for the surplus in": "Power for a surplus",
}


def outage_blocks(record: Record) -> list[Block]:
    problem, check, survival = record.problem, record.check, record.survival
    if check is None or not (problem.outages or survival):
        return []
    blocks: list[Block] = [Facts(_facts(record))]
    if problem.outages:
        blocks.append(_worst_starts(record, check))
    if (calm := record.outage_price) and check.robust:
        title = "Sized with and without the outages"
        blocks.append(comparison(record, title, calm.sizes, calm.cost))
    if survival and has_critical_load(problem):
        blocks += survival_charts(problem, survival, check.robust)
    return blocks


def _facts(record: Record) -> Rows:
    problem, robust = record.problem, record.status == "robust"
    promise = "None. The case states no outage, so no reserve is kept for one."
    if problem.outages:
        promise = f"{summary.outage_words(problem)} That holds for all values in the ranges."
        promise = promise if robust else "None, as the plan fails the exact check."
    rows = [("Guarantee", promise)]
    if robust and (price := summary.outage_price_words(record)):
        rows.append(("Its price", price))
    rows.append(("Critical load", _critical_words(problem)))
    if survival := record.survival:
        words = f"{common.sentence(survival_words(problem, survival))}."
        if has_critical_load(problem):
            words += _worst_start_words(problem, survival) + _fuel_words(record, survival)
        rows.append(("Survival", words))
    return rows


def _critical_words(problem: Problem) -> str:
    users = problem.of_kind(User).values()
    shares = sorted({user.critical for user in users})
    if len(shares) == 1:
        whole = {0.0: "None", 1.0: "All"}.get(shares[0], f"{100 * shares[0]:g}%")
        return f"{whole} of the load."
    if len(users) > _MOST_NAMED:
        return f"From {100 * shares[0]:g}% to {100 * shares[-1]:g}% of each user's load."
    return joined([f"{100 * user.critical:g}% of {user.name}" for user in users]) + "."


def _worst_start_words(problem: Problem, survival: Survival) -> str:
    if survival.min_hours == survival.max_hours:
        return ""
    (worst,) = (survival.hours[: survival.starts] == survival.min_hours).nonzero()
    when = f"{problem.timeline.instant(int(worst[0])):%a %F %H:%M}"
    if len(worst) == 1:
        return f" The worst start is {when}."
    return f" The first of the {len(worst):,} worst starts is {when}."


def _fuel_words(record: Record, survival: Survival) -> str:
    """A generator with no tank can make survival look far longer than it is."""
    sizes = record.sizes or {}
    endless = [
        item.name
        for item in record.problem.of_kind(Generator).values()
        if item.tank_kwh is None and item.name != survival.lose and sizes[item.name]["kw"]
    ]
    names = joined(endless) if len(endless) <= _MOST_NAMED else f"{number(len(endless))} generators"
    return f" No `tank_kwh` is given for {names}, so fuel never runs out." * bool(endless)


def _worst_starts(record: Record, check: Check) -> Table:
    timeline, margins = record.problem.timeline, {item.limit: item for item in check.margins}
    rows = [
        (
            f"{common.sentence(asset_words(outage.lose))}, for {hours_words(outage.hours)}",
            label,
            f"{timeline.instant(margin.step or 0):%a %F %H:%M}",
            outcome_words(record, margin),
        )
        for outage in dict.fromkeys(record.problem.outages)
        for need, label in _NEEDS.items()
        if (margin := margins.get(f"{need} {outage_name(outage)}"))
        if _tells(record, outage, need, margin)
    ]
    head = ("Loss", "What it needs", "Worst start", "Outcome")
    caption = "The exact check tries every start, with each value at the worst end of its range."
    return Table("The worst starts", head, rows, (), caption, len(rows) > MAX_OPEN_ROWS)


def _tells(record: Record, outage: Outage, need: str, margin: Margin) -> bool:
    """Whether the margin is broken, or is one that sizes the system and differs between starts."""
    if record.status != "robust" and margin.violation > 1e-6:
        return True
    if need != "capacity for":
        return need in ("power for", "fuel for")
    rules = record.problem.battery
    usable_kwh = (record.battery_kwh or 0.0) * (rules.soc_max - rules.soc_min)
    return outage.lose != BATTERY and -margin.violation < usable_kwh * (1 - 1e-6) - 1e-6
