"""What each kind of asset can do, from its bare fields. A new kind needs an entry here."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import Asset, Connection, Generator, Source, User
from firmgrid.model.quantities import Scenario

Kw = Floats | float


class Ability(NamedTuple):
    """An asset draws `load_kw`, and its flow may be anything from `least_kw` to `most_kw`.

    A kWh of flow costs `price`. Each kW that is switched on costs `running` an hour, and gives
    at least `min_load` kW.
    """

    load_kw: Kw = 0.0
    least_kw: Kw = 0.0
    most_kw: Kw = 0.0
    price: Kw = 0.0
    renewable: bool = False
    min_load: float = 0.0
    running: float = 0.0
    tank_kwh: float = np.inf

    @property
    def width_kw(self) -> Kw:
        return self.most_kw - self.least_kw

    @property
    def switches(self) -> bool:
        return bool(self.min_load or self.running)


def _source(asset: Source, size_kw: float, values: Scenario, outage: bool) -> Ability:
    kw = size_kw * values[asset.output.name]
    return Ability(least_kw=0.0 if asset.curtail else kw, most_kw=kw, renewable=True)


def _generator(asset: Generator, size_kw: float, values: Scenario, outage: bool) -> Ability:
    return Ability(
        most_kw=size_kw,
        price=values[asset.fuel.name],
        min_load=asset.min_load,
        running=asset.running_per_kw_hour,
        tank_kwh=np.inf if asset.tank_kwh is None else asset.tank_kwh,
    )


def _user(asset: User, size_kw: float, values: Scenario, outage: bool) -> Ability:
    load_kw = values[asset.load.name]
    kept_kw = np.where(load_kw > 0, asset.critical * load_kw, load_kw) if outage else load_kw
    if asset.shed_per_kwh is None:
        return Ability(kept_kw)
    least_kw = kept_kw if outage else np.minimum(load_kw, 0.0)
    return Ability(load_kw, most_kw=load_kw - least_kw, price=asset.shed_per_kwh)


def _connection(asset: Connection, size_kw: float, values: Scenario, outage: bool) -> Ability:
    import_kw = size_kw if asset.import_limit == "size" else values.get("import_limit_kw", np.inf)
    export_kw = values.get("export_limit_kw", np.inf)
    return Ability(least_kw=-export_kw, most_kw=import_kw, price=values.buy_per_kwh)


_ENTRIES: dict[type[Asset], Callable[[Any, float, Scenario, bool], Ability]] = {
    Source: _source,
    Generator: _generator,
    User: _user,
    Connection: _connection,
}


def ability(asset: Asset, size_kw: float, values: Scenario, lost: str | None = None) -> Ability:
    """`lost` names the asset that an outage has taken, if there is one."""
    if asset.name == lost:
        return Ability()
    able = _ENTRIES[type(asset)](asset, size_kw, values, lost is not None)
    if not asset.maintained:
        return able
    works = values[asset.uptime.name] > 0
    load_kw, least_kw, most_kw = (np.where(works, kw, 0.0) for kw in able[:3])
    return able._replace(load_kw=load_kw, least_kw=least_kw, most_kw=most_kw)
