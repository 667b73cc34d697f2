"""Why to believe a result: the exact check, Monte Carlo, and the rounds of the search."""

import re

import numpy as np

from firmgrid.checker import Check, Margin, Sampled
from firmgrid.model.arrays import Floats
from firmgrid.reporting.parts import common, plots
from firmgrid.reporting.parts.page import Block, Chart, Facts, Table
from firmgrid.reporting.result.engineer.round_words import round_words, rounds_caption
from firmgrid.reporting.result.engineer.scenarios import scenario_blocks
from firmgrid.results import Record
from firmgrid.results.words import summary
from firmgrid.results.words.margins import assumption, room_words
from firmgrid.text import counted, money

_LABELS = ("Guarantee", "Tightest limit", "Headroom", "Ageing", "Monte Carlo", "Search")
_MAX_ROUNDS = 60
_MOST_ALIKE = 3
_OF_EACH_ASSET = {
    "Ranges of {} assets in the nominal dispatch": "range of .* in the nominal dispatch",
    "Sizes on offer of {} assets": ".* size on offer",
}


def proof_blocks(record: Record) -> list[Block]:
    rows = [row for row in summary.verdict_rows(record) if row[0] in _LABELS]
    if record.monte_carlo and record.status != "robust":
        rows.append(
            ("Caution", "Samples can miss a fault. These were run on the plan as first solved.")
        )
    blocks: list[Block] = [Facts([(label, common.sentence(text)) for label, text in rows])]
    if record.check:
        blocks.append(_margins(record, record.check))
        blocks.append(
            _costs(record, record.monte_carlo)
            if record.monte_carlo
            else "No Monte Carlo test is saved with this result; `firmgrid verify` runs one."
        )
    if record.plan and len(record.history) > 1:
        blocks.append(_bounds(record))
    if record.history:
        blocks.append(_rounds(record))
    if record.paths:
        blocks += scenario_blocks(record)
    return blocks


def outcome_words(record: Record, margin: Margin) -> str:
    if margin.violation > 0 and (record.status == "robust" or margin.violation <= 1e-6):
        return "met exactly"  # to within the checker's tolerance
    words = room_words(margin)
    if margin.kind == "cost" and words.startswith("broken"):
        return f"exceeded by {money(margin.violation, record.case.currency)}"
    return words.removeprefix("with ")


def _margins(record: Record, check: Check) -> Table:
    def row(margin: Margin) -> tuple[str, str, str]:
        outcome, step = outcome_words(record, margin), margin.step
        when = "" if step is None else f"{record.problem.timeline.instant(step):%F %H:%M}"
        if outcome == "met exactly" and margin.kind in ("size", "logic"):
            when, outcome = "", "kept"
        outcome = f"{outcome} {assumption(record.problem, margin)}".rstrip()
        return common.sentence(margin.limit.removesuffix(" starting")), when, outcome

    caption = (
        "Each limit at its worst over all values in the ranges, found by code that shares nothing "
        "with the solver. This check alone decides whether a plan is robust."
    )
    idle = ("soc", "logic") if check.robust and not record.battery_kwh else ()
    margins, summed = [margin for margin in check.margins if margin.kind not in idle], []
    for label, words in _OF_EACH_ASSET.items():
        kept = [m for m in margins if re.fullmatch(words, m.limit) and m.violation <= 1e-6]
        if len(kept) > _MOST_ALIKE:
            margins = [margin for margin in margins if margin not in kept]
            summed.append((label.format(len(kept)), "", "kept"))
    rows = [*map(row, margins), *summed]
    return Table("The exact check", ("Limit", "Tightest at", "Outcome"), rows, caption=caption)


def _costs(record: Record, sampled: Sampled) -> Chart:
    assert record.cost is not None
    currency = record.case.currency
    edges, counts = _bins(sampled, record.cost)
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    low, high = min(float(edges[0]), record.cost), max(float(edges[-1]), record.cost)
    room = (high - low) * (0.04 if len(counts) > 1 else 4)
    x_axis = plots.axis(
        common.in_unit("Cost", currency),
        range=[low - room, high + room],
        zeroline=False,
        tickangle=0,
        nticks=4,  # Long amounts must not touch on a phone.
    )
    y_axis = plots.axis("Samples (count)", **({"dtick": 1} if max(counts) < 6 else {}))
    name, reading = "Stated cost", "Samples prove nothing here: the exact check fails."
    if record.status == "robust" and record.problem.policy == "open_loop":
        name = "Guaranteed bound"
        reading = "Random paths stay near the middle of the ranges; the bound covers the worst."
    elif record.status == "robust":
        name = "Nominal cost"
        reading = "Under feedback only the limits are guaranteed, and the cost can be higher."
    hover = f"%{{y:,}} samples near %{{x:,.2f}} {plots.literal(currency)}<extra></extra>"
    traces = [
        plots.bars(
            "Samples",
            middles.tolist(),
            counts,
            plots.SKY,
            width=widths.tolist(),
            hovertemplate=hover,
        ),
        plots.rule(f"{name}, {money(record.cost, currency)}", [record.cost] * 2, [0, max(counts)]),
    ]
    caption = (
        f"The plan run on {counted(sampled.samples, 'random path')} costs from "
        f"{money(sampled.cost_min, currency)} to {money(sampled.cost_max, currency)}. {reading}"
    )
    figure = plots.figure(traces, x_axis, y_axis)
    return Chart("monte_carlo", "Monte Carlo costs", caption, figure)


def _bins(sampled: Sampled, cost: float) -> tuple[Floats, list[int]]:
    """The histogram, coarser for few samples, and with a width even if all cost the same."""
    if len(sampled.cost_counts) == 1:
        half = max(abs(sampled.cost_mean - cost) / 20, abs(cost) / 1000, 0.01)
        return sampled.cost_mean + np.array([-half, half]), sampled.cost_counts
    firsts = np.arange(0, len(sampled.cost_counts), 4 if sampled.samples < 500 else 1)
    edges = np.array(sampled.cost_edges)[np.r_[firsts, -1]]
    return edges, np.add.reduceat(sampled.cost_counts, firsts).tolist()


def _bounds(record: Record) -> Chart:
    history, currency = record.history, record.case.currency
    rounds = list(range(1, len(history) + 1))
    bounds = (
        ("Lower bound", [done.lower_bound for done in history], plots.BLUE, "circle"),
        ("Upper bound", [done.upper_bound for done in history], plots.ORANGE, "diamond"),
    )
    traces = [
        plots.scatter(
            name,
            rounds,
            plots.listed(np.array(values, dtype=float), 10),
            mode="lines+markers",
            line={"color": colour},
            marker={"symbol": symbol, "size": 7},
            connectgaps=True,
            hovertemplate=plots.hover(name, currency),
        )
        for name, values, colour, symbol in bounds
        if any(value is not None for value in values)
    ]
    if record.status == "robust" and (cost := record.cost) is not None:
        traces.append(
            plots.rule(f"This plan, {money(cost, currency)}", [1, len(rounds)], [cost] * 2)
        )
    x_axis = plots.axis("Round", dtick=len(rounds) // 12 + 1, zeroline=False)
    y_axis = plots.axis(common.in_unit("Cost", currency))
    caption = (
        "No safe plan can cost less than the lower bound. A plan that meets it is the cheapest."
    )
    figure = plots.figure(traces, x_axis, y_axis, hovermode="x unified")
    return Chart("rounds", "Bounds on the cost, round by round", caption, figure)


def _rounds(record: Record) -> Table:
    def amount(value: float | None) -> str:
        return "" if value is None or not np.isfinite(value) else money(value, record.case.currency)

    rows = [
        (
            str(index),
            amount(done.lower_bound),
            amount(done.upper_bound),
            common.sentence(words),
            "" if done.added is None else str(done.added),
        )
        for index, (done, words) in enumerate(
            zip(record.history, round_words(record), strict=True), 1
        )
    ]
    caption = rounds_caption(record)
    if record.check and not record.check.robust:
        caption += " These are the search's own claims, which the exact check overrules."
    if len(rows) > _MAX_ROUNDS:
        rows = rows[: _MAX_ROUNDS // 2] + rows[-_MAX_ROUNDS // 2 :]
        caption += " The middle rounds are left out here; result.json has them all."
    head = ("Round", "Lower bound", "Upper bound", "What it did", "Scenario added")
    table = Table("Rounds of local reduction", head, rows, (1, 2, 4), caption, len(rows) > 8)
    return table.trimmed()
