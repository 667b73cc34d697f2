"""One download as a signal: the keys that make it fit the case, and why each is there."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.timeline import Timeline
from firmgrid.series import Align, ReadOptions, Role, Series, lay_onto, read_series
from firmgrid.series.onto_timeline import GapError
from firmgrid.series.types import Quantity, Unsettled
from firmgrid.series.wording import quote
from firmgrid.weather.site_fit import site_notes

# A bare price above this is per MWh. Below it, it may be in cents, which works as it stands.
_DEAREST_IN_CENTS = 45
_WHOLESALE = "These look like wholesale prices. Add network charges and taxes with `offset`."


@dataclass(frozen=True)
class Source:
    path: Path
    role: Role
    series: Series
    keys: dict[str, Any]
    """The signal's keys, other than `file`."""
    notes: tuple[str, ...]
    values: Floats = field(default_factory=lambda: np.zeros(0))
    """On the case's steps, once it is laid."""
    array: dict[str, Any] | None = None
    """The keys of the array, if the file holds weather."""
    given: dict[str, Any] = field(default_factory=dict)
    """The keys that the user chose."""


def read_source(path: Path, role: Role, zone: str | None = None, **keys: Any) -> Source:
    """Read a file as the case will, settling whatever the case would refuse to guess."""
    return replace(_settled(path, role, zone, **keys), given=keys)


def _settled(path: Path, role: Role, zone: str | None, **keys: Any) -> Source:
    quantity: Quantity = "price" if role in ("buy", "sell") else "power"
    try:
        series = read_series(path, ReadOptions(**keys), quantity, zone, role=role)
    except Unsettled as doubt:
        source = _settled(path, role, zone, **keys, **{doubt.option: doubt.usual})
        note = f"The file leaves `{doubt.option}` open, so {doubt.usual} is assumed."
        return replace(source, notes=(note, *source.notes))
    if series.unit is None and np.nanmedian(np.abs(series.values)) > _DEAREST_IN_CENTS:
        source = _settled(path, role, zone, **keys, unit="per MWh")
        note = "The prices have no unit; by their size they are per MWh. If not, change `unit`."
        return replace(source, notes=(note, *source.notes))
    settled = {"column": series.column} | keys
    if "unit" in series.guessed and series.unit:
        settled["unit"] = series.unit
    if "stamps" in series.guessed and series.stamps == "end":
        settled["stamps"] = "end"
    wholesale = role == "buy" and (series.unit or "").endswith("MWh")
    return Source(path, role, series, settled, (*series.notes, *[_WHOLESALE] * wholesale))


def in_zone(free: Source, zone: str) -> Source:
    """`free` was read with no zone in mind. It takes the site's, unless its own fits better."""
    if "timezone" not in free.series.guessed:
        return free
    sited = read_source(free.path, free.role, zone, **free.given)
    own = free.series.timezone
    worse = np.isnan(sited.series.values).sum() > np.isnan(free.series.values).sum()
    if own not in ("UTC", zone) and (sited.series.timezone != zone or worse):
        return replace(free, keys=free.keys | {"timezone": own})
    return sited


def laid(source: Source, timeline: Timeline) -> Source:
    """With the keys that carry it over the whole timeline."""
    series, keys = source.series, dict(source.keys)
    align: Align | None = None
    if source.array:
        align = "calendar"
    elif series.start is not None and series.end is not None:
        covers = series.start <= timeline.start and series.end >= timeline.end
        # Modelled PV may be for a place whose sun keeps other hours than the case's clock.
        if not covers or (source.role == "pv" and series.longitude is not None):
            keys["align"] = True
            align = "calendar" if source.role == "pv" else "weekdays"
    while True:
        try:
            values, notes = lay_onto(series, timeline, align)
            break
        except GapError as gap:
            keys["fill_gaps_hours"] = gap.hours
            series = replace(series, fill_gaps_hours=gap.hours)
    if (
        series.quantity == "power"
        and values.sum() < 0
        and (source.role == "pv" or values.max() <= 0)
    ):
        keys["scale"], values = -1, -values
        notes += (f"{quote(series.column)} is negative, so `scale` turns its sign.",)
    if source.role == "pv":
        notes += tuple(site_notes(series, values, timeline))
    return replace(source, keys=keys, notes=(*source.notes, *notes), values=values)
