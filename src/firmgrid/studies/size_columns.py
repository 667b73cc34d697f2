"""The columns of a sweep that hold sizes: NAME_kw, and NAME_units for what comes in whole ones."""

from collections.abc import Container, Mapping
from typing import NamedTuple

import pandas as pd

from firmgrid.model.battery import BATTERY

_IN_EVERY_RESULT = (BATTERY, "pv")


class SizeColumn(NamedTuple):
    """`count_column` has its whole units, and may be absent or empty."""

    name: str
    column: str
    unit: str
    count_column: str
    counted: str


_BATTERY = SizeColumn(BATTERY, "battery_kwh", "kWh", "battery_packs", "packs")
_PV = SizeColumn("pv", "pv_kw", "kW", "pv_arrays", "arrays")


def size_fields(
    sizes: Mapping[str, Mapping[str, float | None]], keys: Container[str]
) -> dict[str, float | None]:
    """A name that would repeat one of the varied `keys` gets "_size"."""
    fields: dict[str, float | None] = {}
    for name, size in sizes.items():
        stem = f"{name}_size" if any(f"{name}_{unit}" in keys for unit in size) else name
        if name not in _IN_EVERY_RESULT:
            fields |= {f"{stem}_{unit}": value for unit, value in size.items()}
    return fields


def size_columns(table: pd.DataFrame, keys: Container[str]) -> list[SizeColumn]:
    """The battery, the PV, and the other assets. PV that no cell has gives way to the others."""
    stems = [str(c).removesuffix("_kw") for c in table if str(c).endswith("_kw") and c not in keys]
    others = [
        SizeColumn(stem, f"{stem}_kw", "kW", f"{stem}_units", "units")
        for stem in stems
        if stem not in _IN_EVERY_RESULT
    ]
    has_pv = not others or bool((table["pv_kw"].astype(float) > 0).any())
    return [_BATTERY, *[_PV] * has_pv, *others]
