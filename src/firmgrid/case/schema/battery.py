"""The table `battery`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from firmgrid.case.schema.battery_traits import BatteryTraits, as_pairs
from firmgrid.case.schema.equipment import EquipmentSpec, Size, SizeSpec, choice_of
from firmgrid.case.schema.fields import Amount, KeyProblem, Positive, Share, Table, share_or
from firmgrid.case.schema.signal import Signal, SignalSpec
from firmgrid.model.battery import Battery, TerminalCost
from firmgrid.model.sizes import Choice

DEFAULT_EFFICIENCY = SignalSpec(value=0.95)


class PackSpec(Table):
    kwh: Positive = Field(title="Capacity")
    """The capacity of one pack."""
    kw: Positive = Field(title="Power")
    """The rating of one pack."""


class BatterySpec(BatteryTraits, EquipmentSpec):
    pack: PackSpec | None = None
    """One pack, for a battery that comes in whole packs."""
    packs: Size | None = None
    """Instead of a capacity: the number of packs."""
    capacity_kwh: Size | None = None
    """What it holds when new, if it does not come in whole packs."""
    power_kw: Size | None = None
    """Its rating, as a size of its own."""
    c_rate: Positive | None = Field(default=None, title="C-rate (kW for each kWh)")
    """Instead of a power: 0.5 empties the battery in two hours."""
    existing_kwh: Amount | None = Field(default=None, title="Existing capacity")
    """The part of the capacity that stands already, and so needs no capital."""
    cost_per_kwh: Amount = Field(default=0.0, title="Cost of capacity")
    """The installed price of each kWh."""
    cost_per_kw: Amount = Field(default=0.0, title="Cost of power")
    """The installed price of each kW, on top of that of the capacity."""
    wear_per_kwh: Amount = 0.0
    """A cost on each kWh discharged."""
    soc_min: Share = Field(default=0.0, title="Lowest state of charge")
    """It is never emptied below this share of its capacity."""
    soc_max: Share = Field(default=1.0, title="Highest state of charge")
    """It is never filled above this share of its capacity."""
    soc_initial: Annotated[float | Literal["free"], BeforeValidator(share_or("free"))] = Field(
        default="free", title="State of charge at the start"
    )
    """A share, or free to have it chosen."""
    soc_final: (
        Annotated[float | Literal["initial", "free"], BeforeValidator(share_or("initial", "free"))]
        | None
    ) = Field(default=None, title="State of charge at the end")
    """At least a share, at least the initial one, or free."""
    charge_efficiency: Signal = DEFAULT_EFFICIENCY
    """The share of the charging power that is stored."""
    discharge_efficiency: Signal = DEFAULT_EFFICIENCY
    """The share of the energy taken out that reaches the site."""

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
        self.require_within("existing_kwh", self._size.max * (self.pack.kwh if self.pack else 1))
        if self.power_kw:
            self.require_within("existing_kw", self.power_kw.max)
        elif self.existing_kw is not None:
            raise KeyProblem(
                "existing_kw",
                "follows from existing_kwh, as the power does from the capacity. Give that.",
            )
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
        if self.terminal_cost and self.terminal_cost.soc > high:
            raise KeyProblem("terminal_cost.soc", f"is above soc_max. Use at most {high:g}.")
        if 2 * (self.soc_error or 0.0) > high - low:
            raise KeyProblem(
                "soc_error",
                f"leaves no reading that is sure to be from {low:g} to {high:g}. Lower it.",
            )
        return self

    def service_years(self, project_years: float | None) -> float | None:
        """The longest that one battery serves."""
        if self.replacement and project_years:
            first = min(self.replacement.year, project_years)
            return max(first, project_years - first)
        return self.life_years or project_years

    def _reading(self, soc: float) -> float:
        """The nearest reading of the gauge at which the true state is sure to be within bounds."""
        error = self.soc_error or 0.0
        return min(max(soc, self.soc_min + error), self.soc_max - error)

    @property
    def _size(self) -> SizeSpec:
        size = self.packs or self.capacity_kwh
        assert size is not None
        return size

    def battery(self, repeats: bool) -> Battery:
        """`repeats` says that the horizon stands for a lifetime."""
        capacity = choice_of(
            self._size, self.pack.kwh if self.pack else None, self.existing_kwh or 0.0
        )
        power = (
            choice_of(self.power_kw, None, self.existing_kw or 0.0) if self.power_kw else Choice()
        )
        tied_kw = self.pack.kw if self.pack else self.c_rate or 0.0
        kwh, kw = self.existing_kwh or 0.0, self.existing_kw or 0.0
        # A fixed size with no cost stands already. A rating is nothing without its capacity.
        if not (self._size.chosen or self.cost_per_kwh or self.cost_per_kw or self.fixed_cost):
            kwh = capacity.low * capacity.unit
        if kwh and power.low == power.high and not self.cost_per_kw and self.existing_kw is None:
            kw = power.low
        # A start that is chosen, or that recurs all through a lifetime, must be paid back.
        owed = self.soc_initial == "free" or (repeats and not self.terminal_cost)
        final = ("initial" if owed else "free") if self.soc_final is None else self.soc_final
        error, wish = self.soc_error or 0.0, self.terminal_cost
        return Battery(
            capacity=capacity,
            power=power,
            tied_kw=tied_kw,
            capacity_prices=self.prices("kwh", kwh),
            power_prices=self.prices("kw", kw + kwh / capacity.unit * tied_kw, fixed=False),
            soc_min=self._reading(self.soc_min),
            soc_max=self._reading(self.soc_max),
            soc_initial="free" if self.soc_initial == "free" else self._reading(self.soc_initial),
            soc_final=final if isinstance(final, str) else min(final, self.soc_max - error),
            wear_per_kwh=self.wear_per_kwh,
            maintained=bool(self.unavailable),
            loss_curve=as_pairs(self.loss_curve),
            charge_taper=as_pairs(self.charge_taper, -error),
            self_discharge_per_month=self.self_discharge_per_month or 0.0,
            standby_kw=self.standby_kw or 0.0,
            charge_kw=self.charge_kw,
            charge_from_grid=self.charge_from_grid is not False,
            export_to_grid=self.export_to_grid is not False,
            reserved=self.soc_reserve is not None,
            soc_error=error,
            terminal_cost=TerminalCost(self._reading(wish.soc), wish.per_kwh) if wish else None,
        )
