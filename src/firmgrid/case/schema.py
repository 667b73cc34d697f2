"""The tables of a case file. docs/case-file.md explains every key."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from firmgrid.case.fields import (
    Amount,
    KeyProblem,
    Moment,
    Positive,
    Share,
    Table,
    Zone,
    lower_case,
    share_or,
)
from firmgrid.case.signal_schema import DemandSpec, Signal, SignalSpec

DEFAULT_EFFICIENCY = SignalSpec(value=0.95)


class SizeSpec(Table):
    min: Amount = 0.0
    max: Amount

    @property
    def chosen(self) -> bool:
        return self.min < self.max

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min > self.max:
            raise KeyProblem("min", f"{self.min:g} is above max, {self.max:g}. Swap them.")
        return self


def _installed(value: Any) -> Any:
    if isinstance(value, dict):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or not value >= 0:
        raise ValueError(f"must be a number of at least 0, or {{ min, max }}, not {value!r}.")
    return {"min": value, "max": value}


Size = Annotated[SizeSpec, BeforeValidator(_installed)]
Years = Annotated[float, Field(ge=0.1, le=1000)]


class AssetSpec(Table):
    cost_per_kw: Amount = 0.0
    upkeep_per_kw_year: Amount = 0.0
    life_years: Years | None = None

    def require_whole(self, key: str, instead: str) -> None:
        size = getattr(self, key)
        if size and (size.min % 1 or size.max % 1):
            raise KeyProblem(key, f"must be whole. For any size, use {instead}.")

    def require_cost(self, size: SizeSpec | None, *keys: str) -> None:
        if size and size.chosen and not self.given(*keys):
            raise KeyProblem(keys[0], "is missing. A size to be chosen needs its cost.")


class PvSpec(AssetSpec):
    output: Signal
    rated_kw: Positive
    arrays: Size | None = None
    capacity_kw: Size | None = None
    curtail: bool = True

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        self.exactly_one("arrays", "capacity_kw")
        self.require_whole("arrays", "capacity_kw")
        self.require_cost(self.arrays or self.capacity_kw, "cost_per_kw")
        return self


class PackSpec(Table):
    kwh: Positive
    kw: Positive


class BatterySpec(AssetSpec):
    pack: PackSpec | None = None
    packs: Size | None = None
    capacity_kwh: Size | None = None
    power_kw: Size | None = None
    c_rate: Positive | None = None
    cost_per_kwh: Amount = 0.0
    wear_per_kwh: Amount = 0.0
    soc_min: Share = 0.0
    soc_max: Share = 1.0
    soc_initial: Annotated[float | Literal["free"], BeforeValidator(share_or("free"))] = "free"
    soc_final: (
        Annotated[float | Literal["initial", "free"], BeforeValidator(share_or("initial", "free"))]
        | None
    ) = None
    charge_efficiency: Signal = DEFAULT_EFFICIENCY
    discharge_efficiency: Signal = DEFAULT_EFFICIENCY

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        self.exactly_one("packs", "capacity_kwh")
        if self.packs:
            self.exactly_one("pack", *self.given("power_kw", "c_rate"))
            if self.pack is None:
                raise KeyProblem("pack", "is missing. Add pack = { kwh = ..., kw = ... }.")
        else:
            self.exactly_one("capacity_kwh", "pack")
            self.exactly_one("power_kw", "c_rate")
        self.require_whole("packs", "capacity_kwh")
        tied = [] if self.power_kw else ["cost_per_kw"]
        self.require_cost(self.packs or self.capacity_kwh, "cost_per_kwh", *tied)
        self.require_cost(self.power_kw, "cost_per_kw")
        return self

    @model_validator(mode="after")
    def _check_states(self) -> Self:
        low, high = self.soc_min, self.soc_max
        if low > high:
            raise KeyProblem("soc_min", f"{low:g} is above soc_max, {high:g}. Swap them.")
        if isinstance(self.soc_initial, float) and not low <= self.soc_initial <= high:
            raise KeyProblem(
                "soc_initial",
                f"{self.soc_initial:g} is outside soc_min and soc_max. Use {low:g} to {high:g}; "
                "`firmgrid schedule --soc` takes any measured state.",
            )
        if isinstance(self.soc_final, float) and self.soc_final > high:
            raise KeyProblem("soc_final", f"is above soc_max. Use at most {high:g}.")
        return self


class TimeSpec(Table):
    timezone: Zone
    start: Moment | None = None
    end: Moment | None = None
    step_minutes: Annotated[float, Field(ge=1 / 60, le=1440)] | None = None


class GridSpec(Table):
    import_limit_kw: Amount | None = None
    export_limit_kw: Amount | None = None
    limit_fraction: Amount | None = None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        for key in self.given("import_limit_kw", "export_limit_kw"):
            self.exactly_one(key, "limit_fraction")
        return self


class TariffSpec(Table):
    buy: Signal
    sell: Signal = SignalSpec(value=0.0)
    demand: list[DemandSpec] | None = None


class EconomicsSpec(Table):
    basis: Annotated[Literal["horizon", "lifetime"], BeforeValidator(lower_case)] | None = None
    years: Annotated[int, Field(ge=1, le=200)] | None = None
    discount_rate: Share = 0.0
    escalation: Annotated[float, Field(gt=-1, le=1)] = 0.0
    annuity_factor: Positive | None = None

    @model_validator(mode="after")
    def _check_lifetime(self) -> Self:
        if self.basis == "lifetime" and not self.given("years", "annuity_factor"):
            raise KeyProblem("years", "is missing. A lifetime needs years or annuity_factor.")
        if self.annuity_factor is not None:
            self.exactly_one("annuity_factor", "escalation")
        return self


class CaseSpec(Table):
    name: str | None = None
    currency: str = ""
    policy: Annotated[Literal["open_loop", "feedback"], BeforeValidator(lower_case)] | None = None
    time: TimeSpec
    load: Signal
    pv: PvSpec | None = None
    battery: BatterySpec | None = None
    grid: GridSpec = GridSpec()
    tariff: TariffSpec
    economics: EconomicsSpec = EconomicsSpec()

    @model_validator(mode="after")
    def _check_lives(self) -> Self:
        has_life = any(asset and asset.life_years for asset in (self.pv, self.battery))
        money = self.economics
        if has_life and money.annuity_factor and not money.years and money.basis != "horizon":
            raise KeyProblem(
                "economics.years", "is missing. Replacements need years and discount_rate."
            )
        return self
