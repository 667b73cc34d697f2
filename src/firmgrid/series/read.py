"""One column of a plain CSV file as a series."""

from pathlib import Path

import pandas as pd

from firmgrid.series.types import Quantity, ReadOptions, Series


def read_series(
    path: Path,
    options: ReadOptions,
    quantity: Quantity | None = None,
    site_timezone: str | None = None,
) -> Series:
    """Read a column whose first neighbour holds regular ISO stamps."""
    frame = pd.read_csv(path, index_col=0)
    first, second = pd.Timestamp(frame.index[0]), pd.Timestamp(frame.index[1])
    start = first - (second - first) if options.stamps == "end" else first
    if start.tzinfo is None:
        start = start.tz_localize(options.timezone or site_timezone or "UTC")
    column = options.column or frame.columns[0]
    return Series(
        frame[column].to_numpy(float),
        start.tz_convert("UTC"),
        (second - first).total_seconds() / 60,
        file=path.name,
        column=column,
        quantity=quantity or "power",
        fill_gaps_hours=options.fill_gaps_hours,
    )
