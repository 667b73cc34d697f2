"""What each method cannot solve exactly of a real battery."""

from collections.abc import Mapping

from firmgrid.errors import InputError
from firmgrid.model.problem import Problem


def refuse_battery(problem: Problem, method: str) -> None:
    rules, feedback = problem.battery, problem.policy == "feedback"
    curves = {
        "loss_curve": rules.loss_curve,
        "charge_taper": rules.charge_taper,
        "self_discharge_per_month": rules.self_discharge_per_month,
    }
    if feedback:
        if method == "milp":
            _refuse(curves, "the method milp needs straight lines. Use the method auto")
        return
    _refuse(
        curves | {"shared_inverter": rules.shares_with},
        'open loop cannot solve it exactly. Set policy = "feedback"',
    )
    rows = {
        "standby_kw": rules.standby_kw,
        "charge_kw": rules.charge_kw is not None,
        "charge_from_grid": not rules.charge_from_grid,
        "export_to_grid": not rules.export_to_grid,
        "soc_reserve": rules.reserved,
        "terminal_cost": rules.terminal_cost,
    }
    if method != "auto":
        _refuse(rows, f"the method {method} does not cover it. Use the method auto")


def _refuse(traits: Mapping[str, object], why: str) -> None:
    for key in filter(traits.get, traits):
        raise InputError(f"battery.{key}: {why}, or remove this key.")
