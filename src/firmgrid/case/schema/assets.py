"""The table of each kind of asset, and the asset that it describes."""

from abc import abstractmethod
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from firmgrid.case.schema.equipment import EquipmentSpec, MaintainedSpec, Size, SizeSpec
from firmgrid.case.schema.fields import Amount, KeyProblem, Positive, Share, Table
from firmgrid.case.schema.money import PricedSpec
from firmgrid.case.schema.names import Name
from firmgrid.case.schema.output import Output
from firmgrid.case.schema.signal import LoadSignalSpec, Signal, SignalSpec, plain_number
from firmgrid.model.assets import (
    EXPORT_LIMIT,
    IMPORT_LIMIT,
    Asset,
    Connection,
    Generator,
    Source,
    User,
)
from firmgrid.model.assets.generator import MOST_CO2_KG_PER_KWH
from firmgrid.model.quantities import Quantity

_MOST_DEGRADATION = 0.1


class Part(NamedTuple):
    """An asset with its signals. A source's output is for `rated_kw` of it."""

    asset: Asset
    signals: dict[Quantity, SignalSpec]
    rated_kw: float = 1.0


class AssetSpec(Table):
    @abstractmethod
    def own_part(self, key: str, maintained: bool) -> Part | None:
        """The asset of the table at `key`, or None if the table says that there is none."""

    def part(self, key: str) -> Part | None:
        maintained = isinstance(self, MaintainedSpec) and bool(self.unavailable)
        part = self.own_part(key, maintained)
        if part and isinstance(self, MaintainedSpec) and maintained:
            part.signals[part.asset.uptime] = self.uptime()
        return part


class _Needs(AssetSpec):
    critical: Share | None = None
    """The share that must be served in an outage: 1, or 0 if the load may be shed."""
    shed_per_kwh: Amount | None = Field(default=None, title="Price of shedding")
    """Any part of the load may be dropped at this price. Without it, none is."""

    def user(self, name: str, key: str, load: SignalSpec, maintained: bool) -> Part:
        """A user that may be shed is not critical, unless the case says so."""
        critical = float(self.shed_per_kwh is None) if self.critical is None else self.critical
        asset = User(
            name=name,
            key=key,
            maintained=maintained,
            critical=critical,
            shed_per_kwh=self.shed_per_kwh,
        )
        return Part(asset, {asset.load: load})


class LoadSpec(_Needs, LoadSignalSpec):
    def own_part(self, key: str, maintained: bool) -> Part:
        return self.user(key, key, self, maintained)


class UserSpec(_Needs, MaintainedSpec):
    name: Name
    """A name of its own, for results and reports."""
    load: Annotated[LoadSignalSpec, BeforeValidator(plain_number)] = Field(title="Load (kW)")
    """What this user draws."""

    def own_part(self, key: str, maintained: bool) -> Part:
        return self.user(self.name, key, self.load, maintained)


class _Output(AssetSpec, EquipmentSpec):
    output: Output = Field(title="Output (kW)")
    """What it gives: a series, or a model of the weather."""
    rated_kw: Positive | None = Field(default=None, title="Rating behind the output")
    """The rating of what gave the output, or of one unit if that is modelled."""
    capacity_kw: Size | None = None
    """Its size, if it does not come in whole units."""
    curtail: bool = Field(default=True, title="May be curtailed")
    """Whether its output can be held back."""
    degradation_per_year: Share = Field(default=0.0, title="Yearly degradation")
    """The share of its output that is lost each year."""

    @model_validator(mode="after")
    def _check_degradation(self) -> Self:
        if (loss := self.degradation_per_year) > _MOST_DEGRADATION:
            raise KeyProblem(
                "degradation_per_year",
                f"must be at most {_MOST_DEGRADATION}. Write {loss:g}% as {loss / 100:g}.",
            )
        if loss and self.output.budget_hours is not None:
            raise KeyProblem(
                "degradation_per_year",
                "lasts all day, so cannot stand beside output.budget_hours. Remove one of the two.",
            )
        return self

    def check_size(self, whole: str) -> Self:
        self.exactly_one(whole, "capacity_kw")
        self.require_whole(whole, "capacity_kw")
        size: SizeSpec = getattr(self, self.given(whole, "capacity_kw")[0])
        self.require_cost(size, "cost_per_kw")
        if self.rated_kw is None and not self.output.modelled:
            raise KeyProblem("rated_kw", "is missing. Add the rating of what gave the output.")
        if not self.capacity_kw and self._unit_kw is None:
            raise KeyProblem("rated_kw", f"is missing. Add the kW of one of the {whole}.")
        self.require_within("existing_kw", size.max * (self._unit_kw or 1))
        return self

    @property
    def _unit_kw(self) -> float | None:
        return None if self.capacity_kw else self.rated_kw or self.output.unit_kw

    def source(self, name: str, key: str, whole: SizeSpec | None, maintained: bool) -> Part:
        size = whole or self.capacity_kw
        assert size is not None
        sized = self.sized(size, self._unit_kw)
        sized["degradation_per_year"] = self.degradation_per_year
        asset = Source(name=name, key=key, maintained=maintained, curtail=self.curtail, **sized)
        rated_kw = None if self.output.modelled else self.rated_kw
        return Part(asset, {asset.output: self.output}, rated_kw or 1.0)


class PvSpec(_Output):
    arrays: Size | None = None
    """Instead of a capacity: a whole number of arrays of that rating."""

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        return self.check_size("arrays")

    def own_part(self, key: str, maintained: bool) -> Part:
        return self.source(key, key, self.arrays, maintained)


class SourceSpec(_Output):
    name: Name
    """A name of its own, for results and outages."""
    units: Size | None = None
    """Instead of a capacity: a whole number of arrays or turbines of that rating."""

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        return self.check_size("units")

    def own_part(self, key: str, maintained: bool) -> Part:
        return self.source(self.name, key, self.units, maintained)


def _in_kg(value: float) -> float:
    if value > MOST_CO2_KG_PER_KWH:
        raise ValueError(f"must be at most {MOST_CO2_KG_PER_KWH}. Write 700 g as 0.7.")
    return value


class GeneratorSpec(AssetSpec, EquipmentSpec):
    name: Name
    """A name of its own, for results and outages."""
    capacity_kw: Size | None = None
    """Its size, if it is one generator and not a number of units."""
    unit_kw: Positive | None = Field(default=None, title="Size of a unit")
    """Instead of a capacity: the rating of each whole unit."""
    units: Size | None = None
    """How many whole units there are. They run one by one."""
    fuel_per_kwh: Signal = SignalSpec(value=0.0)
    """The fuel's cost for each kWh generated."""
    min_load: Share = Field(default=0.0, title="Minimum load")
    """The least share of its rating that a running unit makes."""
    running_per_kw_hour: Amount = Field(default=0.0, title="Running cost")
    """Paid for each rated kW while it runs."""
    tank_kwh: Amount | None = None
    """What it can generate in one outage."""
    co2_kg_per_kwh: Annotated[Amount, AfterValidator(_in_kg)] | None = None
    """Emitted for each kWh generated."""

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        self.exactly_one("units", "capacity_kw")
        self.exactly_one("unit_kw", "capacity_kw")
        self.require_whole("units", "capacity_kw")
        self.require_cost(self._size, "cost_per_kw")
        self.require_within("existing_kw", self._size.max * (self.unit_kw or 1.0))
        return self

    @property
    def _size(self) -> SizeSpec:
        size = self.units or self.capacity_kw
        assert size is not None
        return size

    def own_part(self, key: str, maintained: bool) -> Part:
        own = {
            name: getattr(self, name)
            for name in ("name", "min_load", "running_per_kw_hour", "tank_kwh", "co2_kg_per_kwh")
        }
        asset = Generator(
            key=key, maintained=maintained, **own, **self.sized(self._size, self.unit_kw)
        )
        return Part(asset, {asset.fuel: self.fuel_per_kwh})


SIZE_TAG, SIGNAL_TAG = "<size>", "<signal>"
"""They name the two forms of an import limit, and are no part of its key."""


def _form(value: Any) -> str:
    is_size = isinstance(value, SizeSpec) or (
        isinstance(value, dict) and {"min", "max"} & set(value)
    )
    return SIZE_TAG if is_size else SIGNAL_TAG


def _limit(value: Any) -> Any:
    if isinstance(value, int | float) and value < 0:
        raise ValueError(f"must be at least 0, not {value!r}.")
    return plain_number(value)


Limit = Annotated[SignalSpec, BeforeValidator(_limit)]
_PRICED = (*PricedSpec.model_fields, "existing_kw")


class GridSpec(AssetSpec, EquipmentSpec):
    connected: bool = True
    """Turn it off for an island, which needs no tariff."""
    import_limit_kw: (
        Annotated[
            Annotated[SizeSpec, Tag(SIZE_TAG)] | Annotated[Limit, Tag(SIGNAL_TAG)],
            Discriminator(_form),
        ]
        | None
    ) = None
    """The most that the site may draw, as a step's mean."""
    export_limit_kw: Limit | None = None
    """The most that the site may feed in, as a step's mean."""
    limit_fraction: Amount | None = Field(default=None, title="Limits as a share of the peak")
    """Instead of both limits: a share of the highest load in its range."""
    co2_kg_per_kwh: Signal | None = None
    """Emitted for each kWh imported."""

    @model_validator(mode="after")
    def _check_emissions(self) -> Self:
        signal = self.co2_kg_per_kwh
        for table in (signal, *(signal.sum or [])) if signal else ():
            for key in table.given("error", "low", "high"):
                raise KeyProblem(
                    f"co2_kg_per_kwh.{key}", "emissions are counted at nominal values. Remove it."
                )
        return self

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        for key in self.given("import_limit_kw", "export_limit_kw"):
            self.exactly_one(key, "limit_fraction")
        if self.size:
            self.require_cost(self.size, "cost_per_kw")
            self.require_within("existing_kw", self.size.max)
        elif priced := self.given(*_PRICED):
            raise KeyProblem(
                priced[0], "needs a size. Give import_limit_kw as a number or { min, max }."
            )
        return self

    @property
    def size(self) -> SizeSpec | None:
        """The connection has a size if that is to be chosen, or is a number with a price."""
        limit = self.import_limit_kw
        if not isinstance(limit, SignalSpec):
            return limit
        if limit.model_fields_set != {"value"} or limit.value is None or not self.given(*_PRICED):
            return None
        return SizeSpec(min=limit.value, max=limit.value)

    def own_part(self, key: str, maintained: bool) -> Part | None:
        if not self.connected:
            return None
        # Limits that are a share of the peak get their values once the load is read.
        share = None if self.limit_fraction is None else SignalSpec(value=0.0)
        limits = {
            IMPORT_LIMIT: share or self.import_limit_kw,
            EXPORT_LIMIT: share or self.export_limit_kw,
        }
        signals = {
            quantity: spec for quantity, spec in limits.items() if isinstance(spec, SignalSpec)
        }
        fields: dict[str, Any] = {
            quantity.name.removesuffix("_kw"): "stated" for quantity in signals
        }
        if self.size:
            signals.pop(IMPORT_LIMIT, None)
            fields |= {"import_limit": "size", **self.sized(self.size, None)}
        return Part(Connection(maintained=maintained, **fields), signals)
