"""The table of each kind of asset, and the asset that it describes."""

from abc import abstractmethod
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Discriminator, Tag, model_validator

from firmgrid.case.fields import Amount, KeyProblem, Positive, Share, Table
from firmgrid.case.schema.equipment import EquipmentSpec, MaintainedSpec, Size, SizeSpec
from firmgrid.case.schema.names import Name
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
from firmgrid.model.quantities import Quantity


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
    shed_per_kwh: Amount | None = None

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
    load: Annotated[LoadSignalSpec, BeforeValidator(plain_number)]

    def own_part(self, key: str, maintained: bool) -> Part:
        return self.user(self.name, key, self.load, maintained)


class _Output(AssetSpec, EquipmentSpec):
    output: Signal
    rated_kw: Positive
    capacity_kw: Size | None = None
    curtail: bool = True

    def check_size(self, whole: str) -> Self:
        self.exactly_one(whole, "capacity_kw")
        self.require_whole(whole, "capacity_kw")
        size: SizeSpec = getattr(self, self.given(whole, "capacity_kw")[0])
        self.require_cost(size, "cost_per_kw")
        self.require_within("existing_kw", size.max * (1 if self.capacity_kw else self.rated_kw))
        return self

    def source(self, name: str, key: str, whole: SizeSpec | None, maintained: bool) -> Part:
        size = whole or self.capacity_kw
        assert size is not None
        sized = self.sized(size, self.rated_kw if whole else None)
        asset = Source(name=name, key=key, maintained=maintained, curtail=self.curtail, **sized)
        return Part(asset, {asset.output: self.output}, self.rated_kw)


class PvSpec(_Output):
    arrays: Size | None = None

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        return self.check_size("arrays")

    def own_part(self, key: str, maintained: bool) -> Part:
        return self.source(key, key, self.arrays, maintained)


class SourceSpec(_Output):
    name: Name
    units: Size | None = None

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        return self.check_size("units")

    def own_part(self, key: str, maintained: bool) -> Part:
        return self.source(self.name, key, self.units, maintained)


class GeneratorSpec(AssetSpec, EquipmentSpec):
    name: Name
    capacity_kw: Size | None = None
    unit_kw: Positive | None = None
    units: Size | None = None
    fuel_per_kwh: Signal = SignalSpec(value=0.0)
    min_load: Share = 0.0
    running_per_kw_hour: Amount = 0.0
    tank_kwh: Amount | None = None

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
            for name in ("name", "min_load", "running_per_kw_hour", "tank_kwh")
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
_PRICED = ("cost_per_kw", "upkeep_per_kw_year", "life_years", "existing_kw")


class GridSpec(AssetSpec, EquipmentSpec):
    connected: bool = True
    import_limit_kw: (
        Annotated[
            Annotated[SizeSpec, Tag(SIZE_TAG)] | Annotated[Limit, Tag(SIGNAL_TAG)],
            Discriminator(_form),
        ]
        | None
    ) = None
    export_limit_kw: Limit | None = None
    limit_fraction: Amount | None = None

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
