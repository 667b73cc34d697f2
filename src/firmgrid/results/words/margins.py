"""A margin of the exact check in plain words, with what its number assumes."""

from firmgrid.checker import Margin
from firmgrid.model.problem import Problem
from firmgrid.text import number

_WORST = "on the worst path"
_FLOWS = ("import limit", "firm supply", "power for the ", "export limit", "room for the surplus")


def margin_words(problem: Problem, margin: Margin) -> str:
    when = "" if margin.step is None else f" at {problem.timeline.instant(margin.step):%F %H:%M}"
    return f"{margin.limit}{when}, {room_words(margin)} {assumption(problem, margin)}".rstrip()


def room_words(margin: Margin) -> str:
    amount = abs(margin.violation)
    size = f"{number(amount) if amount >= 1e-3 else format(amount, '.2g')} {margin.unit}".rstrip()
    if amount <= 1e-6:
        return "met exactly"
    return f"broken by {size}" if margin.violation > 0 else f"with {size} to spare"


def assumption(problem: Problem, margin: Margin) -> str:
    """Empty for a size or a rule that no value in the ranges can change."""
    feedback = problem.policy == "feedback"
    if margin.kind in ("size", "logic"):
        planned = feedback and margin.kind == "logic" and margin.violation < -1e-6
        return "at nominal values" * planned
    if margin.kind == "goal" or "nominal" in margin.limit or (feedback and margin.kind == "cost"):
        return "at nominal values"
    if margin.kind == "cost" or not problem.battery.capacity.high:
        return _WORST
    if not feedback:
        return f"{_WORST}, if the battery keeps to its schedule"
    if margin.kind == "grid" and margin.limit.startswith(_FLOWS):
        verb = "charges" if "export" in margin.limit or "surplus" in margin.limit else "discharges"
        return f"{_WORST}, if any battery {verb} at full power"
    return f"{_WORST}, if the battery keeps to its corridor"
