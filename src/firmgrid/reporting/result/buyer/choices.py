"""The design beside doing nothing, and beside each kind of equipment alone."""

from dataclasses import replace

from firmgrid.model.battery import BATTERY
from firmgrid.reporting.parts.common import sentence
from firmgrid.reporting.parts.page import Block, Table
from firmgrid.reporting.result.buyer.rounding import round_money, round_sizes
from firmgrid.reporting.result.buyer.tiles import payback_text
from firmgrid.results import Record
from firmgrid.results.figures.alternative import NOTHING, Alternative, priced
from firmgrid.results.figures.named_sizes import named_sizes
from firmgrid.results.words import summary
from firmgrid.results.words.equipment import sizes_words
from firmgrid.results.words.saving import has_ceiling
from firmgrid.text import counted

DESIGN = "This design"


def choice_blocks(record: Record) -> list[Block]:
    if not record.alternatives or record.status != "robust":
        return []
    assert record.finance is not None
    assert record.expected_finance is not None
    options = [*record.alternatives, priced(DESIGN, record.sizes, record.finance)]
    if record.operated and has_ceiling(record):
        run = priced(f"{DESIGN}, as operated", record.sizes, record.expected_finance)
        steps = record.operated.breach_steps
        breaks = (f"broke a limit in {counted(steps, 'step')} of the replay",) if steps else ()
        options.append(replace(run, breaks=breaks))
    figures = [_figures(record, option) for option in options]
    head = ["Option", "What is bought", *figures[0], "Limits"]
    rows = [
        [option.name, _bought(record, option), *own.values(), _limits(option)]
        for option, own in zip(options, figures, strict=True)
    ]
    if options[-1].name != DESIGN:
        rows[-1][1] = "The same"
    caption, numeric = _caption(record, options), range(2, len(head) - 1)
    return [Table("Side by side", head, rows, numeric, caption, stressed=len(rows) - 1).trimmed()]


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


def _figures(record: Record, option: Alternative) -> dict[str, str]:
    """A saving stands beside the capital only where there are years of it."""

    def amount(value: float | None) -> str:
        return "" if value is None else round_money(value, "")

    span, capital, running = summary.span_words(record.problem), option.capital, option.running_cost
    if record.problem.economics.basis != "lifetime":
        total = None if running is None else (capital or 0.0) + running
        return {
            "Up front": amount(capital or None),
            f"In all, with {span} of running": amount(total),
        }
    years, value = option.payback_years, option.net_present_value
    returns = {
        "Saving a year": amount(option.saving_per_year),
        "Payback": payback_text(years) if years else "none" * (value is not None),
        "Net present value": amount(value),
    }
    costs = {"Up front": amount(capital or None), f"Running, {span}": amount(running)}
    return costs | (returns if capital else dict.fromkeys(returns, ""))


def _limits(option: Alternative) -> str:
    if option.breaks:
        words = f"✕ {sentence('; '.join(option.breaks))}"
    elif option.sizes is None:
        return f"Not solved: {option.stopped or 'no plan was found'}"
    else:
        words = "✓ Keeps all"
    return words + f" (cut short: {option.stopped})" * bool(option.stopped)


def _caption(record: Record, options: list[Alternative]) -> str:
    words = f"In {record.case.currency}. " * bool(record.case.currency)
    words += "Each option is sized on its own, and keeps what the site already has."
    if any(option.sizes and option.sizes.get(BATTERY, {}).get("kwh") for option in options):
        words += " So that they compare, all are priced with foresight"
        words += ", but for the last row." if options[-1].name != DESIGN else "."
    if any(option.breaks for option in record.alternatives):
        words += " An option's breach is for the worst values in the ranges"
        billed = any(option.breaks and option.running_cost is not None for option in options)
        words += ", and is not priced." if billed else "."
    return words
