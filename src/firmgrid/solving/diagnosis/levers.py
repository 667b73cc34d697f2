"""The changes that might make an infeasible case work."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from firmgrid.case import Case
from firmgrid.model.assets import EXPORT_LIMIT, IMPORT_LIMIT, Generator, Source, User
from firmgrid.model.battery import Battery
from firmgrid.model.equations.supply import Supply, ample_kw
from firmgrid.model.problem import DRAIN, Outage, Problem
from firmgrid.model.sizes import CAPACITY, FIRST_ASSET, POWER
from firmgrid.model.uncertainty import Box
from firmgrid.results.words.equipment import asset_words, hours_words
from firmgrid.solving.diagnosis.trials import end_free, without_reserve
from firmgrid.text import number

_GROWTH = 1000
"""How far past the case's own maximum a size is tried."""

Overrides = dict[str, object]


@dataclass(frozen=True)
class Lever:
    """A setting that fails at `now`, and is at its most helpful at one of `ends`.

    A lever that is only on or off goes from 0 to 1 and is `whole`. `overrides` gives the keys
    that set it, if any can.
    """

    now: float
    ends: tuple[float, ...]
    apply: Callable[[Problem, float], Problem]
    words: Callable[[float], str]
    overrides: Callable[[float], Overrides]
    whole: bool = False


def _sets(key: str, whole: bool = False) -> Callable[[float], Overrides]:
    return lambda value: {key: round(value) if whole else value}


def _switch(key: str, to: object, words: str, apply: Callable[[Problem], Problem]) -> Lever:
    return Lever(
        0, (1,), lambda p, on: apply(p) if on else p, lambda _: words, lambda _: {key: to}, True
    )


def _limited(problem: Problem, names: list[str], kw: float) -> Problem:
    """The problem with each of the limits `names` at least `kw` in every step."""
    boxes = {name: problem.ranges[name] for name in names}
    raised = {
        n: Box(*(np.maximum(v, kw) for v in (b.nominal, b.low, b.high))) for n, b in boxes.items()
    }
    return replace(problem, ranges=problem.ranges | raised)


def limit_levers(case: Case) -> list[Lever]:
    problem, top_kw = case.problem, ample_kw(case.problem)
    stated = [
        quantity for quantity in (IMPORT_LIMIT, EXPORT_LIMIT) if quantity.name in problem.ranges
    ]
    peak_kw = float(np.max(Supply(problem, problem.corner(DRAIN)).load_kw))
    if stated and (fraction := case.inputs.get("grid.limit_fraction")) is not None and peak_kw > 0:
        return [
            Lever(
                fraction,
                (top_kw / peak_kw,),
                lambda p, v: _limited(p, [quantity.name for quantity in stated], v * peak_kw),
                lambda v: f"import and export limits of {number(v * peak_kw)} kW",
                _sets("grid.limit_fraction"),
            )
        ]

    def lever(name: str, key: str, label: str) -> Lever:
        steady = key in case.inputs
        return Lever(
            float(problem.ranges[name].low.min()),
            (top_kw,),
            lambda p, v: _limited(p, [name], v),
            lambda v: f"an {label} of {'at least ' * (not steady)}{v:,.10g} kW",
            _sets(key) if steady else lambda _: {},
        )

    return [lever(quantity.name, quantity.key, quantity.label) for quantity in stated]


def final_levers(problem: Problem) -> list[Lever]:
    lever = _switch("battery.soc_final", "free", "no rule on the final state of charge", end_free)
    return [] if problem.battery.soc_final == "free" else [lever]


def demand_levers(problem: Problem) -> Iterator[Lever]:
    """What the case asks for beyond its limits: outages, critical shares and a renewable share."""
    for index, outage in enumerate(problem.outages):
        yield _outage_lever(problem, index, outage)
    users = {at: user for at, user in problem.of_kind(User).items() if user.critical}
    if problem.outages and users:

        def cut(eased: Problem, share: float) -> Problem:
            for at, user in users.items():
                eased = eased.with_asset(at, critical=min(user.critical, share))
            return eased

        yield Lever(
            max(user.critical for user in users.values()),
            (0.0,),
            cut,
            lambda v: f"a critical share of at most {100 * v:.4g}%",
            lambda v: {f"{user.key}.critical": v for user in users.values() if user.critical > v},
        )
    if problem.renewable_share is not None:
        yield Lever(
            problem.renewable_share,
            (0.0,),
            lambda p, v: replace(p, renewable_share=v),
            lambda v: f"a renewable share of {100 * v:.4g}%",
            _sets("goals.renewable_share"),
        )


def _outage_lever(problem: Problem, index: int, outage: Outage) -> Lever:
    """It counts whole steps."""

    def shortened(eased: Problem, steps: float) -> Problem:
        outages = list(eased.outages)
        outages[index] = replace(outage, hours=steps * problem.step_hours)
        return replace(eased, outages=tuple(outages))

    return Lever(
        outage.steps(problem.timeline),
        (1,),
        shortened,
        lambda v: (
            f"a loss of {asset_words(outage.lose)} for at most "
            f"{hours_words(v * problem.step_hours)}"
        ),
        lambda v: {f"outages.{index}.hours": v * problem.step_hours},
        whole=True,
    )


def other_levers(case: Case) -> Iterator[Lever]:
    problem, rules = case.problem, case.problem.battery
    yield from _asset_levers(problem)
    if rules.soc_initial != "free" and rules.capacity.high:
        low, high = (round(soc / rules.health, 12) for soc in (rules.soc_min, rules.soc_max))
        yield Lever(
            rules.soc_initial / rules.health,
            ((low + high) / 2, high, low),
            lambda p, v: replace(p, battery=replace(p.battery, soc_initial=v * rules.health)),
            lambda v: f"an initial state of charge of {v:g}",
            _sets("battery.soc_initial"),
        )
    yield from _battery_levers(rules)
    yield from _size_levers(case)
    if problem.policy == "open_loop" and not any(s.allowances() for s in problem.ranges.values()):
        words = "a controller that measures as it goes"
        yield _switch("policy", "feedback", words, lambda p: replace(p, policy="feedback"))
    yield Lever(
        1.0,
        (0.0,),
        Problem.narrowed,
        lambda v: f"every range cut to {100 * v:.4g}% of its width",
        lambda _: {},
    )


def _battery_levers(rules: Battery) -> Iterator[Lever]:
    def dropped(key: str, words: str, **changes: Any) -> Lever:
        return _switch(
            f"battery.{key}",
            None,
            words,
            lambda p: replace(p, battery=replace(p.battery, **changes)),
        )

    if rules.reserved:
        yield _switch("battery.soc_reserve", None, "no reserve", without_reserve)
    if not rules.charge_from_grid:
        yield dropped("charge_from_grid", "charging from the grid", charge_from_grid=True)
    if rules.charge_kw is not None:
        yield dropped("charge_kw", "charging at the battery's whole rating", charge_kw=None)
    if rules.shares_with:
        yield dropped("shared_inverter", "an inverter of the battery's own", shares_with=None)


def _asset_levers(problem: Problem) -> Iterator[Lever]:
    for at, asset in enumerate(problem.assets):
        name = "PV" if asset.key == "pv" else asset.name
        if isinstance(asset, Source) and not asset.curtail:
            change = partial(Problem.with_asset, place=at, curtail=True)
            yield _switch(f"{asset.key}.curtail", True, f"{name} that can be curtailed", change)
        if asset.maintained:
            change = partial(Problem.with_asset, place=at, maintained=False)
            yield _switch(
                asset.uptime.key, None, f"no maintenance of {asset_words(asset.name)}", change
            )
        if isinstance(asset, Generator) and asset.tank_kwh is not None and problem.outages:
            yield _tank_lever(problem, at, asset)


def _tank_lever(problem: Problem, place: int, generator: Generator) -> Lever:
    hours = max(outage.steps(problem.timeline) for outage in problem.outages) * problem.step_hours
    return Lever(
        generator.tank_kwh or 0.0,
        (hours * generator.choice.high * generator.choice.unit,),
        lambda p, v: p.with_asset(place, tank_kwh=v),
        lambda v: f"a tank of {v:,.10g} kWh for {generator.name}",
        _sets(f"{generator.key}.tank_kwh"),
    )


def _size_keys(problem: Problem) -> Iterator[tuple[int, str, str]]:
    """Each way in which a case may state a size: its place, its key, and what it counts."""
    yield CAPACITY, "battery.packs", "packs"
    yield CAPACITY, "battery.capacity_kwh", "kWh of battery"
    yield POWER, "battery.power_kw", "kW of battery power"
    for at, asset in enumerate(problem.assets):
        name = "PV" if asset.key == "pv" else asset.name
        nouns = {"arrays": "PV arrays", "units": f"units of {name}", "capacity_kw": f"kW of {name}"}
        nouns["import_limit_kw"] = "kW of connection"
        if asset.sized:
            yield from (
                (FIRST_ASSET + at, f"{asset.key}.{key}", noun) for key, noun in nouns.items()
            )


def _size_levers(case: Case) -> Iterator[Lever]:
    problem = case.problem
    forced = {
        FIRST_ASSET + at for at, o in Supply(problem, problem.nominal).offers if o.role == "forced"
    }
    for place, key, noun in _size_keys(problem):
        choice, lever = problem.catalogue.choices[place], partial(_size_lever, problem, place)
        most = _GROWTH * max(choice.high, 1.0)
        if key in case.inputs:
            yield lever(key, ("low", "high"), (most, 0.0) if place in forced else (most,), "", noun)
        elif f"{key}.max" in case.inputs:
            yield lever(f"{key}.max", ("high",), (most,), "up to ", noun)
            if place in forced and choice.low:
                yield lever(f"{key}.min", ("low",), (0.0,), "as few as ", noun)


def _size_lever(
    problem: Problem,
    place: int,
    key: str,
    sides: tuple[str, ...],
    ends: tuple[float, ...],
    lead: str,
    noun: str,
) -> Lever:
    choice = problem.catalogue.choices[place]

    def apply(eased: Problem, value: float) -> Problem:
        choices = list(eased.catalogue.choices)
        low, high = (value if side in sides else getattr(choice, side) for side in ("low", "high"))
        choices[place] = replace(choice, low=low, high=high)
        return eased.with_choices(choices)

    now = getattr(choice, sides[0])
    return Lever(
        now,
        ends,
        apply,
        lambda v: f"{lead}{v:,.10g} {noun}",
        _sets(key, choice.whole),
        choice.whole,
    )
