"""How a file was read, for people and as JSON."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from firmgrid.series.types import Quantity, Series, Side
from firmgrid.series.values.gaps import SHORT_GAP_HOURS, longest_gap
from firmgrid.series.wording import listing, quote
from firmgrid.text import Described, Rows, counted, number


@dataclass(frozen=True, repr=False)
class Inspection(Described):
    """What `firmgrid.inspect` found. Totals leave out the missing steps."""

    file: str
    column: str
    columns: tuple[str, ...]
    quantity: Quantity
    unit: str | None
    timezone: str | None
    stamps: Side
    cumulative: bool
    rows: int
    start: pd.Timestamp | None
    """In UTC, like `end`. Both are None for a typical year or day."""
    end: pd.Timestamp | None
    step_minutes: float
    steps: int
    missing: int
    longest_gap_hours: float
    assumed: tuple[str, ...]
    """A sentence on each judgement, with the option that overrides it."""
    unsettled: tuple[str, ...]
    """The options that the file left open."""
    energy_kwh: float | None = None
    peak_kw: float | None = None
    mean_price_per_kwh: float | None = None
    """In the major unit of `currency`, like the lowest and the highest."""
    min_price_per_kwh: float | None = None
    max_price_per_kwh: float | None = None
    negative_steps: int = 0
    currency: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The document that `inspect --json` prints."""
        price_keys = {"mean_price_per_kwh", "min_price_per_kwh", "max_price_per_kwh", "currency"}
        unused = {"energy_kwh", "peak_kw"} if self.quantity == "price" else price_keys
        return {f.name: _plain(getattr(self, f.name)) for f in fields(self) if f.name not in unused}

    def _describe(self) -> tuple[str, Rows]:
        covers = "a typical year or day, laid onto the dates of a case"
        if self.start is not None:
            covers = f"{self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M} UTC"
        stamps = "of meter readings" if self.cumulative else f"at the {self.stamps} of each step"
        steps = f"{self.steps:,} of {self.step_minutes:g} minutes, {self.missing:,} missing"
        others = [name for name in self.columns if name != self.column]
        rows = [
            ("Column", f"{quote(self.column)}, in {self.unit or 'no stated unit'}"),
            ("Stamps", f"{stamps}, in {self.timezone or 'local standard time'}"),
            ("Covers", covers),
            ("Steps", steps),
            self._amounts(),
            *[("Also holds", listing(others))] * bool(others),
            *(("" if at else "Assumed", note) for at, note in enumerate(self.assumed)),
        ]
        return self.file, rows

    def _amounts(self) -> tuple[str, str]:
        negative = f"; {counted(self.negative_steps, 'negative step')}" * bool(self.negative_steps)
        if self.energy_kwh is not None and self.peak_kw is not None:
            return "Energy", f"{self.energy_kwh:,.3f} kWh, peak {number(self.peak_kw)} kW{negative}"
        return "Price", (
            f"mean {self.mean_price_per_kwh:.6g}, from {self.min_price_per_kwh:.6g} to "
            f"{self.max_price_per_kwh:.6g} {self.currency or ''}".rstrip()
            + f" per kWh{negative}"
        )


def _plain(value: object) -> object:
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    return list(value) if isinstance(value, tuple) else value


def inspection_of(series: Series) -> Inspection:
    known = series.values[~np.isnan(series.values)]
    gap_hours, gap_notes = _gaps(series)
    amounts: dict[str, Any] = {
        "energy_kwh": known.sum() * series.step_minutes / 60,
        "peak_kw": known.max(),
    }
    if series.quantity == "price":
        amounts = {
            "mean_price_per_kwh": known.mean(),
            "min_price_per_kwh": known.min(),
            "max_price_per_kwh": known.max(),
        }
    # Twelve digits drop the noise of changing units.
    amounts = {name: float(f"{value:.12g}") for name, value in amounts.items()}
    side_note = "Stamps are taken to mark the start of each step. If not, set `stamps` to end."
    side_open = "stamps" in series.guessed and not any("`stamps`" in n for n in series.notes)
    return Inspection(
        file=series.file,
        column=series.column,
        columns=series.columns,
        quantity=series.quantity,
        unit=series.unit,
        timezone=series.timezone,
        stamps=series.stamps,
        cumulative=series.cumulative,
        rows=series.rows,
        start=series.start,
        end=series.end,
        step_minutes=series.step_minutes,
        steps=len(series.values),
        missing=len(series.values) - len(known),
        longest_gap_hours=max(gap_hours, series.longest_wait_hours),
        assumed=(*series.notes, *[side_note] * side_open, *gap_notes),
        unsettled=tuple(sorted(series.guessed)),
        negative_steps=int(np.count_nonzero(known < 0)),
        currency=series.currency or None,
        **amounts,
    )


def _gaps(series: Series) -> tuple[float, list[str]]:
    gap = longest_gap(series, np.ones(len(series.values), bool), "UTC")
    if gap is None:
        return 0.0, []
    fate = "A case fills them."
    if gap.hours > SHORT_GAP_HOURS:
        fate = (
            f"A case fills gaps of up to {SHORT_GAP_HOURS:g} hours; one that covers this gap needs "
            f"fill_gaps_hours = {np.ceil(gap.hours):.0f}."
        )
    return gap.hours, [f"The file has {gap.summary}. {fate}"]
