"""Notes on money keys that have no effect, or one that may not be meant."""

from collections.abc import Iterator

from firmgrid.case.schema.fields import Table
from firmgrid.case.schema.money import YEARLY_KEYS, PricedSpec
from firmgrid.case.schema.site import CaseSpec
from firmgrid.model.battery import BATTERY
from firmgrid.model.money.economics import HOURS_PER_YEAR
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import CAPACITY, FIRST_ASSET, POWER
from firmgrid.model.wear.degradation import fading

_LIFETIME_KEYS = (*YEARLY_KEYS, "discount_rate", "escalation", "life_years", "replacement")
_INCENTIVES = ("rebate_per_kw", "rebate_per_kwh", "tax_credit")
_WRITE_OFFS = ("depreciation", "bonus_depreciation")


def money_cautions(spec: CaseSpec, problem: Problem) -> Iterator[str]:
    yield from _horizon(spec, problem) if problem.economics.basis == "horizon" else _life(problem)
    places = {asset.key: [FIRST_ASSET + at] for at, asset in enumerate(problem.assets)}
    places[BATTERY] = [CAPACITY, POWER]
    for key, table in spec.tables():
        if isinstance(table, PricedSpec) and key in places:
            yield from _purchase(key, table, problem, places[key])
            if problem.economics.basis == "lifetime":
                yield from _over_the_years(key, table, problem)


def _stated(name: str, table: Table, keys: tuple[str, ...]) -> list[str]:
    return [f"{name}.{key}" for key in table.given(*keys) if getattr(table, key)]


def _horizon(spec: CaseSpec, problem: Problem) -> Iterator[str]:
    if any(prices.upkeep_per_year for prices in problem.prices):
        yield 'Upkeep is left out; it counts only with economics.basis = "lifetime".'
    if keys := [key for item in spec.tables() for key in _stated(*item, _LIFETIME_KEYS)]:
        yield (
            f'Left out of the cost, as economics.basis is "horizon" and has no years: '
            f'{", ".join(keys)}. Use "lifetime", with economics.years.'
        )


def _life(problem: Problem) -> Iterator[str]:
    hours, economics = problem.timeline.hours, problem.economics
    if hours < 0.9 * HOURS_PER_YEAR:
        span = "1 day" if hours == 24 else f"{hours / 24:.3g} days"
        yield f"The bill of {span} is scaled to a year, so seasons are missed."
    based = any(p.tax_credit and (p.depreciation or p.bonus_depreciation) for p in problem.prices)
    if economics.credit_basis_reduction and not based:
        yield (
            "economics.credit_basis_reduction plays no part, as nothing has both a tax_credit "
            "and depreciation."
        )
    for name in fading(problem) if problem.policy == "open_loop" else ():
        yield (
            f"{problem.quantities[name].key.removesuffix('.output')}.degradation_per_year: open "
            "loop bounds the cost of the worst year, as if every year were like it. For the cost "
            'of the levelised output, set policy = "feedback".'
        )


def _purchase(name: str, table: PricedSpec, problem: Problem, places: list[int]) -> Iterator[str]:
    offer = problem.catalogue
    buyable = offer.matrix @ offer.high > problem.existing.vector * (1 + 1e-9)
    keys = _stated(name, table, ("fixed_cost", *_INCENTIVES, *_WRITE_OFFS))
    if keys and not buyable[places].any():
        yield f"{', '.join(keys)}: no part in the cost, as nothing is added to what exists."
    if any(problem.unit_costs[at] < 0 and at in offer.free for at in places):
        yield f"{name}: its incentives are worth more than it costs, so buying it earns money."


def _over_the_years(name: str, table: PricedSpec, problem: Problem) -> Iterator[str]:
    if (keys := _stated(name, table, _WRITE_OFFS)) and not problem.economics.tax_rate:
        yield f"{', '.join(keys)}: no tax is saved, as economics.tax_rate is 0."
    if table.replacement and table.life_years:
        yield f"{name}.life_years plays no part in the cost, as {name}.replacement takes its place."
    if table.replacement and table.replacement.year >= problem.economics.last_year:
        yield f"{name}.replacement is not bought, as it does not fall before the project's end."
