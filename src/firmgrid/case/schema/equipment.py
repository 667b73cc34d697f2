"""What the battery and every asset share: a size, its prices, and its maintenance."""

import math
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from firmgrid.case.schema.fields import OR_JUST_ONE, Amount, KeyProblem, Table
from firmgrid.case.schema.money import PricedSpec
from firmgrid.case.schema.signal import PeriodSpec, SignalSpec, WindowSpec
from firmgrid.model.sizes import Choice


class SizeSpec(Table):
    min: Amount = Field(default=0.0, title="At least")
    """The smallest size to consider."""
    max: Amount = Field(title="At most")
    """The largest size to consider."""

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


Windows = Annotated[list[WindowSpec], OR_JUST_ONE]


class MaintainedSpec(Table):
    unavailable: Windows | None = Field(default=None, title="Maintenance")
    """Windows in which it is out of service."""

    def uptime(self) -> SignalSpec:
        """1 outside every window of maintenance, and 0 inside."""
        periods = [
            PeriodSpec.model_construct(window.model_fields_set, **dict(window), value=0.0)
            for window in self.unavailable or []
        ]
        return SignalSpec(value=1.0, periods=periods)


class EquipmentSpec(MaintainedSpec, PricedSpec):
    existing_kw: Amount | None = None
    """The part of the size that stands already, and so needs no capital."""

    def require_whole(self, key: str, instead: str) -> None:
        size = getattr(self, key)
        if size and (size.min % 1 or size.max % 1):
            raise KeyProblem(key, f"must be whole. For any size, use {instead}.")

    def require_cost(self, size: SizeSpec | None, *keys: str) -> None:
        if size and size.chosen and not self.given(*keys):
            raise KeyProblem(keys[0], "is missing. A size to be chosen needs its cost.")

    def require_within(self, key: str, most: float) -> None:
        """Refuse an existing part that is larger than the size can be."""
        if (existing := getattr(self, key) or 0.0) > most * (1 + 1e-9):
            raise KeyProblem(
                key,
                f"{existing:g} is more than the size, which is at most {most:g} and includes "
                "what exists. Raise the size.",
            )

    def sized(self, size: SizeSpec, unit_kw: float | None) -> dict[str, Any]:
        """An asset's choice and prices. With `unit_kw`, `size` counts whole units."""
        choice = choice_of(size, unit_kw, self.existing_kw or 0.0)
        stands = not (size.chosen or self.cost_per_kw or self.fixed_cost)
        existing_kw = max(choice.low * choice.unit * stands, self.existing_kw or 0.0)
        return {"choice": choice, "prices": self.prices("kw", existing_kw)}


def choice_of(size: SizeSpec, unit: float | None, existing: float) -> Choice:
    """No size is less than the part of it that exists."""
    least = existing if unit is None else math.ceil(existing / unit - 1e-9)
    return Choice(min(max(size.min, least), size.max), size.max, unit is not None, unit or 1.0)
