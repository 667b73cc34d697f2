"""The keys of `battery` that tell a real one from an ideal one."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from firmgrid.case.schema.fields import Amount, KeyProblem, Share, Table, lower_case
from firmgrid.case.schema.signal import Signal
from firmgrid.model.battery import Pairs

MAX_PAIRS = 32
MOST_SELF_DISCHARGE = 0.9

Curve = Annotated[list[list[Share]], Field(min_length=1, max_length=MAX_PAIRS)]


def _in_order(pairs: list[list[float]], example: str) -> list[list[float]]:
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError(f"must be a list of pairs, such as {example}.")
    pairs = sorted(pairs)
    for before, after in pairwise(pairs):
        if before[0] == after[0]:
            raise ValueError(f"has two pairs at {before[0]:g}. Keep one, or move one a little.")
    return pairs


def _loss_curve(pairs: list[list[float]]) -> list[list[float]]:
    """More power must move more energy, or a fuller battery could be the less safe."""
    pairs = _in_order(pairs, "[[0.1, 0.93], [0.5, 0.976], [1, 0.976]]")
    # A data sheet's curve begins at no power and no efficiency, which says nothing.
    pairs = [pair for pair in pairs if any(pair)] or pairs
    for share, efficiency in pairs:
        if efficiency < 0.01:
            raise ValueError(f"has an efficiency of {efficiency:g} at {share:g}. Use 0.01 to 1.")
    for (low, before), (high, after) in pairwise(pairs):
        slope = (after - before) / (high - low)
        if min(before - slope * low, after + slope * high) <= 1e-6:
            raise ValueError(
                f"is so steep from {low:g} to {high:g} that more power would move less energy. "
                "Each pair is a share of the rating, then the efficiency there."
            )
    return pairs


def _from_a_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    if not 0 <= value < 1:
        raise ValueError(f"must be from 0 to below 1, not {value:g}. Write 80% as 0.8.")
    return [[float(value), 1.0], [1.0, 0.0]]


def _taper(pairs: list[list[float]]) -> list[list[float]]:
    pairs = _in_order(pairs, "[[0.8, 1], [1, 0.1]]")
    if len(pairs) < 2 or any(after[1] > before[1] for before, after in pairwise(pairs)):
        raise ValueError(
            "needs two or more pairs of a state of charge and a share of the rating, and the "
            "share may only fall, as in [[0.8, 1], [1, 0.1]]."
        )
    return pairs


def as_pairs(pairs: list[list[float]] | None, shift: float = 0.0) -> Pairs:
    return tuple((x + shift, y) for x, y in pairs or ())


class TerminalCostSpec(Table):
    soc: Share
    """The state of charge to end with."""
    per_kwh: Amount
    """The price of each kWh that is missing at the end."""


class AgeingSpec(Table):
    end_capacity: Share | None = None
    """The share of the capacity that the warranty leaves at the end of the battery's life."""
    law: Annotated[Literal["lfp"], BeforeValidator(lower_case)] | None = None
    """Instead of a warranty: fade by the law for LFP cells."""
    temperature_c: Annotated[float, Field(ge=-20, le=60)] = 25.0
    """The cells' temperature, for the law."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.exactly_one("end_capacity", "law")
        if self.end_capacity is not None and self.given("temperature_c"):
            raise KeyProblem("temperature_c", 'applies to law = "lfp". Remove it.')
        if self.end_capacity is not None and self.end_capacity < 0.05:
            raise KeyProblem("end_capacity", "is the share that is left. Use 0.05 to 1.")
        return self


class BatteryTraits(Table):
    loss_curve: Annotated[Curve, AfterValidator(_loss_curve)] | None = None
    """Pairs of a share of the rating and the inverter's efficiency there."""
    charge_taper: (
        Annotated[Curve, BeforeValidator(_from_a_number), AfterValidator(_taper)] | None
    ) = None
    """Pairs of a state of charge and the share of the rating that may charge there."""
    self_discharge_per_month: Share | None = None
    """The share of the stored energy that is lost in a month."""
    standby_kw: Amount | None = None
    """What the battery draws from its store at all times."""
    charge_kw: Amount | None = Field(default=None, title="Charging limit")
    """A limit on charging that is lower than the rating."""
    charge_from_grid: bool | None = None
    """If false, it charges no faster than the sources give."""
    export_to_grid: bool | None = None
    """If false, it discharges no faster than the site's load."""
    shared_inverter: bool | str | None = None
    """True, or the name of the source that shares the battery's inverter."""
    soc_reserve: Signal | None = None
    """The least state of charge in normal running. An outage may use it."""
    soc_error: Share | None = None
    """How far the gauge may be from the true state of charge."""
    terminal_cost: TerminalCostSpec | None = None
    """A price on ending the horizon below a state of charge."""
    ageing: AgeingSpec | None = None
    """The capacity that is lost with age, by the warranty or by a law."""

    @model_validator(mode="after")
    def _check_traits(self) -> Self:
        if (self.self_discharge_per_month or 0) > MOST_SELF_DISCHARGE:
            raise KeyProblem(
                "self_discharge_per_month",
                f"may be at most {MOST_SELF_DISCHARGE}. Write 1% as 0.01.",
            )
        if self.soc_reserve and (ranged := self.soc_reserve.given("error", "low", "high")):
            raise KeyProblem(
                f"soc_reserve.{ranged[0]}", "a reserve is chosen, so it has no range. Remove it."
            )
        return self
