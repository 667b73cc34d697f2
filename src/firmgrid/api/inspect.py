"""Say how a meter, PV, price or weather file is read."""

from pathlib import Path
from typing import get_args

from firmgrid.errors import InputError, did_you_mean
from firmgrid.series import ReadOptions, read_series
from firmgrid.series.inspection import Inspection, inspection_of
from firmgrid.series.types import DateOrder, DecimalMark, Side
from firmgrid.weather.inspection import inspect_weather
from firmgrid.weather.read import is_weather_file


def inspect(
    file: str | Path,
    *,
    column: str | None = None,
    unit: str | None = None,
    timezone: str | None = None,
    stamps: Side | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    cumulative: bool | None = None,
    sheet: str | None = None,
) -> Inspection:
    """Read one series of `file`, and report its span, its total and what had to be assumed.

    The options are the keys of a signal in a case file. Gaps are reported, not filled. A weather
    file, with no option but `timezone`, is shown as the output of 1 kW of PV.
    Raises `InputError` if the file cannot be read.
    """
    for name, value, kind in (
        ("stamps", stamps, Side),
        ("date_order", date_order, DateOrder),
        ("decimal", decimal, DecimalMark),
    ):
        if value is not None and value not in get_args(kind):
            raise InputError(f"`{name}` cannot be {value!r}. {did_you_mean(value, get_args(kind))}")
    options = ReadOptions(
        column, unit, timezone, stamps, date_order, sheet, decimal=decimal, cumulative=cumulative
    )
    if options == ReadOptions(timezone=timezone) and is_weather_file(Path(file)):
        return inspect_weather(Path(file), timezone)
    return inspection_of(read_series(Path(file), options))
