"""The keys of the `tariff` table. docs/tariffs.md explains them."""

import datetime as dt
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from firmgrid.case.schema.fields import (
    HOLIDAY,
    OR_JUST_ONE,
    Amount,
    KeyProblem,
    Months,
    Number,
    Positive,
    Share,
    Table,
)
from firmgrid.case.schema.holiday_dates import parse_holidays
from firmgrid.case.schema.signal import Signal, SignalSpec, WindowSpec

MAX_LOOKBACK_MONTHS = 120
_ENERGY_LIMITS = ("up_to_kwh", "up_to_kwh_per_day", "up_to_kwh_per_kw")


def _share_alone(value: Any) -> Any:
    if isinstance(value, str | list | bool):
        raise ValueError(f"must be a share such as 0.8, or {{ share, months }}, not {value!r}.")
    return value if isinstance(value, dict | RatchetSpec) else {"share": value}


def divides_a_day(minutes: float) -> bool:
    return minutes >= 1 and minutes % 1 == 0 and 1440 % minutes == 0


def _interval(minutes: float) -> float:
    if not divides_a_day(minutes):
        raise ValueError(f"must be whole minutes that divide a day, such as 15, not {minutes:g}.")
    return minutes


def _check_ladder(tiers: Sequence[tuple[int, Table]], limits: Sequence[str], when: str) -> None:
    """Each tier but the last needs a limit, and each kind of limit must not fall."""
    for index, tier in tiers[:-1]:
        if not tier.given(*limits):
            raise KeyProblem(
                f"tiers.{index}.{limits[0]}", f"is missing. Only the last tier{when} has no limit."
            )
    index, last = tiers[-1]
    for key in last.given(*limits):
        raise KeyProblem(
            f"tiers.{index}.{key}",
            f"ends the last tier{when}. Remove it, or add a tier for what lies beyond.",
        )
    for key in limits:
        alone = [(i, getattr(tier, key)) for i, tier in tiers if tier.given(*limits) == [key]]
        for (_, before), (index, limit) in pairwise(alone):
            if limit <= before:
                raise KeyProblem(
                    f"tiers.{index}.{key}",
                    f"{limit:g} is not above the tier before, {before:g}. Limits count from 0, "
                    "so add up the widths.",
                )


class TierSpec(Table):
    up_to_kwh: Positive | None = Field(None, description="The month's kWh at which the tier ends.")
    up_to_kwh_per_day: Positive | None = Field(
        None, description="Where the tier ends, in kWh for each day of the month."
    )
    up_to_kwh_per_kw: Positive | None = Field(
        None, description="Where the tier ends, in kWh for each kW of billed demand."
    )
    per_kwh: Number | None = Field(None, description="The whole price of a kWh in this tier.")
    extra_per_kwh: Number | None = Field(
        None, description="What the tier adds to the price of buying; negative for a discount."
    )
    months: Months | None = Field(None, description="The months, 1 to 12, that have this tier.")

    @model_validator(mode="after")
    def _check_price(self) -> Self:
        if self.per_kwh is not None:
            self.exactly_one("per_kwh", "extra_per_kwh")
        return self


class DemandTierSpec(Table):
    up_to_kw: Positive | None = Field(None, description="The billed kW at which the tier ends.")
    per_kw_month: Amount = Field(description="The monthly price of each kW in this tier.")


class RatchetSpec(Table):
    share: Share = Field(description="The share of the highest earlier peak that is billed.")
    lookback_months: Annotated[int, Field(ge=1, le=MAX_LOOKBACK_MONTHS)] = Field(
        11, description="How many earlier months count."
    )
    months: Months | None = Field(None, description="The months, 1 to 12, whose peaks count.")

    @model_validator(mode="before")
    @classmethod
    def _check_months(cls, data: Any) -> Any:
        if isinstance(data, dict) and type(count := data.get("months")) is int:
            raise KeyProblem(
                "months",
                "lists the months whose peaks count, such as [6, 7, 8]. For the last "
                f"{count} months, write lookback_months = {count}.",
            )
        return data


class DemandChargeSpec(WindowSpec):
    per_kw_month: Amount | None = Field(
        None, description="The price of each kW of the month's highest import in the window."
    )
    tiers: Annotated[list[DemandTierSpec], Field(min_length=1), OR_JUST_ONE] | None = Field(
        None, description="Instead of one price, a price for each block of kW."
    )
    ratchet: Annotated[RatchetSpec, BeforeValidator(_share_alone)] | None = Field(
        None, description="Bills at least this share of the highest peak of earlier months."
    )

    @model_validator(mode="after")
    def _check_price(self) -> Self:
        self.exactly_one("per_kw_month", "tiers")
        if self.tiers:
            _check_ladder(list(enumerate(self.tiers)), ["up_to_kw"], "")
        return self


class TariffSpec(Table):
    urdb: str | None = Field(
        None,
        title="URDB record",
        description="A JSON file with one record of the Utility Rate Database.",
    )
    buy: Signal | None = Field(
        None, title="Buy (per kWh)", description="The price of each kWh imported."
    )
    sell: Signal = Field(
        SignalSpec(value=0.0), title="Sell (per kWh)", description="What each kWh exported earns."
    )
    tiers: Annotated[list[TierSpec], OR_JUST_ONE] | None = Field(
        None, description="Prices that change with the month's kWh."
    )
    net_metering: bool = Field(
        False, description="Whether exported kWh offset imported ones, until December ends."
    )
    demand: Annotated[list[DemandChargeSpec], OR_JUST_ONE] | None = Field(
        None, description="Charges on each month's highest import."
    )
    demand_minutes: Annotated[float, AfterValidator(_interval)] | None = Field(
        None, description="The interval over which the meter averages demand."
    )
    fixed_per_month: Number | None = Field(None, description="A charge for each month.")
    fixed_per_day: Number | None = Field(None, description="A charge for each day.")
    minimum_per_month: Amount | None = Field(None, description="The least that a month costs.")
    holidays: Annotated[list[dt.date | str], BeforeValidator(parse_holidays)] | None = Field(
        None, description='Dates, or a code such as "US" or "DE-BY". They are not weekdays.'
    )

    def tiers_in(self, month: int) -> list[tuple[int, TierSpec]]:
        """The tiers of a calendar month, each with its place in the list."""
        return [(i, t) for i, t in enumerate(self.tiers or []) if month in (t.months or [month])]

    @property
    def tiers_set_price(self) -> bool:
        """Whether the tiers give the whole price of every kWh."""
        whole = all(tier.per_kwh is not None for tier in self.tiers or [])
        return whole and all(self.tiers_in(month) for month in range(1, 13))

    @model_validator(mode="after")
    def _check_prices(self) -> Self:
        if self.buy is None and self.urdb is None and not self.tiers_set_price:
            raise KeyProblem(
                "buy", "is missing. Add it, or urdb, or tiers with per_kwh for every month."
            )
        buy = self.buy
        flat = (buy.value is not None and not buy.periods) if buy else self.tiers_set_price
        for index, tier in enumerate(self.tiers or []):
            if tier.per_kwh is not None and not flat:
                raise KeyProblem(
                    f"tiers.{index}.per_kwh",
                    f"is a whole price, but {'buy' if buy else 'the record'} has prices of its "
                    "own. Write what the tier adds to them as extra_per_kwh.",
                )
        return self

    @model_validator(mode="after")
    def _check_tiers(self) -> Self:
        seasonal = any(tier.months for tier in self.tiers or [])
        for month in range(1, 13):
            if tiers := self.tiers_in(month):
                _check_ladder(tiers, _ENERGY_LIMITS, f" of month {month}" if seasonal else "")
        return self

    @model_validator(mode="after")
    def _check_holidays(self) -> Self:
        windows: dict[str, Sequence[WindowSpec] | None] = {
            "buy.periods": self.buy.periods if self.buy else None,
            "sell.periods": self.sell.periods,
            "demand": self.demand,
        }
        for key, found in windows.items() if self.holidays is None else ():
            for index, window in enumerate(found or []):
                if HOLIDAY in (window.days or []) and len(set(window.days or [])) <= HOLIDAY:
                    raise KeyProblem(
                        f"{key}.{index}.days",
                        'names holidays, but none are given. Add tariff.holidays, such as "US".',
                    )
        return self
