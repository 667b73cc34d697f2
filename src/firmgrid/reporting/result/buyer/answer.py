"""The top of a result's report, for the buyer: what to buy, its money, and what is guaranteed."""

from dataclasses import replace

from firmgrid.reporting.parts.common import sentence
from firmgrid.reporting.parts.page import Answer
from firmgrid.reporting.result.buyer.equipment import added, purchase
from firmgrid.reporting.result.buyer.promise import promise_rows
from firmgrid.reporting.result.buyer.rounding import round_money, round_sizes
from firmgrid.reporting.result.buyer.tiles import money_tiles, size_tiles
from firmgrid.results import Diagnosis, Record
from firmgrid.results.figures.finance import Finance
from firmgrid.results.words import summary
from firmgrid.results.words.equipment import load_alone_words, sizes_words
from firmgrid.results.words.money import payback_words
from firmgrid.results.words.notes import draft_words, is_routine, note_rows
from firmgrid.results.words.saving import basis_words, has_ceiling, replay_rows
from firmgrid.text import Rows


def result_answer(record: Record) -> Answer:
    if record.status == "robust":
        answer = _robust(record)
    else:
        answer = _infeasible(record, record.diagnosis) if record.diagnosis else _unproven(record)
        ranges = summary.range_words(record.problem, keys=False)
        answer.facts.append(("Ranges", f"{sentence(ranges)}."))
    answer.facts.extend(note_rows(note for note in record.notes if not is_routine(note)))
    if not (placeholders := record.case.placeholders):
        return answer
    answer = replace(answer, warning=draft_words(placeholders))
    if record.status == "robust":
        return replace(answer, tone="doubt", badge="Draft")
    return replace(answer, badge=f"{answer.badge}, draft")


def _robust(record: Record) -> Answer:
    finance = record.expected_finance
    assert finance is not None
    facts = [*promise_rows(record), *_money_rows(record, finance)]
    if record.gap and record.gap > summary.WIDE_GAP:
        why = f" ({record.stopped})" if record.stopped else ""
        facts.append(
            ("Room to improve", f"This plan is safe, but {summary.gap_words(record)}{why}.")
        )
    if record.monte_carlo and record.monte_carlo.feasible_share < 1:
        doubt = f"Monte Carlo disagrees: {summary.sampled_words(record.monte_carlo)}."
        facts.insert(0, ("Warning", doubt))
    tiles = [*size_tiles(record), *money_tiles(record, finance)]
    return Answer("good", "✓ Proven robust", _advice(record), _worth(record, finance), tiles, facts)


def _infeasible(record: Record, diagnosis: Diagnosis) -> Answer:
    problem = record.problem
    fixes = [("Would work", sentence(remedy.text) + ".") for remedy in diagnosis.remedies]
    headline = "No allowed system can keep every limit."
    if problem.outages or problem.renewable_share is not None or problem.grid is None:
        headline = "No allowed system can do all that the case asks."
    return Answer("bad", "✕ Infeasible", headline, diagnosis.cause, [], fixes)


def _unproven(record: Record) -> Answer:
    headline = "This plan is not proven safe." if record.plan else "No safe plan was found."
    warning = "None. " + (
        "Do not buy or operate on the strength of this plan."
        if record.plan
        else "The case may still have a safe plan: solve it again with a longer --time-limit."
    )
    tiles = [tile._replace(label=f"{tile.label}, unproven") for tile in size_tiles(record)]
    facts = [("Guarantee", warning)]
    return Answer("doubt", "! Unproven", headline, summary.reason(record) or "", tiles, facts)


def _advice(record: Record) -> str:
    """What to buy, which leaves out what is installed already."""
    bought, owned = map(round_sizes, purchase(record))
    owns = any(size["kw"] or size.get("kwh") for size in owned.values())
    if added(record).vector.any():
        if not owns:
            return f"Buy {sizes_words(bought)}."
        return f"Add {sizes_words(bought)} to the installed {sizes_words(owned)}."
    opening = "Buy nothing: the" if len(record.problem.catalogue.free) else "The"
    task = "serves the load" if record.problem.grid is None else "keeps every limit"
    return f"{opening} {'installed system' if owns else 'site as it stands'} {task}."


def _worth(record: Record, finance: Finance) -> str:
    problem = record.problem
    words = _purchase_words(record, finance) if finance.capital else _running_words(record, finance)
    if finance.running_cost_before is None:
        words += " No saving can be stated, as the island cannot serve its load as it stands."
    elif finance.capital and (finance.net_present_value or 0) < 0 and _must_buy(record):
        words += " It is bought for the guarantee, which the site as it stands cannot give."
    if (share := record.renewable_share) is not None and (
        problem.grid is None or problem.renewable_share is not None or finance.fuel
    ):
        words += f" The renewable share is {share:.0%}."
    return words


def _must_buy(record: Record) -> bool:
    return bool(record.alternatives and record.alternatives[0].breaks)


def _purchase_words(record: Record, finance: Finance) -> str:
    currency, saving = record.case.currency, finance.saving_per_year
    words = f"It costs about {round_money(finance.capital, currency)} up front"
    if finance.incentives:
        words += f", before incentives worth {round_money(finance.incentives, currency)}"
    if saving is None:
        return f"{words}."
    yearly, basis = round_money(abs(saving), currency), sentence(basis_words(record))
    if saving < 0:
        return f"{words}. {basis}, it adds about {yearly} a year to the running costs."
    return f"{words}. {basis}, it saves about {yearly} a year and {payback_words(finance)}."


def _running_words(record: Record, finance: Finance) -> str:
    """Beside the site as it stands, or if that is the same, beside its load alone."""
    problem, plan, currency = record.problem, record.plan, record.case.currency
    assert plan is not None
    span = summary.span_words(problem)
    subject = f"the bill for {span} is"
    if finance.fuel or finance.shedding or finance.wear or problem.grid is None:
        subject = f"running the site for {span} costs"
    own = round_money(finance.running_cost, currency)
    words = f"{sentence(basis_words(record))}, {subject} about {own}"
    if added(record).vector.any() and finance.running_cost_before is not None:
        words += (
            f", against {round_money(finance.running_cost_before, currency)} as the site stands"
        )
    elif problem.grid is not None and plan.sizes.vector.any():
        words += (
            f", against {round_money(finance.bill_without, currency)} {load_alone_words(problem)}"
        )
    return f"{words}." + " A negative amount is money earned." * (finance.running_cost < 0)


def _money_rows(record: Record, finance: Finance) -> Rows:
    rows = replay_rows(record, round_money)
    if has_ceiling(record):
        rows.insert(0, ("As operated", "From a replay by a controller that cannot see ahead."))
    if not finance.capital or record.problem.economics.basis == "lifetime":
        return rows
    words = (
        f"This is no investment case: it counts {summary.span_words(record.problem)} of running, "
        "and the equipment lasts for years. For a saving and a payback, set `economics.basis` to "
        '"lifetime".'
    )
    return [("Payback", words), *(row for row in rows if row[0] != "Ceiling")]
