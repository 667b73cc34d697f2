"""The few large figures at the top of a result's report."""

from firmgrid.model.assets import Generator, Source
from firmgrid.model.battery import BATTERY
from firmgrid.reporting.parts.common import sentence
from firmgrid.reporting.parts.page import Tile
from firmgrid.reporting.result.buyer.equipment import at_most, places, purchase
from firmgrid.reporting.result.buyer.rounding import round_money, size_text
from firmgrid.results import Record
from firmgrid.results.figures.finance import Finance
from firmgrid.results.words import summary
from firmgrid.results.words.equipment import label_of, units_words
from firmgrid.results.words.money import payback_words
from firmgrid.results.words.saving import basis_words
from firmgrid.text import counted

_MAX_SIZE_TILES = 5


def size_tiles(record: Record) -> list[Tile]:
    """One for each asset, or if they are many, for each kind."""
    problem, plan, sizes = record.problem, record.plan, record.sizes
    if plan is None or sizes is None:
        return []
    sized, (bought, owned), kinds = places(problem), purchase(record), []
    for kind in (Source, Generator) if len(sized) > _MAX_SIZE_TILES else ():
        names = [asset.name for asset in problem.of_kind(kind).values() if asset.name in sized]
        if len(names) > 1:
            sized = {name: place for name, place in sized.items() if name not in names}
            kws = [sizes[name]["kw"] for name in names]
            detail = f"in {sum(kw > 0 for kw in kws)} of {counted(len(names), kind.noun)}"
            kinds.append(Tile(f"{sentence(kind.noun)}s", size_text(sum(kws), "kW"), detail))
    tiles = []
    for name, place in sized.items():
        size, (key, unit) = sizes[name], ("kwh", "kWh") if name == BATTERY else ("kw", "kW")
        details = [size_text(size["kw"], "kW", up=True)] * (name == BATTERY)
        details += [units_words(name, size["units"])] if "units" in size else []
        if old := owned[name][key]:
            details.append(f"{size_text(old, unit)} exists" if bought[name][key] else "installed")
        details += ["the most allowed"] * at_most(problem, plan.sizes, place)
        value, detail = size_text(size[key], unit, name == BATTERY), ", ".join(details) or "to buy"
        tiles.append(Tile(label_of(name), *((value, detail) if size[key] else ("None", ""))))
    return [*tiles[:1], *kinds, *tiles[1:]]


def money_tiles(record: Record, finance: Finance) -> list[Tile]:
    """A saving stands beside the capital only if it is for a year, and so can repay it."""
    currency, basis, years = (
        record.case.currency,
        basis_words(record),
        record.problem.economics.years,
    )
    if not finance.capital:
        label = "Bill" if finance.running_cost == finance.bill else "Running cost"
        span = summary.span_words(record.problem)
        return [Tile(label, round_money(finance.running_cost, currency), f"for {span}, {basis}")]
    paid = "before incentives" if finance.incentives else "paid once"
    tiles = [Tile("Up-front cost", round_money(finance.capital, currency), paid)]
    saving, value = finance.saving_per_year, finance.net_present_value
    if saving is None or value is None:
        return tiles
    label, over = "Saving" if saving >= 0 else "Extra cost", f"over {years} years, " * bool(years)
    return [
        *tiles,
        Tile(label, round_money(abs(saving), currency), f"a year, {basis}"),
        Tile("Payback", payback_text(finance.payback_years), basis)
        if finance.payback_years
        else Tile("Payback", "None", payback_words(finance)),
        Tile("Net present value", round_money(value, currency), over + basis),
    ]


def payback_text(years: float) -> str:
    return f"{max(years, 0.1):.1f} years" if years < 20 else f"{years:.0f} years"
