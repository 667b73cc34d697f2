"""The top of a case file, and its small tables."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from firmgrid.case.schema.assets import (
    AssetSpec,
    GeneratorSpec,
    GridSpec,
    LoadSpec,
    Part,
    PvSpec,
    SourceSpec,
    UserSpec,
)
from firmgrid.case.schema.battery import BatterySpec
from firmgrid.case.schema.fields import KeyProblem, Moment, Share, Table, Zone, lower_case
from firmgrid.case.schema.money import YEARLY_KEYS, EconomicsSpec
from firmgrid.case.schema.names import require_distinct_names
from firmgrid.case.schema.signal import plain_number
from firmgrid.case.schema.tariff import DemandChargeSpec, TariffSpec
from firmgrid.errors import did_you_mean
from firmgrid.model.assets import GRID, User
from firmgrid.model.battery import BATTERY

MAX_ASSETS = 100
MAX_OUTAGES = MAX_ASSETS


class TimeSpec(Table):
    timezone: Zone = Field(title="Time zone")
    """The site's clock, such as Europe/Zurich."""
    start: Moment | None = None
    """A local date or time. Without it, the first that all series share."""
    end: Moment | None = None
    """The first moment that is left out. Without it, the end of the data."""
    step_minutes: Annotated[float, Field(ge=1 / 60, le=1440)] | None = None
    """Without it, that of the finest series."""


class OutageSpec(Table):
    hours: Annotated[float, Field(gt=0, le=8784)] = Field(title="Length")
    """The longest outage to ride out, from any start."""
    lose: str = Field(default=GRID, title="What fails")
    """grid, battery, or the name of a source or generator."""


class GoalsSpec(Table):
    renewable_share: Share | None = None
    """The least share of the load that renewables must serve."""


class CaseSpec(Table):
    name: str | None = None
    """It heads the report."""
    currency: str = ""
    """A label, such as EUR. Nothing is converted."""
    policy: Annotated[Literal["open_loop", "feedback"], BeforeValidator(lower_case)] | None = None
    """Feedback answers what it measures. Open loop fixes the battery's powers ahead."""
    time: TimeSpec
    """The site's clock, and the dates to plan."""
    load: Annotated[LoadSpec, BeforeValidator(plain_number)] | None = Field(
        default=None, title="Load (kW)"
    )
    """What the site draws."""
    users: list[UserSpec] = Field([])
    """Loads of their own, each with its range and its part in an outage."""
    pv: PvSpec | None = None
    """The site's solar array."""
    sources: list[SourceSpec] = Field([])
    """Further roofs, turbines and other supplies that follow the weather."""
    generators: list[GeneratorSpec] = Field([])
    """Supplies that burn fuel and run on demand."""
    battery: BatterySpec | None = None
    """The site's store of energy."""
    grid: GridSpec = GridSpec()
    """The connection and its limits."""
    tariff: TariffSpec | None = None
    """What the grid's supplier charges and pays."""
    outages: list[OutageSpec] = Field([])
    """Failures through which the critical load must be served."""
    goals: GoalsSpec = GoalsSpec()
    """What the design must reach, whatever that costs."""
    economics: EconomicsSpec = EconomicsSpec()
    """How money of different years is compared."""

    def tables(self) -> Iterator[tuple[str, Table]]:
        """Every table of the top level with its key, where lists count their items from 0."""
        for name, value in self:
            if isinstance(value, Table):
                yield name, value
            elif isinstance(value, list):
                yield from ((f"{name}.{index}", item) for index, item in enumerate(value))

    @property
    def demand(self) -> list[DemandChargeSpec]:
        return (self.tariff.demand or []) if self.tariff and self.grid.connected else []

    @property
    def parts(self) -> list[Part]:
        """The site's assets, each with the signals that it reads."""
        found = (table.part(key) for key, table in self.tables() if isinstance(table, AssetSpec))
        return [part for part in found if part]

    @model_validator(mode="after")
    def _check_site(self) -> Self:
        if self.load is None and not self.users:
            raise KeyProblem("load", "is missing. Add it, or [[users]].")
        if self.grid.connected and self.tariff is None:
            raise KeyProblem("tariff", "is missing. Add it, or set grid.connected = false.")
        assets = [part.asset for part in self.parts if part.asset.key != GRID]
        if len(assets) > MAX_ASSETS:
            raise KeyProblem(
                assets[-1].key.partition(".")[0],
                f"the site has {len(assets):,} assets, and may have {MAX_ASSETS}. Join those that "
                "are alike, with `sum` or `units`.",
            )
        require_distinct_names(assets)
        if not self.grid.connected and not any(asset.choice.high for asset in assets):
            raise KeyProblem(
                "grid.connected",
                "is false, and nothing else can supply the load. Add [pv], [[sources]] or "
                "[[generators]] with a size above 0.",
            )
        return self

    @model_validator(mode="after")
    def _check_outages(self) -> Self:
        if len(self.outages) > MAX_OUTAGES:
            raise KeyProblem(
                "outages", f"a case may have {MAX_OUTAGES}. Keep each asset's longest."
            )
        names = [part.asset.name for part in self.parts if not isinstance(part.asset, User)]
        names += [BATTERY] * (self.battery is not None)
        for index, outage in enumerate(self.outages):
            if outage.lose not in names:
                why = (
                    "an island has no grid"
                    if outage.lose == GRID
                    else f"no supply is named {outage.lose!r}"
                )
                raise KeyProblem(
                    f"outages.{index}.lose", f"{why}. {did_you_mean(outage.lose, names)}"
                )
            if self.policy == "open_loop":
                raise KeyProblem(
                    "outages",
                    "open loop fixes its powers ahead, so it cannot answer an outage. Set policy "
                    '= "feedback".',
                )
        return self

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        money = self.economics
        if not money.annuity_factor or money.basis == "horizon":
            return self
        for name, table in self.tables():
            if table.given("life_years", "replacement") and not money.years:
                raise KeyProblem(
                    "economics.years", "is missing. Replacements need years and discount_rate."
                )
            for key in (key for key in table.given(*YEARLY_KEYS) if getattr(table, key)):
                raise KeyProblem(
                    f"{name}.{key}",
                    "needs each year's money, which economics.annuity_factor hides. Give years, "
                    "discount_rate and escalation instead.",
                )
        return self
