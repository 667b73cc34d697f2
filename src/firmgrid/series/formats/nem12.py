"""NEM12, the Australian format: a 200 record opens a channel, and each 300 record is a day."""

import re

import numpy as np

from firmgrid.errors import InputError
from firmgrid.series.formats.channels import Channel, Record
from firmgrid.series.formats.delimited import split
from firmgrid.series.limits import check_table
from firmgrid.series.time.date_order import read_dates
from firmgrid.series.time.row_times import Times
from firmgrid.series.time.stamps import parse_stamps
from firmgrid.series.types import DAY
from firmgrid.series.values.numbers import is_number

_MARKET_TIME = "UTC+10:00"
_FLOWS = {"E": "import", "B": "export"}
_CHANNEL = re.compile(
    r'^"?200"?([,;\t])(?:[^,;\t\n]*\1){6} ?"?[km]?(?:wh?|va\w*)"? ?\1', re.I | re.M
)
_OPENING_CHARS = 50_000

_Days = dict[tuple[str, int], tuple[int, list[str]]]
"""The line and the values of each date and step."""


def is_nem12(text: str) -> bool:
    return _CHANNEL.search(text[:_OPENING_CHARS]) is not None


def nem12_record(text: str) -> Record:
    separator = _CHANNEL.findall(text[:_OPENING_CHARS])[0]
    check_table(text.count("\n"), text.count(separator) // (text.count("\n") + 1))
    streams: dict[tuple[str, str, str], _Days] = {}
    days: _Days = {}
    step = DAY
    for line, content in enumerate(text.split("\n"), 1):
        cells = [cell.strip() for cell in split(content, separator)] or [""]
        if cells[0] == "200":
            step = _step_seconds(cells, line)
            days = streams.setdefault((cells[1], cells[4], cells[7].lower()), {})
        elif cells[0] == "300":
            # A later record of the same day is a correction.
            values = _values(cells, DAY // step, line)
            days[cells[1], step] = line, values
        elif sum(map(is_number, cells[:30])) > 20:
            raise InputError(f"line {line}: a NEM12 day must begin with 300. Download it again.")
    if not any(streams.values()):
        raise InputError("this NEM12 file holds no days. Export another period.")
    several = len({meter for meter, _, _ in streams}) > 1
    channels = [
        _channel(f"{meter * several} {suffix} {_FLOWS.get(suffix[:1].upper(), '')}", unit, days)
        for (meter, suffix, unit), days in streams.items()
        if days
    ]
    return Record(channels, separator=separator)


def _step_seconds(cells: list[str], line: int) -> int:
    minutes = int(cells[8]) if len(cells) > 8 and cells[8].isdecimal() else 0
    if not minutes or DAY % (60 * minutes):
        raise InputError(
            f"line {line}: the ninth field of a NEM12 200 record must be the interval in minutes. "
            "Download the file again."
        )
    return 60 * minutes


def _values(cells: list[str], count: int, line: int) -> list[str]:
    values, quality = cells[2 : 2 + count], "".join(cells[2 + count : 3 + count])
    if len(values) < count or is_number(quality) or any(map(str.isalpha, values)):
        raise InputError(
            f"line {line}: this NEM12 day does not hold the {count} values that its 200 record "
            "announces. Download the file again."
        )
    # Quality N marks a day without data, whose values are written as zeros.
    return [""] * count if quality.upper() == "N" else values


def _channel(name: str, unit: str, days: _Days) -> Channel:
    stamps = parse_stamps(np.array([date for date, _ in days], object))
    midnight, exists, _ = read_dates(stamps, None)
    lines = np.array([line for line, _ in days.values()])
    if not exists.all():
        raise InputError(f"line {lines[exists.argmin()]}: the date is not valid. Correct it.")
    steps = np.array([step for _, step in days])
    counts = DAY // steps
    wall = np.repeat(midnight, counts) + np.concatenate([np.arange(0, DAY, s) for s in steps])
    times = Times(
        wall, np.repeat(lines, counts), length=np.repeat(steps, counts), zone=_MARKET_TIME
    )
    cells = np.array([cell for _, values in days.values() for cell in values], object)
    return Channel(name.strip(), times, cells, np.arange(len(cells)), (unit,))
