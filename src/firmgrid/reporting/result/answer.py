"""The top of a result's report, built on the wording that the terminal uses."""

from firmgrid.model.assets import Generator, Source
from firmgrid.model.battery import BATTERY
from firmgrid.reporting.common import sentence
from firmgrid.reporting.page import Answer, Tile
from firmgrid.reporting.result.equipment import added, at_most, places, purchase
from firmgrid.results import Record, summary
from firmgrid.results.equipment_words import label_of, load_alone_words, sizes_words, units_words
from firmgrid.results.finance import Finance
from firmgrid.results.money_words import payback_words
from firmgrid.results.risk import risk_rows
from firmgrid.text import Rows, counted, money, number

_MAX_SIZE_TILES = 5


def summary_rows(record: Record, *labels: str) -> Rows:
    return [row for row in summary.verdict_rows(record) if row[0] in labels]


def result_answer(record: Record) -> Answer:
    problem = record.problem
    ranges = summary.range_words(problem, keys=False)
    closing = [("Ranges", f"{sentence(ranges)}."), *summary.note_rows(record.notes)]
    if record.status == "robust":
        facts = [("Guarantee", summary.guarantee_words(problem)), *risk_rows(record.risk), *closing]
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
        if problem.outages or problem.renewable_share is not None or problem.grid is None:
            headline = "No allowed system can do all that the case asks."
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
    bought, owned = purchase(record)
    owns = any(size["kw"] or size.get("kwh") for size in owned.values())
    if added(record).vector.any():
        if not owns:
            return f"Buy {sizes_words(bought)}."
        return f"Add {sizes_words(bought)} to the installed {sizes_words(owned)}."
    opening = "Buy nothing: the" if len(record.problem.catalogue.free) else "The"
    task = "serves the load" if record.problem.grid is None else "keeps every limit"
    return f"{opening} {'installed system' if owns else 'site as it stands'} {task}."


def _worth(record: Record) -> str:
    finance, problem = record.finance, record.problem
    assert finance is not None
    words = f"The cost is {summary.cost_words(record)}."
    if min(record.cost or 0.0, finance.bill) < 0:
        words += " A negative amount is money earned."
    if against := _against(record, finance):
        words += f" At nominal values {against}."
    if finance.running_cost_before is None:
        words += " No saving can be stated, as the island cannot serve its load as it stands."
    if against and (steps := finance.steps_over_limit_without):
        words += (
            f" {sentence(load_alone_words(problem))} the site would break its import limit "
            f"{100 * steps / problem.steps:.3g}% of the time."
        )
    if (share := record.renewable_share) is not None and (
        problem.grid is None or problem.renewable_share is not None or finance.fuel
    ):
        words += f" The renewable share is {share:.1%}."
    return words


def _against(record: Record, finance: Finance) -> str | None:
    """Running costs beside those of the site as it stands, or if that is the same, of its load."""
    problem, plan = record.problem, record.plan
    assert plan is not None
    if added(record).vector.any() and finance.running_cost_before is not None:
        other, name = finance.running_cost_before, "as the site stands"
    elif problem.grid is not None and plan.sizes.vector.any():
        other, name = finance.bill_without, load_alone_words(problem)
    else:
        return None
    span, currency = summary.span_words(problem), record.case.currency
    subject = f"the bill for {span} is"
    if finance.fuel or finance.shedding or finance.wear or problem.grid is None:
        subject = f"running the site for {span} costs"
    own = money(finance.running_cost, currency)
    return f"{subject} {own}, against {money(other, currency)} {name}"


def _size_tiles(record: Record) -> list[Tile]:
    """One for each asset, or if they are many, for each kind."""
    problem, plan, sizes = record.problem, record.plan, record.sizes
    if plan is None or sizes is None:
        return []
    sized, (bought, owned), kinds = places(problem), purchase(record), []
    for kind in (Source, Generator) if len(sized) > _MAX_SIZE_TILES else ():
        names = [asset.name for asset in problem.of_kind(kind).values() if asset.name in sized]
        if len(names) > 1:
            sized = {name: place for name, place in sized.items() if name not in names}
            kws = [sizes[name]["kw"] for name in names]
            detail = f"in {sum(kw > 0 for kw in kws)} of {counted(len(names), kind.noun)}"
            kinds.append(Tile(f"{sentence(kind.noun)}s", f"{number(sum(kws))} kW", detail))
    tiles = []
    for name, place in sized.items():
        size, (key, unit) = sizes[name], ("kwh", "kWh") if name == BATTERY else ("kw", "kW")
        details = [f"{number(size['kw'])} kW"] * (name == BATTERY)
        details += [units_words(name, size["units"])] if "units" in size else []
        if old := owned[name][key]:
            details.append(f"{number(old)} {unit} exists" if bought[name][key] else "installed")
        details += ["the most allowed"] * at_most(problem, plan.sizes, place)
        value, detail = f"{number(size[key])} {unit}", ", ".join(details) or "to buy"
        tiles.append(Tile(label_of(name), *((value, detail) if size[key] else ("None", ""))))
    return [*tiles[:1], *kinds, *tiles[1:]]


def _money_tiles(record: Record) -> list[Tile]:
    finance, currency = record.finance, record.case.currency
    assert finance is not None
    span, before = summary.span_words(record.problem), finance.running_cost_before
    tiles = [Tile("Capital", money(finance.capital, currency), "up front")] * bool(finance.capital)
    if before is None or not (finance.capital or added(record).vector.any()):
        label = "Bill" if finance.running_cost == finance.bill else "Running cost"
        running = money(finance.running_cost, currency)
        return [*tiles, Tile(label, running, f"for {span}, at nominal values")]
    saving, basis = before - finance.running_cost, f"on running costs for {span}"
    if finance.saving_per_year is not None:
        saving, basis = finance.saving_per_year, "a year, net of running costs"
    tiles.append(
        Tile("Saving" if saving >= 0 else "Extra cost", money(abs(saving), currency), basis)
    )
    if finance.net_present_value is not None and finance.capital:
        payback = payback_words(finance)
        tiles.append(Tile("Net present value", money(finance.net_present_value, currency), payback))
    return tiles
