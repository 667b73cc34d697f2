"""The design beside doing nothing, and beside each kind of equipment alone."""

from dataclasses import replace

from firmgrid.reporting.common import sentence
from firmgrid.reporting.page import Block, Table
from firmgrid.reporting.result.rounding import round_money, round_sizes
from firmgrid.reporting.result.tiles import payback_text
from firmgrid.results import Record, summary
from firmgrid.results.alternative import NOTHING, Alternative, priced
from firmgrid.results.equipment_words import sizes_words
from firmgrid.results.named_sizes import named_sizes

DESIGN = "This design"


def choice_blocks(record: Record) -> list[Block]:
    if not record.alternatives or record.status != "robust":
        return []
    assert record.finance is not None
    assert record.expected_finance is not None
    options = [*record.alternatives, priced(DESIGN, record.sizes, record.finance)]
    if record.operated and record.battery_kwh:
        options.append(priced(f"{DESIGN}, as operated", record.sizes, record.expected_finance))
    lifetime, span = (
        record.problem.economics.basis == "lifetime",
        summary.span_words(record.problem),
    )
    head = ["Option", "What is bought", "Up front", f"Running cost, {span}", "Saving a year"]
    head += ["Payback", "Net present value", "Limits"]
    rows = [
        [item.name, _bought(record, item), *_money(record, item, lifetime), _limits(item)]
        for item in options
    ]
    table = Table("Side by side", head, rows, range(2, 7), _caption(record, options))
    return [replace(table, stressed=len(rows) - 1).trimmed()]


def _bought(record: Record, option: Alternative) -> str:
    if option.sizes is None:
        return ""
    old = named_sizes(record.problem, record.problem.existing)
    new = {
        name: {key: max(round(size.get(key, 0) - had, 6), 0) for key, had in old[name].items()}
        for name, size in option.sizes.items()
        if name in old
    }
    if any(size["kw"] or size.get("kwh") for size in new.values()):
        largest = option.running_cost is None
        return sizes_words(round_sizes(new)) + ", the most allowed" * largest
    return "Nothing" if option.name == NOTHING else "Nothing, as none pays"


def _money(record: Record, option: Alternative, lifetime: bool) -> list[str]:
    """Capital is shown only where there are years of savings to set against it."""

    def amount(value: float | None) -> str:
        return "" if value is None else round_money(value, record.case.currency)

    if not (lifetime and option.capital):
        return ["", amount(option.running_cost), "", "", ""]
    years = option.payback_years
    return [
        *map(amount, (option.capital, option.running_cost, option.saving_per_year)),
        payback_text(years) if years else "none" * (option.net_present_value is not None),
        amount(option.net_present_value),
    ]


def _limits(option: Alternative) -> str:
    if option.breaks:
        words = f"✕ {sentence('; '.join(option.breaks))}"
    elif option.sizes is None:
        return f"Not solved: {option.stopped or 'no plan was found'}"
    else:
        words = "✓ Keeps all"
    return words + f" (cut short: {option.stopped})" * bool(option.stopped)


def _caption(record: Record, options: list[Alternative]) -> str:
    words = "Each option is sized on its own, and keeps what the site already has."
    if any(option.sizes and option.sizes["battery"]["kwh"] for option in options):
        words += " So that they compare, all are priced with foresight"
        words += ", but for the last row." if options[-1].name != DESIGN else "."
    if any(option.breaks for option in options):
        words += " A breach is for the worst values in the ranges"
        billed = any(option.breaks and option.running_cost is not None for option in options)
        words += ", and costs nothing here." if billed else "."
    return words
