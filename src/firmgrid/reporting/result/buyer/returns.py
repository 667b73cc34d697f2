"""What the purchase earns year by year, and what the site emits."""

from dataclasses import astuple

import numpy as np

from firmgrid.reporting.parts import common, plots
from firmgrid.reporting.parts.page import Block, Chart, Facts, Table
from firmgrid.results import Record
from firmgrid.results.figures.investment import YEAR_LABELS, Year
from firmgrid.results.words.equipment import label_of, load_alone_words
from firmgrid.results.words.money import return_rows
from firmgrid.results.words.saving import basis_words
from firmgrid.text import number


def return_blocks(record: Record) -> list[Block]:
    if (finance := record.expected_finance) is None:
        return []
    currency, years = record.case.currency, finance.cash_flow
    rows = [(label, common.sentence(text)) for label, text in return_rows(finance, currency)]
    blocks: list[Block] = [Facts(rows)] if rows else []
    if any(year.net for year in years):
        blocks += [_chart(record, years), _table(years, currency)]
    return blocks


def _chart(record: Record, years: tuple[Year, ...]) -> Chart:
    currency, economics = record.case.currency, record.problem.economics
    x, net = [year.year for year in years], [year.net for year in years]
    traces = [plots.bars("In the year", x, net, plots.SKY)]
    for name, flows, colour in (
        ("Running sum", net, plots.INK),
        ("Running sum, discounted", [year.discounted for year in years], plots.ORANGE),
    ):
        traces.append(
            plots.scatter(name, x, plots.listed(np.cumsum(flows)), line={"color": colour})
        )
    for trace in traces:
        trace["hovertemplate"] = plots.hover(trace["name"], currency)
    ticks = {"dtick": 1} if len(x) <= 11 else {}
    x_axis = plots.axis("Years after the purchase", showgrid=False, zeroline=False, **ticks)
    y_axis = plots.axis(common.in_unit("Money received", currency))
    caption = (
        f"What the purchase changes{' after tax' * bool(economics.tax_rate)}, "
        f"{basis_words(record)}. Discounted at {number(100 * economics.discount_rate)}% a year, it "
        "sums to the net present value."
    )
    if economics.escalation and not record.problem.taxed:
        caption += " Prices change here from year to year, while simple payback is at today's."
    figure = plots.figure(traces, x_axis, y_axis, hovermode="x unified")
    return Chart("cash_flow", "Money in each year", caption, figure)


def _table(years: tuple[Year, ...], currency: str) -> Table:
    amounts = np.array([astuple(year)[1:] for year in years])
    decimals = 0 if np.abs(amounts).max() >= 1000 else 2
    labels = [*(str(year.year) for year in years), "Total"]
    rows = [
        [label, *(f"{cell:,.{decimals}f}" if cell else "" for cell in row.round(decimals))]
        for label, row in zip(labels, [*amounts, amounts.sum(axis=0)], strict=True)
    ]
    caption = f"{f'In {currency}. ' * bool(currency)}Money received is positive."
    numeric = range(1, len(YEAR_LABELS))
    return Table("Year by year", YEAR_LABELS, rows, numeric, caption, folded=True).trimmed()


def emission_blocks(record: Record) -> list[Block]:
    if (found := record.emissions) is None:
        return []
    own, before = found.tonnes_per_year, found.tonnes_per_year_before
    tonnes: dict[str, float | None] = {"With this plan": own}
    if len(found.by_asset) > 1:
        tonnes |= {f"— from {label_of(name)}": part for name, part in found.by_asset.items()}
    tonnes["As the site stands"] = before
    if found.tonnes_per_year_without != before:
        tonnes[common.sentence(load_alone_words(record.problem))] = found.tonnes_per_year_without
    rows = [(label, number(amount)) for label, amount in tonnes.items() if amount is not None]
    caption = "From import and generators, at nominal values, scaled to a year."
    if found.export_tonnes_per_year > 5e-4:
        caption += (
            f" Export may avoid {number(found.export_tonnes_per_year)} tonnes elsewhere, which is "
            "not subtracted."
        )
    blocks: list[Block] = [Table("Carbon dioxide", ("Site", "Tonnes a year"), rows, [1], caption)]
    if before and abs(change := own / before - 1) >= 5e-4:
        verb = "cuts" if change < 0 else "raises"
        blocks.insert(0, f"The plan {verb} the site's emissions by {abs(change):.1%}.")
    return blocks
