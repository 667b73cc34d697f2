"""What a plan's cost is made of, and where its energy goes."""

from firmgrid.model import billing
from firmgrid.model.arrays import Floats
from firmgrid.model.assets import Generator, Source
from firmgrid.model.equations import physics
from firmgrid.model.money.economics import HOURS_PER_YEAR
from firmgrid.reporting.parts import common
from firmgrid.reporting.parts.page import Block, Facts, Table
from firmgrid.reporting.result.engineer.balance import flow_kw, load_kw
from firmgrid.results import Record
from firmgrid.results.figures.finance import Finance
from firmgrid.results.words import summary
from firmgrid.results.words.saving import has_ceiling
from firmgrid.text import money, number


def money_blocks(record: Record) -> list[Block]:
    if (finance := record.finance) is None:
        return []
    rows = [(label, common.sentence(text)) for label, text in summary.money_rows(record)]
    blocks: list[Block] = [Facts(rows), _parts(record, finance), _energy(record, finance)]
    if record.status != "robust":
        blocks.insert(0, "These figures are for a plan that fails the exact check.")
    return blocks


def _parts(record: Record, finance: Finance) -> Table:
    """The parts of the cost, which add up to it."""
    problem, currency = record.problem, record.case.currency
    assert record.plan is not None
    weight = problem.bill_weight / (1 - problem.economics.tax_rate)
    net_kw = physics.grid_kw(problem, record.plan.flows)
    prices = problem.nominal.buy_per_kwh, problem.nominal.sell_per_kwh
    bill = billing.bill(net_kw, *prices, problem.costing)
    parts = {
        "Capital": finance.capital,
        "Rebates and tax credits": -finance.incentives,
        "Replacements, less salvage": finance.replacements_less_salvage or 0.0,
        "Upkeep": problem.economics.upkeep_annuity * (finance.upkeep_per_year or 0.0),
        "Energy bought, less energy sold": weight * float(bill.energy.sum()),
        "Demand charges": weight * float(bill.demand.sum()),
        "Fixed charges": weight * float(bill.fixed.sum()),
        "Top-ups to the minimum": weight * float(bill.minimum.sum()),
        "Fuel and running": weight * finance.fuel,
        "Shedding": weight * finance.shedding,
        "Battery wear": weight * finance.wear,
        "Tax saved by deductions": -finance.tax_relief,
    }
    nominal = sum(parts.values())
    rows = [(label, value) for label, value in parts.items() if value]
    rows.append(("Total at nominal values", nominal))
    if problem.policy == "open_loop" and record.check:
        worst = record.check.cost
        rows += [("Most that the ranges can add", worst - nominal), ("Total at worst", worst)]
    caption = f"Capital, and running costs for {summary.span_words(problem)}."
    if problem.economics.basis == "lifetime":
        name, evened = "the bill", float(bill.total)
        if problem.grid is None:
            name, evened = "the running cost", finance.running_cost
        yearly = money(evened * HOURS_PER_YEAR / problem.timeline.hours, currency)
        caption = (
            f"Present values: yearly sums, such as {name} of {yearly}, count "
            f"{number(problem.economics.annuity)} times."
        )
    caption += " As planned, with hindsight." * has_ceiling(record)
    cells = [(label, money(value, currency)) for label, value in rows]
    return Table("What the cost is made of", ("Part", "Amount"), cells, [1], caption, half=True)


def _energy(record: Record, finance: Finance) -> Table:
    problem, plan = record.problem, record.plan
    assert plan is not None

    def kwh_of(kw: Floats) -> float:
        return float(problem.lengths_hours @ kw)

    sources = "PV" if all(s.name == "pv" for s in problem.of_kind(Source).values()) else "Sources'"
    made_kwh = kwh_of(flow_kw(problem, plan, Source)) + finance.curtailed_kwh
    flows = {
        "Load": kwh_of(load_kw(problem)),
        "Shed": finance.shed_kwh,
        f"{sources} output, before curtailment": made_kwh,
        "Curtailed": finance.curtailed_kwh,
        "Made from fuel": kwh_of(flow_kw(problem, plan, Generator)),
        "Dumped": finance.dumped_kwh,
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
