"""The top of a result's report, built on the wording that the terminal uses."""

import re

import numpy as np

from firmgrid.model.quantities import CASE_KEYS, Quantities
from firmgrid.reporting.common import sentence
from firmgrid.reporting.page import Answer, Tile
from firmgrid.results import Record, summary
from firmgrid.text import Rows, money, number

LABELS = Quantities(
    "load",
    "PV output",
    "buy price",
    "sell price",
    "charge efficiency",
    "discharge efficiency",
)
_LABEL_OF_KEY = {key: getattr(LABELS, name) for name, key in CASE_KEYS.items()}
_KEY = re.compile("|".join(map(re.escape, _LABEL_OF_KEY)))


def summary_rows(record: Record, *labels: str) -> Rows:
    return [row for row in summary.summary_rows(record) if row[0] in labels]


def result_answer(record: Record) -> Answer:
    ranges = _KEY.sub(lambda key: _LABEL_OF_KEY[key[0]], summary.range_words(record.problem))
    closing = [("Ranges", f"{sentence(ranges)}."), *(("Note", note) for note in record.notes)]
    if record.status == "robust":
        facts = [("Guarantee", summary.guarantee_words(record.problem)), *closing]
        if record.gap and record.gap > summary.WIDE_GAP:
            why = f" ({record.stopped})" if record.stopped else ""
            doubt = f"This plan is safe, but {summary.gap_words(record)}{why}."
            facts.insert(0, ("Room to improve", doubt))
        if record.monte_carlo and record.monte_carlo.feasible_share < 1:
            doubt = f"Monte Carlo disagrees: {summary.sampled_words(record.monte_carlo)}."
            facts.insert(0, ("Warning", doubt))
        tiles = [*_size_tiles(record), *_money_tiles(record)]
        return Answer("good", "✓ Proven robust", _advice(record), _worth(record), tiles, facts)
    if record.diagnosis:
        fixes = [
            ("Would work", sentence(remedy.text) + ".") for remedy in record.diagnosis.remedies
        ]
        headline = "No allowed system can keep every limit."
        return Answer("bad", "✕ Infeasible", headline, record.diagnosis.cause, [], fixes + closing)
    headline = "This plan is not proven safe." if record.plan else "No safe plan was found."
    warning = "None. " + (
        "Do not buy or operate on the strength of this plan."
        if record.plan
        else "The case may still have a safe plan: solve it again with a longer --time-limit."
    )
    tiles = [tile._replace(label=f"{tile.label}, unproven") for tile in _size_tiles(record)]
    facts = [("Guarantee", warning), *closing]
    return Answer("doubt", "! Unproven", headline, summary.reason(record) or "", tiles, facts)


def _advice(record: Record) -> str:
    """What to buy, which leaves out what is installed already."""
    assert record.plan is not None
    kwh, _, pv_kw = record.plan.sizes
    catalogue = record.problem.catalogue
    battery_open, power_open, pv_open = catalogue.low < catalogue.high
    parts = (
        (battery_open or power_open, kwh, f"{number(kwh)} kWh of battery"),
        (pv_open, pv_kw, f"{number(pv_kw)} kW of PV"),
    )
    bought = " and ".join(words for chosen, size, words in parts if size and chosen)
    owned = " and ".join(words for chosen, size, words in parts if size and not chosen)
    if bought:
        return f"Add {bought} to the installed {owned}." if owned else f"Buy {bought}."
    opening = "Buy nothing: the" if battery_open or power_open or pv_open else "The"
    site = "installed system" if owned else "site as it stands"
    return f"{opening} {site} keeps every limit."


def _worth(record: Record) -> str:
    finance, currency = record.finance, record.case.currency
    assert finance is not None
    words = f"The cost is {summary.cost_words(record)}."
    if min(record.cost or 0.0, finance.bill) < 0:
        words += " A negative amount is money earned."
    if not (record.battery_kwh or record.pv_kw):
        return words
    words += (
        f" At nominal values the bill for {summary.span_words(record.problem)} is "
        f"{money(finance.bill, currency)}, against {money(finance.bill_without, currency)} "
        "with no PV or battery."
    )
    if steps := finance.steps_over_limit_without:
        share = 100 * steps / record.problem.steps
        words += f" Without them the site would break its import limit {share:.3g}% of the time."
    return words


def _size_tiles(record: Record) -> list[Tile]:
    """The first figure of each size is its tile's value, and the rest is the detail."""
    if record.plan is None:
        return []
    catalogue, tiles = record.problem.catalogue, []
    at_most = np.isclose(catalogue.units(record.plan.sizes), catalogue.high)
    battery_capped, _, pv_capped = at_most & (catalogue.low < catalogue.high)
    for (label, text), capped in zip(
        summary.size_rows(record), (battery_capped, pv_capped), strict=True
    ):
        value, *rest = re.split(r", | \(", text.removesuffix(")"))
        if capped:
            rest.append("the most allowed")
        if label == "PV" and record.pv_kw and not rest:
            rest = ["rated output"]
        tiles.append(Tile(label, sentence(value), ", ".join(rest)))
    return tiles


def _money_tiles(record: Record) -> list[Tile]:
    finance, currency = record.finance, record.case.currency
    assert finance is not None
    span = summary.span_words(record.problem)
    if not (finance.capital or finance.bill_before != finance.bill):
        return [Tile("Bill", money(finance.bill, currency), f"for {span}, at nominal values")]
    tiles = [Tile("Capital", money(finance.capital, currency), "up front")] * bool(finance.capital)
    saving, basis = finance.bill_before - finance.bill, f"on the bill for {span}"
    if finance.saving_per_year is not None:
        saving, basis = finance.saving_per_year, "a year, net of running costs"
    tiles.append(
        Tile("Saving" if saving >= 0 else "Extra cost", money(abs(saving), currency), basis)
    )
    if finance.net_present_value is not None and finance.capital:
        years = finance.payback_years
        payback = f"pays back in {years:.1f} years" if years else "never pays back"
        tiles.append(Tile("Net present value", money(finance.net_present_value, currency), payback))
    return tiles
