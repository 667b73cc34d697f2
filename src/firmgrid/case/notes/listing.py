"""The inputs and defaults of a case by dotted key, for results to show."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from firmgrid.case.schema.fields import Table
from firmgrid.case.schema.money import YEARLY_KEYS
from firmgrid.case.schema.signal import SignalSpec
from firmgrid.case.schema.site import CaseSpec
from firmgrid.model.assets import User
from firmgrid.model.problem import Problem


def inputs(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """What the user wrote. Items of a list of tables are counted from 0."""
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            value = dict(enumerate(value))
        if isinstance(value, Mapping):
            flat |= inputs(value, f"{prefix}{key}.")
        else:
            is_time = isinstance(value, dt.date | dt.time)
            flat[f"{prefix}{key}"] = value.isoformat() if is_time else value
    return flat


def defaults(spec: CaseSpec, problem: Problem) -> dict[str, Any]:
    """What the user left out and the result depends on."""
    timeline = problem.timeline
    derived: dict[str, Any] = {
        "time.start": timeline.instant(0).isoformat(),
        "time.end": timeline.instant(timeline.steps).isoformat(),
        "time.step_minutes": timeline.step_minutes,
        "battery.soc_final": problem.battery.soc_final,
        "economics.basis": problem.economics.basis,
    }
    if spec.battery and not spec.battery.replacement:
        derived["battery.life_years"] = "for ever"
    if any(prices.upkeep_per_year for prices in problem.prices):
        derived["economics.upkeep_escalation"] = problem.economics.escalation
    if spec.grid.limit_fraction is None:
        derived |= {"grid.import_limit_kw": "none", "grid.export_limit_kw": "none"}
    for user in problem.of_kind(User).values() if problem.outages else ():
        derived[f"{user.key}.critical"] = user.critical
    used: dict[str, Any] = {} if spec.policy else {"policy": problem.policy}
    for name, table in spec.tables():
        unused = _unused_keys(spec, problem, name, table)
        for key, value in table:
            value = value.value if isinstance(value, SignalSpec) else value
            value = derived.get(f"{name}.{key}", value)
            if not table.given(key) and value is not None and key not in unused:
                used[f"{name}.{key}"] = value
    return used


def _unused_keys(spec: CaseSpec, problem: Problem, name: str, table: Table) -> set[str]:
    if name in ("grid", "tariff") and not spec.grid.connected:
        return set(type(table).model_fields)
    unused = {"connected", "net_metering"}
    if name == "tariff" and table.given("urdb"):
        unused.add("sell")
    if name == "grid" and not spec.grid.size:
        unused |= {"cost_per_kw", "upkeep_per_kw_year"}
    economics = problem.economics
    if not (economics.tax_rate and any(prices.tax_credit for prices in problem.prices)):
        unused.add("credit_basis_reduction")
    if not economics.by_year:
        unused |= set(YEARLY_KEYS)
    if economics.basis == "horizon":
        return unused | {"discount_rate", "escalation", "upkeep_per_kw_year", "life_years"}
    return unused | {"escalation", "discount_rate"} if economics.years is None else unused
