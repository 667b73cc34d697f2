"""The report of one solve."""

from firmgrid.reporting import common
from firmgrid.reporting.clock import Clock
from firmgrid.reporting.page import Block, Facts, Page, Section, Table
from firmgrid.reporting.result_answer import result_answer, summary_rows
from firmgrid.reporting.result_charts import failure_chart, input_charts, load_chart, plan_charts
from firmgrid.reporting.result_money import money_blocks, price_blocks
from firmgrid.reporting.result_proof import proof_blocks
from firmgrid.results import Record


def result_page(record: Record) -> Page:
    timeline = record.problem.timeline
    clock = Clock(timeline)
    plan: list[Block] = [*plan_charts(record, clock)]
    week: list[Block] = []
    if record.check and timeline.hours > common.LONG_HOURS:
        plan.append(common.heat_map(timeline, record.check.bands.grid_kw))
        week = _hardest_week(record)
    robust = record.status == "robust"
    sections = [
        Section("When it fails", _failure(record)),
        Section("The plan and its limits" if robust else "The unproven plan", plan),
        Section("The hardest week", week),
        Section("Cost and savings", money_blocks(record)),
        Section("The price of the guarantee", price_blocks(record)),
        Section("Load, PV and prices", input_charts(record, clock)),
        Section("The proof" if robust else "Checks and search", proof_blocks(record)),
        Section("Terms and scope", [_terms(record)]),
        common.inputs_section(record.case.inputs, record.case.defaults),
    ]
    return Page(record.case.name, common.period_words(timeline), result_answer(record), sections)


def _terms(record: Record) -> Facts:
    """What a reader who has never used firmgrid needs."""
    policy = "Open loop", "The battery's powers are fixed ahead, whatever then happens."
    if record.problem.policy == "feedback":
        policy = (
            "Corridor",
            "A floor and a ceiling for the battery's charge at each moment. A controller that "
            "measures load and PV, and stays between the two, can always keep the grid limits.",
        )
    return Facts(
        [
            ("Nominal", "The data as given, before any range is applied."),
            ("Robust", "Every limit holds for every mix of values in the ranges, at every step."),
            policy,
            (
                "Not covered",
                "Values outside the ranges, swings inside one step, outages, faults, and loss of "
                "capacity with age.",
            ),
        ]
    )


def _failure(record: Record) -> list[Block]:
    if record.status != "infeasible":
        return []
    blocks: list[Block] = [failure_chart(record)]
    fixes = [text.partition(": --set") for _, text in summary_rows(record, "Would work")]
    rows = [(common.sentence(change), f"--set{rest}" if rest else "") for change, _, rest in fixes]
    caption = "Each was found by solving the changed case, and is enough on its own."
    if rows:
        blocks.append(Table("What would mend it", ("Change", "To try it"), rows, caption=caption))
    return blocks


def _hardest_week(record: Record) -> list[Block]:
    """The week in which the plan has least room, or else the one that asks most of the grid."""
    assert record.check is not None
    timeline, ranges, margin = record.problem.timeline, record.problem.ranges, record.check.tightest
    if margin.step is not None and (margin.kind == "soc" or margin.violation > -1e-6):
        clock = Clock.week(timeline, margin.step)
        why = "holds the tightest moment" if record.check.robust else "holds the worst breach"
    else:
        net_kw = ranges.load_kw.most - (record.pv_kw or 0.0) * ranges.pv_per_kw.least
        clock, why = (
            common.heaviest_week(timeline, net_kw),
            "has the most load that PV leaves unmet",
        )
    return [
        f"The week from {common.week_words(clock)} {why}.",
        load_chart(record, clock, "week_load"),
        *plan_charts(record, clock, "week_"),
    ]
