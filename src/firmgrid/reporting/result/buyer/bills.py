"""What the site pays to run, before and after: in all, and month by month."""

import math

from firmgrid.reporting.parts import common, plots
from firmgrid.reporting.parts.page import Block, Chart, Table
from firmgrid.reporting.result.buyer.equipment import added
from firmgrid.reporting.result.buyer.rounding import round_money
from firmgrid.results import Record
from firmgrid.results.figures.finance import Finance
from firmgrid.results.words import summary
from firmgrid.results.words.equipment import load_alone_words
from firmgrid.results.words.saving import basis_words
from firmgrid.text import money, number

Columns = dict[str, list[str]]


def bill_blocks(record: Record) -> list[Block]:
    if (finance := record.expected_finance) is None:
        return []
    blocks: list[Block] = [_totals(record, finance)]
    if record.status != "robust":
        blocks.insert(0, "These figures are for a plan that fails the exact check.")
    if record.problem.timeline.hours > common.MONTHLY_HOURS:
        blocks += _months(record, finance)
    return blocks


def _totals(record: Record, finance: Finance) -> Table:
    problem, bought = record.problem, added(record).vector.any()
    before = finance.running_cost_before
    bill_before, other = finance.bill_before, "as the site stands"
    if not bought:
        bill_before, other = finance.bill_without, load_alone_words(problem)
        before = None if problem.grid is None else bill_before
    pairs = {"Bill": (bill_before, finance.bill)} if problem.grid is not None else {}
    rest = None if before is None else before - bill_before, finance.running_cost - finance.bill
    lines: dict[str, tuple[float | None, float]] = {**pairs}
    if problem.grid is None or any(abs(amount or 0) >= 0.005 for amount in rest):
        lines["Fuel, shedding and wear"] = rest
    if len(lines) > 1:
        lines["Total running cost"] = before, finance.running_cost
    rows = [
        [label, *("" if a is None else round_money(a, record.case.currency) for a in amounts)]
        for label, amounts in lines.items()
    ]
    head = ["Item", common.sentence(other), f"With this plan, {basis_words(record)}"]
    return Table(f"For {summary.span_words(problem)}", head, rows, (1, 2)).trimmed()


def _months(record: Record, finance: Finance) -> list[Block]:
    currency, months = record.case.currency, finance.months
    names, fuel = [month.month for month in months], [month.fuel for month in months]
    blocks: list[Block] = []
    columns: Columns = {}
    if record.problem.grid is not None:
        blocks, columns = _bills(record, finance)
    if finance.fuel:
        columns["Fuel and running"] = [money(amount, currency) for amount in fuel]
    if finance.fuel > 0.01 * abs(finance.bill):
        figure = common.monthly_bars(names, [("Generators", fuel, plots.GREY)], "Cost", currency)
        caption = "As planned at nominal values. A part month has only its own days."
        blocks.append(Chart("monthly_fuel", "Monthly fuel and running costs", caption, figure))
    if columns:
        rows = list(zip(names, *columns.values(), strict=True))
        head, numeric = ["Month", *columns], range(1, len(columns) + 1)
        blocks.append(Table("Month by month", head, rows, numeric, folded=True))
    return blocks


def _bills(record: Record, finance: Finance) -> tuple[list[Block], Columns]:
    """Beside the site as it stands, or if nothing is bought, beside the load alone."""
    problem, plan = record.problem, record.plan
    months, currency = finance.months, record.case.currency
    assert plan is not None
    names, other = [month.month for month in months], "as the site stands"
    earlier = [(month.bill_before, month.peak_before_kw) for month in months]
    if not added(record).vector.any():
        other = load_alone_words(problem)
        earlier = [(month.bill_without, month.peak_without_kw) for month in months]
    bills, peaks = [month.bill for month in months], [month.peak_kw for month in months]
    old_bills, old_peaks = zip(*earlier, strict=True)
    bill_bars, peak_bars = (
        [(common.sentence(other), old, plots.GREY), ("With this plan", new, plots.BLUE)]
        for old, new in ((old_bills, bills), (old_peaks, peaks))
    )
    limit_kw = problem.import_limit_kw(problem.nominal, plan.sizes)
    steady_kw = float(limit_kw[0]) if limit_kw.min() == limit_kw.max() else math.inf
    charts: list[Block] = [
        Chart(
            "monthly_bills",
            "Monthly bills",
            f"The supplier's charges, {basis_words(record)}. A part month has only its own days.",
            common.monthly_bars(names, bill_bars, "Bill", currency),
        ),
        Chart(
            "monthly_peaks",
            "Monthly peaks",
            "The highest import in each month, as planned at nominal values.",
            common.monthly_bars(names, peak_bars, "Peak import", "kW", steady_kw),
        ),
    ]
    sums = {"Bill": bills, f"Bill {other}": old_bills}
    if problem.demand:
        sums["Demand charges" + " as planned" * bool(record.operated)] = [
            month.demand_charges for month in months
        ]
    columns = {label: [money(sum_, currency) for sum_ in item] for label, item in sums.items()}
    for label, kws in (("Peak (kW)", peaks), (f"Peak {other} (kW)", old_peaks)):
        columns[label] = [number(kw) for kw in kws]
    return charts, columns
