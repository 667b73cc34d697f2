"""What a plan costs and saves, by part and by month, and the price of its guarantee."""

from functools import partial

from firmgrid.model.economics import HOURS_PER_YEAR
from firmgrid.model.physics import over_time
from firmgrid.reporting import common, plots
from firmgrid.reporting.page import Block, Chart, Facts, Table
from firmgrid.results import Record, summary
from firmgrid.results.finance import Finance
from firmgrid.text import money, number

_WITH, _WITHOUT = "With this plan", "No PV or battery"


def money_blocks(record: Record) -> list[Block]:
    if (finance := record.finance) is None:
        return []
    rows = [(label, common.sentence(text)) for label, text in summary.money_rows(record)]
    blocks: list[Block] = [Facts(rows), _parts(record, finance), _energy(record, finance)]
    if record.status != "robust":
        blocks.insert(0, "These figures are for a plan that fails the exact check.")
    if record.problem.timeline.hours > common.MONTHLY_HOURS:
        blocks += _months(record, finance)
    return blocks


def _parts(record: Record, finance: Finance) -> Table:
    """The parts of the cost, which add up to it."""
    problem, currency = record.problem, record.case.currency
    weight, demand = problem.bill_weight, sum(month.demand_charges for month in finance.months)
    parts = {
        "Capital": finance.capital,
        "Replacements, less salvage": finance.replacements_less_salvage or 0.0,
        "Upkeep": problem.economics.annuity * (finance.upkeep_per_year or 0.0),
        "Energy bought, less energy sold": weight * (finance.bill - demand),
        "Demand charges": weight * problem.month_weight * demand,
        "Battery wear": weight * finance.wear,
    }
    nominal = sum(parts.values())
    rows = [(label, value) for label, value in parts.items() if value]
    rows.append(("Total at nominal values", nominal))
    if problem.policy == "open_loop" and record.check:
        worst = record.check.cost
        rows += [("Most that the ranges can add", worst - nominal), ("Total at worst", worst)]
    caption = f"Capital, and running costs for {summary.span_words(problem)}."
    if problem.economics.basis == "lifetime":
        evened = finance.bill + (problem.month_weight - 1) * demand
        yearly = money(evened * HOURS_PER_YEAR / problem.timeline.hours, currency)
        caption = (
            f"Present values: yearly sums, such as the bill of {yearly}, count "
            f"{number(problem.economics.annuity)} times."
        )
    cells = [(label, money(value, currency)) for label, value in rows]
    return Table("What the cost is made of", ("Part", "Amount"), cells, [1], caption, half=True)


def _energy(record: Record, finance: Finance) -> Table:
    problem, plan = record.problem, record.plan
    assert plan is not None
    kwh_of, values = partial(over_time, problem), problem.nominal
    flows = {
        "Load": kwh_of(values.load_kw),
        "PV output, before curtailment": kwh_of(plan.sizes.pv_kw * values.pv_per_kw),
        "PV curtailed": finance.curtailed_kwh,
        "Imported": finance.import_kwh,
        "Exported": finance.export_kwh,
        "Put into the battery": kwh_of(plan.charge_kw),
        "Taken from the battery": kwh_of(plan.discharge_kw),
    }
    if record.check:
        first_kwh, last_kwh = record.check.bands.energy_kwh[[0, -1]]
        # A saving that comes from running the battery down cannot be repeated.
        flows["Fall in stored energy, start to end"] = max(first_kwh - last_kwh, 0.0)
    rows = [(label, f"{number(kwh)} kWh") for label, kwh in flows.items() if abs(kwh) > 5e-4]
    caption = f"For {summary.span_words(problem)}, at nominal values."
    return Table("Where the energy goes", ("Flow", "Energy"), rows, [1], caption, half=True)


def _months(record: Record, finance: Finance) -> list[Block]:
    months, currency = finance.months, record.case.currency
    names = [month.month for month in months]
    bills = [
        (_WITHOUT, [month.bill_without for month in months], plots.GREY),
        (_WITH, [month.bill for month in months], plots.BLUE),
    ]
    peaks = [
        (_WITHOUT, [month.peak_without_kw for month in months], plots.GREY),
        (_WITH, [month.peak_kw for month in months], plots.BLUE),
    ]
    head = ["Month", "Bill", "Bill without", "Demand charges", "Peak (kW)", "Peak without (kW)"]
    rows = [
        [
            month.month,
            *(
                money(sum_, currency)
                for sum_ in (month.bill, month.bill_without, month.demand_charges)
            ),
            *(number(kw) for kw in (month.peak_kw, month.peak_without_kw)),
        ]
        for month in months
    ]
    return [
        Chart(
            "monthly_bills",
            "Monthly bills",
            "Energy and demand charges at nominal values. A part month has only its own days.",
            common.monthly_bars(names, bills, "Bill", currency),
        ),
        Chart(
            "monthly_peaks",
            "Monthly peaks",
            "The highest import in each month, at nominal values.",
            common.monthly_bars(names, peaks, "Peak import", "kW", record.problem.import_limit_kw),
        ),
        Table(
            "Month by month", head, rows, range(1, 6), "“Without” is with no PV or battery.", True
        ),
    ]


def price_blocks(record: Record) -> list[Block]:
    bare, plan, currency = record.guarantee_price, record.plan, record.case.currency
    if bare is None or plan is None or record.status != "robust":
        return []
    sizes = zip(
        (("Battery", "kWh"), ("Battery power", "kW"), ("PV", "kW")),
        plan.sizes,
        (bare.battery_kwh, bare.battery_kw, bare.pv_kw),
        strict=True,
    )
    rows = [(name, f"{number(a)} {unit}", f"{number(b)} {unit}") for (name, unit), a, b in sizes]
    rows += [
        ("Cost", money(plan.cost, currency), money(bare.cost, currency)),
        ("Steps past a limit on the worst path", "0", f"{bare.breach_steps:,}"),
    ]
    return [
        f"Covering the ranges costs {summary.price_words(record)}",
        Table("Sized with and without the ranges", ("", "With", "Without"), rows, [1, 2]),
    ]
