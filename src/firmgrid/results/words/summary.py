"""A result in plain words, for the terminal, the notebook and the report."""

from collections.abc import Mapping

import numpy as np

from firmgrid.checker import Sampled
from firmgrid.model.problem import Problem
from firmgrid.results.figures.ageing import ageing_words
from firmgrid.results.figures.finance import Finance
from firmgrid.results.figures.named_sizes import same_sizes
from firmgrid.results.figures.risk import risk_rows
from firmgrid.results.record import Record
from firmgrid.results.words.equipment import (
    asset_words,
    equipment_rows,
    hours_words,
    load_alone_words,
    sizes_words,
    survival_words,
    use_rows,
)
from firmgrid.results.words.margins import margin_words as margin_words
from firmgrid.results.words.money import emission_rows
from firmgrid.results.words.notes import draft_rows
from firmgrid.results.words.notes import note_rows as note_rows
from firmgrid.results.words.ranges import range_words as range_words
from firmgrid.results.words.saving import has_ceiling, saving_rows
from firmgrid.text import Rows, counted, money, number

CAVEAT = "Nothing is guaranteed outside these ranges."
NEGLIGIBLE_GAP = 1e-6
WIDE_GAP = 0.01


def reason(record: Record) -> str | None:
    """Why the status is not `robust`."""
    if record.status == "robust":
        return None
    if record.diagnosis:
        remedies = [remedy.text for remedy in record.diagnosis.remedies]
        mend = f" It would work with {'; or with '.join(remedies)}." if remedies else ""
        return record.diagnosis.cause + mend
    stopped = f" The search stopped because {record.stopped}." if record.stopped else ""
    if record.check is None:
        return f"No safe plan was found, and none was ruled out.{stopped}"
    broken = margin_words(record.problem, record.check.tightest)
    return f"The plan fails the exact check: {broken}.{stopped}"


def sampled_words(sampled: Sampled) -> str:
    passed = round(sampled.feasible_share * sampled.samples)
    broken = ", ".join(f"{kind} {count:,}" for kind, count in sampled.violations.items())
    outages = ", each with and without an outage" * bool(sampled.outages)
    return (
        f"{passed:,} of {counted(sampled.samples, 'sample')} pass{outages} (violations: {broken})"
    )


def guarantee_words(problem: Problem) -> str:
    if problem.policy == "open_loop":
        promise = "Every limit holds, and the cost is no higher, for all values in the ranges."
    else:
        promise = (
            f"{corridor_words(problem)} The cost is for the nominal values and assumes foresight; "
            "`firmgrid backtest` measures what a real controller gets."
        )
    return " ".join(filter(None, (promise, outage_words(problem), CAVEAT)))


def outage_words(problem: Problem) -> str:
    losses = [f"{asset_words(o.lose)} for up to {hours_words(o.hours)}" for o in problem.outages]
    one = ", one at a time" * (len(losses) > 1)
    served = (
        f"The critical load is served through a loss of {' or of '.join(losses)}, from any "
        f"start{one}."
    )
    return served * bool(losses)


def corridor_words(problem: Problem) -> str:
    """What a feedback plan asks of its controller."""
    promise, ranges = "Every limit holds for all values in the ranges while", problem.ranges
    if problem.held:
        return f"{promise} `set_point` is followed, once a step or more often."
    if ranges.charge_efficiency.is_certain and ranges.discharge_draw.is_certain:
        return f"{promise} the controller keeps to the corridor."
    return (
        f"{promise} the controller keeps to the corridor. As an efficiency has a range, that "
        "assumes a controller that watches the state of charge within a step; `firmgrid schedule` "
        "proves one that sets a power once a step."
    )


def size_rows(record: Record) -> Rows:
    return equipment_rows(record.problem, record.plan.sizes) if record.plan else []


def cost_words(record: Record) -> str:
    assert record.cost is not None
    economics = record.problem.economics
    finance = record.finance
    billed = record.problem.grid is not None and not (finance and finance.fuel + finance.shedding)
    running = "the bill" if billed else "running costs"
    basis = f"capital and {running} for {span_words(record.problem)}"
    if economics.basis == "lifetime":
        basis = (
            f"present value over {economics.years} years" if economics.years else "present value"
        ) + ", after tax" * bool(economics.tax_rate)
    bounded = record.problem.policy == "open_loop" and record.status == "robust"
    basis += ", with hindsight" * has_ceiling(record)
    return f"{'at most ' * bounded}{money(record.cost, record.case.currency)} ({basis})"


def span_words(problem: Problem) -> str:
    return hours_words(problem.timeline.hours)


def money_rows(record: Record) -> Rows:
    finance, currency = record.finance, record.case.currency
    if finance is None:
        return []
    rows = [("Cost", cost_words(record))]
    if finance.capital:
        rows.append(("Capital", money(finance.capital, currency)))
    if finance.incentives:
        rows.append(("Incentives", f"worth {money(finance.incentives, currency)} today"))
    if record.problem.grid is not None:
        rows.append(("Bill", _bill_words(record, finance)))
    for label, amount in (("Fuel and running", finance.fuel), ("Shedding", finance.shedding)):
        if amount:
            span = span_words(record.problem) + ", as planned" * bool(record.operated)
            rows.append((label, f"{money(amount, currency)} for {span}"))
    generates = any(use.kwh for use in finance.assets.values())
    if finance.self_sufficiency is not None and generates and record.problem.grid is not None:
        rows.append(("Self-sufficiency", f"{finance.self_sufficiency:.0%}"))
    return rows


def _bill_words(record: Record, finance: Finance) -> str:
    currency = record.case.currency
    bill, basis = finance.bill, "at nominal values"
    if record.operated:
        bill, basis = sum(record.operated.monthly_bills), "as operated"
    words = (
        f"{money(bill, currency)} for {span_words(record.problem)} {basis}; "
        f"{money(finance.bill_without, currency)} {load_alone_words(record.problem)}"
    )
    if steps := finance.steps_over_limit_without:
        words += f", which would break the import limit in {counted(steps, 'step')}"
    if finance.capital and not np.isclose(finance.bill_before, finance.bill_without):
        words += f"; {money(finance.bill_before, currency)} as the site stands"
    return words


def price_words(record: Record) -> str | None:
    if (bare := record.guarantee_price) is None:
        return None
    connected = record.problem.grid is not None
    breach = f"would still {'keep the grid limits' if connected else 'serve the load'}"
    if bare.breach_steps:
        breach = (
            f"would {'break a grid limit' if connected else 'be out of balance'} by up to "
            f"{number(bare.breach_kw)} kW in "
            f"{counted(bare.breach_steps, 'step')} ({number(bare.breach_kwh)} kWh)"
        )
    elif record.problem.outages:
        breach += " as long as no outage comes"
    sizes = bare.sizes or {"battery": {"kwh": bare.battery_kwh}, "pv": {"kw": bare.pv_kw}}
    price, cost = (money(amount, record.case.currency) for amount in (bare.price, bare.cost))
    if same_sizes(sizes, record.sizes or {}):
        return f"{price}. With no ranges, the same system would cost {cost}."
    return (
        f"{price}. With no ranges, {sizes_words(sizes)} would cost {cost}, and on the worst path "
        f"{breach}."
    )


def outage_price_words(record: Record) -> str | None:
    if (calm := record.outage_price) is None:
        return None
    price, cost = (money(amount, record.case.currency) for amount in (calm.price, calm.cost))
    same = same_sizes(calm.sizes, record.sizes or {})
    system = "the same system" if same else sizes_words(calm.sizes)
    return f"{price}. With no outages, {system} would cost {cost}."


def _search_words(record: Record) -> str:
    words = f"method {record.method}, {counted(len(record.history), 'round')}"
    words += f", {record.solve_seconds:.2f} s"
    return "; ".join(filter(None, (words, gap_words(record), record.stopped)))


def gap_words(record: Record) -> str | None:
    if record.gap is None or record.lower_bound is None:
        return None
    if record.gap <= NEGLIGIBLE_GAP:
        return "proven cheapest"
    if record.gap <= WIDE_GAP:
        return f"within {100 * record.gap:.2g}% of the cheapest"
    return f"the cheapest may cost as little as {money(record.lower_bound, record.case.currency)}"


def _status_rows(record: Record) -> Rows:
    problem = record.problem
    if record.diagnosis:
        fixes = [
            ("Would work", remedy.text + _as_flags(remedy.overrides))
            for remedy in record.diagnosis.remedies
        ]
        return [("Why", record.diagnosis.cause), *fixes]
    if record.status != "robust" or record.check is None:
        return [("Why", reason(record) or "")]
    return [
        ("Guarantee", guarantee_words(problem)),
        ("Tightest limit", margin_words(problem, record.check.tightest)),
    ]


def _as_flags(overrides: dict[str, object]) -> str:
    flags = " ".join(f"--set {item}" for item in _assignments(overrides))
    return f": {flags}" if flags else ""


def _assignments(values: Mapping[str, object]) -> list[str]:
    """As `--set` takes them."""
    spelt = {True: "true", False: "false", None: ""}
    return [f"{key}={spelt[v] if isinstance(v, bool | None) else v}" for key, v in values.items()]


def default_rows(defaults: Mapping[str, object]) -> Rows:
    return [("Defaults", ", ".join(_assignments(defaults)))] if defaults else []


def summary_rows(record: Record) -> Rows:
    return [
        *draft_rows(record.case.placeholders),
        *size_rows(record),
        *saving_rows(record),
        *money_rows(record),
        *use_rows(record),
        *emission_rows(record.emissions),
        ("Ranges", range_words(record.problem)),
        *verdict_rows(record),
        *default_rows(record.case.defaults),
        *note_rows(record.notes),
    ]


def verdict_rows(record: Record) -> Rows:
    rows = _status_rows(record)
    if record.ageing and record.battery_kwh:
        rows.append(("Ageing", ageing_words(record.ageing, record.battery_kwh)))
    if record.status == "robust":
        rows += risk_rows(record.risk)
    if price := price_words(record):
        rows.append(("Guarantee's price", price))
    if price := outage_price_words(record):
        rows.append(("Outages' price", price))
    if record.survival and (record.problem.outages or record.survival.max_hours):
        rows.append(("Survival", survival_words(record.problem, record.survival)))
    if record.monte_carlo:
        rows.append(("Monte Carlo", sampled_words(record.monte_carlo)))
    return [*rows, ("Search", _search_words(record))]
