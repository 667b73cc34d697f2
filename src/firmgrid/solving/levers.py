"""The changes that might make an infeasible case work."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from firmgrid.case import Case
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Choice
from firmgrid.text import number

_GROWTH = 1000
"""How far past the case's own maximum a size is tried."""


@dataclass(frozen=True)
class Lever:
    """A setting that fails at `now`, and is at its most helpful at one of `ends`.

    A lever that is only on or off goes from 0 to 1 and is `whole`.
    """

    key: str | None
    now: float
    ends: tuple[float, ...]
    apply: Callable[[Problem, float], Problem]
    words: Callable[[float], str]
    whole: bool = False
    switched_to: str | bool | None = None

    def overrides(self, value: float) -> dict[str, object]:
        if self.key is None:
            return {}
        return {self.key: self.switched_to or (round(value) if self.whole else value)}


def limit_levers(case: Case) -> list[Lever]:
    problem = case.problem
    ample_kw = _ample_kw(problem)
    if "grid.limit_fraction" in case.inputs and (peak := problem.ranges.load_kw.high.max()) > 0:
        return [
            Lever(
                "grid.limit_fraction",
                problem.import_limit_kw / peak,
                (ample_kw / peak,),
                lambda p, v: replace(p, import_limit_kw=v * peak, export_limit_kw=v * peak),
                lambda v: f"import and export limits of {number(v * peak)} kW",
            )
        ]
    importing = Lever(
        "grid.import_limit_kw",
        problem.import_limit_kw,
        (ample_kw,),
        lambda p, v: replace(p, import_limit_kw=v),
        lambda v: f"an import limit of {v:,.10g} kW",
    )
    exporting = Lever(
        "grid.export_limit_kw",
        problem.export_limit_kw,
        (ample_kw,),
        lambda p, v: replace(p, export_limit_kw=v),
        lambda v: f"an export limit of {v:,.10g} kW",
    )
    return [lever for lever in (importing, exporting) if math.isfinite(lever.now)]


def _ample_kw(problem: Problem) -> float:
    """A limit that no flow can reach."""
    _, battery_kw, pv_kw = problem.catalogue.sizes(problem.catalogue.high)
    load, pv = problem.ranges.load_kw, problem.ranges.pv_per_kw
    return float(max(load.high.max(), -load.low.min()) + battery_kw + pv_kw * pv.high.max() + 1)


def _switch(key: str, to: str | bool, words: str, apply: Callable[[Problem], Problem]) -> Lever:
    return Lever(key, 0, (1,), lambda p, on: apply(p) if on else p, lambda _: words, True, to)


def end_free(problem: Problem) -> Problem:
    return replace(problem, battery=replace(problem.battery, soc_final="free"))


def final_levers(problem: Problem) -> list[Lever]:
    lever = _switch("battery.soc_final", "free", "no rule on the final state of charge", end_free)
    return [] if problem.battery.soc_final == "free" else [lever]


def other_levers(case: Case) -> Iterator[Lever]:
    problem, rules = case.problem, case.problem.battery
    if not problem.curtail:
        yield _switch(
            "pv.curtail", True, "PV that can be curtailed", lambda p: replace(p, curtail=True)
        )
    if rules.soc_initial != "free" and problem.catalogue.battery.high:
        yield Lever(
            "battery.soc_initial",
            rules.soc_initial,
            ((rules.soc_min + rules.soc_max) / 2, rules.soc_max, rules.soc_min),
            lambda p, v: replace(p, battery=replace(p.battery, soc_initial=v)),
            lambda v: f"an initial state of charge of {v:g}",
        )
    yield from _size_levers(case)
    if problem.policy == "open_loop" and not any(s.allowances() for _, s in problem.ranges.items()):
        words = "a controller that measures as it goes"
        yield _switch("policy", "feedback", words, lambda p: replace(p, policy="feedback"))
    yield Lever(
        None,
        1.0,
        (0.0,),
        Problem.narrowed,
        lambda v: f"every range cut to {100 * v:.4g}% of its width",
    )


def _size_levers(case: Case) -> Iterator[Lever]:
    catalogue = case.problem.catalogue
    for name, key, noun in (
        ("battery", "battery.packs", "packs"),
        ("battery", "battery.capacity_kwh", "kWh of battery"),
        ("power", "battery.power_kw", "kW of battery power"),
        ("pv", "pv.arrays", "PV arrays"),
        ("pv", "pv.capacity_kw", "kW of PV"),
    ):
        choice: Choice = getattr(catalogue, name)
        most = _GROWTH * max(choice.high, 1.0)
        if key in case.inputs:
            ends = (most, 0.0) if name == "pv" else (most,)
            yield _size_lever(name, key, ("low", "high"), choice, ends, "{} " + noun)
        elif f"{key}.max" in case.inputs:
            yield _size_lever(name, f"{key}.max", ("high",), choice, (most,), "up to {} " + noun)
            if name == "pv" and choice.low:
                yield _size_lever(
                    name, f"{key}.min", ("low",), choice, (0.0,), "as few as {} " + noun
                )


def _size_lever(
    name: str, key: str, sides: tuple[str, ...], choice: Choice, ends: tuple[float, ...], words: str
) -> Lever:
    def apply(problem: Problem, value: float) -> Problem:
        low, high = (value if side in sides else getattr(choice, side) for side in ("low", "high"))
        changed: dict[str, Any] = {name: Choice(low, high, choice.whole)}
        return replace(problem, catalogue=replace(problem.catalogue, **changed))

    now = getattr(choice, sides[0])
    return Lever(key, now, ends, apply, lambda v: words.format(f"{v:,.10g}"), choice.whole)
