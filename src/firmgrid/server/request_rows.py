"""Measurements and forecasts that come in a request, made into files that a case can name."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, model_validator

from firmgrid.case import CaseFile
from firmgrid.case.schema.signal import SIDES
from firmgrid.errors import InputError, did_you_mean
from firmgrid.model.quantities import BUY, SELL, Quantity
from firmgrid.model.sizes import Sizes
from firmgrid.operation.schedule.set_points import instant_of

MAX_ROWS = 150_000
_KEPT = ("critical", "shed_per_kwh", "budget_hours")
"""What a signal's table says that is not about its values."""


class Rows(BaseModel):
    """Means over equal steps. Rows before the plan are its history, and later ones its forecast."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    start: str = Field(description="When the first step begins, in ISO 8601.")
    step_minutes: int = Field(ge=1, le=1440)
    values: list[float | None] = Field(
        min_length=2,
        max_length=MAX_ROWS,
        description="kW of the plant as installed, or the whole price of a kWh. null is a gap.",
    )
    low: list[float | None] | None = Field(None, description="With high: in place of `error`.")
    high: list[float | None] | None = None

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        for side in SIDES:
            if (ends := getattr(self, side)) is not None and len(ends) != len(self.values):
                raise ValueError(f"{side} has {len(ends)} rows, and values {len(self.values)}")
        return self


def as_overrides(
    file: CaseFile, sizes: Sizes, series: Mapping[str, Rows], scratch: Path
) -> dict[str, Any]:
    """Write each series into `scratch`, and return the keys that make the case read it."""
    known, overrides = _signals(file, sizes), {}
    for index, (name, rows) in enumerate(series.items()):
        if name not in known:
            raise InputError(f"series: the case has no {name!r}. {did_you_mean(name, known)}")
        quantity, scale = known[name]
        path = scratch / f"request-{index}.csv"
        _table(rows, file.spec.time.timezone, name).to_csv(path, index=False)
        sides = {side: side for side in SIDES if getattr(rows, side) is not None}
        own = _at(file.tables, quantity.key)
        kept = {key: own[key] for key in (*_KEPT, *["error"] * (not sides)) if key in own}
        read = {"file": str(path), "column": "value", "stamps": "start", "cumulative": False}
        unit = {"unit": "kW"} if quantity.kind in ("load", "output") else {}
        overrides[quantity.key] = kept | read | unit | sides | {"scale": scale}
    return overrides


def _signals(file: CaseFile, sizes: Sizes) -> dict[str, tuple[Quantity, float]]:
    """By name, with the factor from what is installed to what the case's signal stands for."""
    found = {price.key: (price, 1.0) for price in (BUY, SELL) if file.spec.grid.connected}
    for part, kw in zip(file.spec.parts, sizes.assets_kw, strict=True):
        for quantity in part.signals:
            if quantity.kind in ("load", "output"):
                scale = part.rated_kw / kw if quantity.kind == "output" and kw else 1.0
                found[part.asset.name] = quantity, scale
    return found


def _table(rows: Rows, timezone: str, name: str) -> pd.DataFrame:
    first = instant_of(rows.start, timezone, f"series.{name}.start").floor("s")
    step = dt.timedelta(minutes=rows.step_minutes)
    if step * len(rows.values) > dt.timedelta(days=3660):
        raise InputError(f"series.{name}: spans over ten years. Send the last twelve weeks.")
    times = pd.date_range(first, periods=len(rows.values), freq=step).strftime("%Y-%m-%dT%H:%M:%SZ")
    columns = {"time": times, "value": rows.values, "low": rows.low, "high": rows.high}
    return pd.DataFrame({key: column for key, column in columns.items() if column is not None})


def _at(tables: Any, key: str) -> dict[str, Any]:
    for part in key.split("."):
        tables = tables[int(part)] if isinstance(tables, list) else tables.get(part, {})
    return tables if isinstance(tables, dict) else {}
