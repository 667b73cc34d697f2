"""What a design saves as operated, with hindsight's saving as the ceiling."""

import math
from collections.abc import Callable

from firmgrid.results.figures.finance import Finance
from firmgrid.results.record import Record
from firmgrid.results.words.equipment import hours_words
from firmgrid.results.words.money import payback_words, return_rows
from firmgrid.text import Rows, counted, joined, money, number

Money = Callable[[float, str], str]


def saving_rows(record: Record) -> Rows:
    finance, currency = record.expected_finance, record.case.currency
    if finance is None:
        return []
    rows = return_rows(finance, currency)
    if finance.capital and (saving := finance.saving_per_year) is not None:
        words = f"{money(saving, currency)} a year {basis_words(record)}"
        rows.insert(0, ("Saving", words))
    elif record.operated:
        span = hours_words(record.problem.timeline.hours)
        rows.insert(0, ("As operated", f"{money(record.operated.bill, currency)} for {span}"))
    lasting = [row for row in rows if row[0] == "Levelised cost"]
    return [*(row for row in rows if row not in lasting), *replay_rows(record, money), *lasting]


def basis_words(record: Record) -> str:
    """What to put after a saving."""
    if record.operated:
        return "as operated"
    return "with foresight" if record.battery_kwh else "at nominal values"


def has_ceiling(record: Record) -> bool:
    """Whether there was a replay, and anything in it for hindsight to do better."""
    if record.operated is None or record.cost is None:
        return False
    return bool(record.battery_kwh) or not math.isclose(record.operated.cost, record.cost)


def replay_rows(record: Record, spell: Money) -> Rows:
    """The ceiling and any breaches, or with no replay, what the saving assumes."""
    finance, operated = record.finance, record.operated
    if finance is None:
        return []
    if operated is None:
        stated = record.battery_kwh and finance.capital and finance.saving_per_year is not None
        words = "The saving assumes foresight of load, output and prices. Expect less in operation."
        return [("Foresight", words)] if stated else []
    rows = [("Ceiling", _ceiling_words(record, finance, spell))] * has_ceiling(record)
    if operated.breach_steps:
        fault = "was out of balance" if record.problem.grid is None else "broke a limit"
        rows.append(
            (
                "Breaches",
                f"In the replay the site {fault} in {counted(operated.breach_steps, 'step')} of "
                f"{record.problem.steps:,}, by {number(operated.breach_kwh)} kWh in all.",
            )
        )
    return rows


def _ceiling_words(record: Record, finance: Finance, spell: Money) -> str:
    currency = record.case.currency
    saving, value = finance.saving_per_year, finance.net_present_value
    if not finance.capital or saving is None or value is None:
        span = hours_words(record.problem.timeline.hours)
        return f"With hindsight, {span} would cost {spell(finance.running_cost, currency)} to run."
    parts = [
        f"saves {spell(saving, currency)} a year",
        f"has a net present value of {spell(value, currency)}",
        payback_words(finance),
    ]
    return f"With hindsight, which no controller has, it {joined(parts)}."
