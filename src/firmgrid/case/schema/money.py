"""The table `economics`, and the money keys of equipment."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from firmgrid.case.schema.fields import Amount, KeyProblem, Positive, Share, Table, lower_case
from firmgrid.model.money.cash_flow import MACRS, depreciation_shares
from firmgrid.model.money.economics import Economics, Prices

MOST_YEARS = 200
YEARLY_KEYS = (
    "tax_rate",
    "upkeep_escalation",
    "credit_basis_reduction",
    "tax_credit",
    "depreciation",
    "bonus_depreciation",
    "degradation_per_year",
)
"""They need each year's money, which neither the horizon basis nor an annuity factor gives."""

Years = Annotated[float, Field(ge=0.1, le=1000)]
Rise = Annotated[float, Field(gt=-1, le=1)]


class EconomicsSpec(Table):
    basis: Annotated[Literal["horizon", "lifetime"], BeforeValidator(lower_case)] | None = None
    """Count a lifetime's present value, or capital plus the bill of the case's dates."""
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)] | None = Field(
        default=None, title="Length of the project"
    )
    """Giving it makes the basis a lifetime."""
    discount_rate: Share = 0.0
    """The yearly rate at which later money is worth less."""
    escalation: Rise = Field(default=0.0, title="Escalation (0.02 is 2%)")
    """The yearly rise of the bill, fuel, shedding and wear."""
    annuity_factor: Positive | None = None
    """The present value of 1 a year, if you have it already."""
    upkeep_escalation: Rise | None = None
    """The yearly rise of upkeep, if it differs from that of the bill."""
    tax_rate: Share = 0.0
    """On the buyer's income, from which running costs and depreciation are deducted."""
    credit_basis_reduction: Share = 0.0
    """The share of a tax credit that cannot also be depreciated."""

    @model_validator(mode="after")
    def _check_lifetime(self) -> Self:
        if self.basis == "lifetime" and not self.given("years", "annuity_factor"):
            raise KeyProblem("years", "is missing. A lifetime needs years or annuity_factor.")
        if self.annuity_factor is not None:
            self.exactly_one("annuity_factor", "escalation")
        if self.tax_rate == 1:
            raise KeyProblem("tax_rate", "must be below 1. Write 1% as 0.01.")
        return self

    def economics(self) -> Economics:
        basis = self.basis or ("lifetime" if self.given("years", "annuity_factor") else "horizon")
        stated: dict[str, Any] = dict(self)
        stated.update(basis=basis, tax_rate=self.tax_rate if basis == "lifetime" else 0.0)
        return Economics(**stated)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _depreciation(value: Any) -> tuple[float, ...]:
    value = lower_case(value)
    if isinstance(value, list) and len(value) <= MOST_YEARS and all(map(_is_number, value)):
        # Published tables are rounded, and a residual value is never written off.
        if not all(share >= 0 for share in value) or sum(value) > 1.001:
            raise ValueError(
                "must be shares of at least 0 that add up to at most 1. Write 20% as 0.2."
            )
        return tuple(map(float, value))
    named = isinstance(value, str) and value in MACRS
    if named or (_is_number(value) and (value == 0 or 1 <= value <= MOST_YEARS)):
        return depreciation_shares(value)
    names = ", ".join(f'"{name}"' for name in MACRS)
    raise ValueError(
        f"must be {names}, from 1 to {MOST_YEARS} years of a straight line, or a list of each "
        f"year's share, not {value!r:.60}."
    )


class ReplacementSpec(Table):
    year: Years = Field(title="Year ()")
    """The year in which it is bought again."""
    cost_per_kw: Amount = 0.0
    """The price of each kW then."""
    cost_per_kwh: Amount = Field(default=0.0, title="Cost of capacity")
    """The price of each kWh of a battery then."""

    @model_validator(mode="after")
    def _check_cost(self) -> Self:
        if not self.given("cost_per_kw", "cost_per_kwh"):
            raise KeyProblem(
                "cost_per_kw", "is missing. To replace at today's price, use life_years instead."
            )
        return self


class PricedSpec(Table):
    cost_per_kw: Amount = 0.0
    """The installed price of each kW."""
    upkeep_per_kw_year: Amount = 0.0
    """Maintenance and insurance. It counts over a lifetime only."""
    life_years: Years | None = None
    """The time until it is bought again at today's price. Without it, for ever."""
    fixed_cost: Amount | None = None
    """Paid once, if any is bought."""
    rebate_per_kw: Amount | None = None
    """Received at the purchase."""
    rebate_per_kwh: Amount | None = Field(default=None, title="Rebate on capacity")
    """Received at the purchase of a battery."""
    tax_credit: Share | None = None
    """A share of the capital, received in year 1."""
    depreciation: Annotated[tuple[float, ...], BeforeValidator(_depreciation)] | None = None
    """macrs-5, macrs-7, the years of a straight line, or each year's share."""
    bonus_depreciation: Share | None = None
    """The share that is deducted in year 1, before the rest is spread."""
    replacement: ReplacementSpec | None = None
    """Instead of a life: one later purchase at a stated price, with no salvage."""

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        per_kwh = {
            "rebate_per_kwh": self.rebate_per_kwh,
            "replacement.cost_per_kwh": self.replacement and self.replacement.cost_per_kwh,
        }
        for key, amount in per_kwh.items():
            if amount and "cost_per_kwh" not in type(self).model_fields:
                raise KeyProblem(
                    key, f"is for each kWh of a battery's capacity. Use {key.removesuffix('h')}."
                )
        return self

    def prices(self, unit: Literal["kw", "kwh"], existing: float, fixed: bool = True) -> Prices:
        """Those for each kW or kWh. Of a battery's two, one carries the `fixed` cost."""
        replacement = self.replacement
        return Prices(
            capital=getattr(self, f"cost_per_{unit}"),
            upkeep_per_year=self.upkeep_per_kw_year * (unit == "kw"),
            life_years=self.life_years,
            existing=existing,
            fixed_cost=(self.fixed_cost or 0.0) * fixed,
            rebate=getattr(self, f"rebate_per_{unit}") or 0.0,
            tax_credit=self.tax_credit or 0.0,
            depreciation=self.depreciation or (),
            bonus_depreciation=self.bonus_depreciation or 0.0,
            replacement_year=replacement.year if replacement else None,
            replacement_cost=getattr(replacement, f"cost_per_{unit}", 0.0),
        )
