"""A result as the JSON document of docs/results.md."""

from dataclasses import asdict
from typing import Any

from firmgrid.checker import Check, Margin
from firmgrid.model.problem import Problem
from firmgrid.results.disk.files import FORMAT_VERSION
from firmgrid.results.record import Record
from firmgrid.results.words import summary
from firmgrid.results.words.margins import assumption

HEADLINE_FIELDS = (
    "status",
    "method",
    "battery_kwh",
    "battery_kw",
    "pv_kw",
    "battery_packs",
    "pv_arrays",
    "cost",
    "lower_bound",
    "gap",
    "fractional_cost",
    "scenarios",
    "solve_seconds",
    "renewable_share",
)


def headline(record: Record) -> dict[str, Any]:
    """The fields that hold one number or one text each."""
    values = {name: getattr(record, name) for name in HEADLINE_FIELDS}
    return values | {"reason": summary.reason(record)}


def document(record: Record) -> dict[str, Any]:
    problem = record.problem
    parts = {
        "diagnosis": record.diagnosis,
        "finance": record.finance,
        "operated": record.operated,
        "emissions": record.emissions,
        "risk": record.risk,
        "guarantee_price": record.guarantee_price,
        "outage_price": record.outage_price,
        "monte_carlo": record.monte_carlo,
        "ageing": record.ageing,
    }
    return {
        "format_version": FORMAT_VERSION,
        "name": record.case.name,
        "currency": record.case.currency,
        "policy": problem.policy,
        **headline(record),
        "draft": bool(record.case.placeholders),
        "placeholders": list(record.case.placeholders),
        "sizes": record.sizes,
        "survival": record.survival and record.survival.to_dict(),
        "stopped": record.stopped,
        "ranges": summary.range_words(problem),
        "guarantee": summary.guarantee_words(problem) if record.status == "robust" else None,
        "check": check_document(problem, record.check) if record.check else None,
        **{name: asdict(part) if part else None for name, part in parts.items()},
        "rounds": [asdict(item) for item in record.history],
        "inputs": record.case.inputs,
        "defaults": record.case.defaults,
        "notes": list(record.notes),
    }


def check_document(problem: Problem, check: Check) -> dict[str, Any]:
    def margin(item: Margin) -> dict[str, Any]:
        time = None if item.step is None else problem.timeline.instant(item.step).isoformat()
        return asdict(item) | {"time": time, "assumes": assumption(problem, item)}

    return {
        "robust": check.robust,
        "worst_violation": check.worst_violation,
        "tightest": margin(check.tightest),
        "margins": [margin(item) for item in check.margins],
    }
