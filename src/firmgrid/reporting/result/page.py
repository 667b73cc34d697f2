"""The sections of a result's report: the buyer's first, and then the engineer's."""

from firmgrid.reporting.parts import common
from firmgrid.reporting.parts.clock import Clock
from firmgrid.reporting.parts.page import Facts, Page, Section
from firmgrid.reporting.result.buyer.answer import result_answer
from firmgrid.reporting.result.buyer.bills import bill_blocks
from firmgrid.reporting.result.buyer.choices import choice_blocks
from firmgrid.reporting.result.buyer.equipment import equipment_blocks, price_blocks
from firmgrid.reporting.result.buyer.returns import emission_blocks, return_blocks
from firmgrid.reporting.result.engineer.failure import failure_blocks
from firmgrid.reporting.result.engineer.inputs import input_charts
from firmgrid.reporting.result.engineer.money import money_blocks
from firmgrid.reporting.result.engineer.outages import outage_blocks
from firmgrid.reporting.result.engineer.plan import plan_blocks
from firmgrid.reporting.result.engineer.proof import proof_blocks
from firmgrid.reporting.result.engineer.supply import supply_blocks
from firmgrid.reporting.result.engineer.week import week_blocks
from firmgrid.results import Record
from firmgrid.results.words.notes import is_routine, note_rows


def result_page(record: Record) -> Page:
    timeline = record.problem.timeline
    clock, robust = Clock(timeline), record.status == "robust"
    routine = note_rows(filter(is_routine, record.notes))
    sections = [
        Section("When it fails", failure_blocks(record)),
        Section("The options", choice_blocks(record)),
        Section("Cash flow", return_blocks(record)),
        Section("Bills before and after", bill_blocks(record)),
        Section("Emissions", emission_blocks(record)),
        Section("The equipment", equipment_blocks(record)),
        Section("Cost and energy", money_blocks(record)),
        Section("Who serves the load", supply_blocks(record, clock)),
        Section("Outages", outage_blocks(record)),
        Section("The price of the ranges", price_blocks(record)),
        Section(
            "The plan and its limits" if robust else "The unproven plan", plan_blocks(record, clock)
        ),
        Section("The hardest week", week_blocks(record)),
        Section("The data", input_charts(record, clock)),
        Section("The proof" if robust else "Checks and search", proof_blocks(record)),
        Section("Terms and scope", [_terms(record)]),
        common.inputs_section(record.case.inputs, record.case.defaults),
        Section("Appendix: how the data were read", [Facts(routine)] if routine else []),
    ]
    return Page(record.case.name, common.period_words(timeline), result_answer(record), sections)


def _terms(record: Record) -> Facts:
    """What a reader who has never used firmgrid needs."""
    problem = record.problem
    policy = "Open loop", "The battery's powers are fixed ahead, whatever then happens."
    if problem.policy == "feedback":
        task = "serve the load" if problem.grid is None else "keep the grid limits"
        policy = (
            "Corridor",
            "A floor and a ceiling for the battery's charge at each moment. A controller that "
            f"measures load and supply, and stays between the two, can always {task}.",
        )
    outages = "outages, faults"
    if problem.outages:
        outages = "outages and faults other than those stated, two of them at once"
    ageing = "loss of capacity" + (
        " beyond what is stated" if problem.battery.ageing else " with age"
    )
    return Facts(
        [
            ("Nominal", "The data as given, before any range is applied."),
            ("Robust", "Every limit holds for every mix of values in the ranges, at every step."),
            policy,
            (
                "Not covered",
                f"Values outside the ranges, swings inside one step, {outages}, and {ageing}.",
            ),
        ]
    )
