"""NEM12, the Australian format: a 200 record opens a channel, and each 300 record is a day."""

import re
from dataclasses import dataclass, replace

import numpy as np

from firmgrid.errors import InputError
from firmgrid.series.formats.channels import Channel, Record, Status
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
_NULL, _ESTIMATED = "N", ("E", "S", "F")
"""Flags of quality: no data, written as zeros; a forecast, a substitute and a final substitute."""


@dataclass(frozen=True)
class _Day:
    line: int
    values: list[str]
    quality: list[str]
    updated: str
    suffixes: str
    """The channels that the meter had on that day, as in E1E2B1."""


_Days = dict[str, _Day]
_Streams = dict[tuple[str, str], _Days]
"""The days of each suffix and unit of one meter."""


def is_nem12(text: str) -> bool:
    return _CHANNEL.search(text[:_OPENING_CHARS]) is not None


def nem12_record(text: str) -> Record:
    separator = _CHANNEL.findall(text[:_OPENING_CHARS])[0]
    check_table(text.count("\n"), text.count(separator) // (text.count("\n") + 1))
    meters: dict[str, _Streams] = {}
    for opening, date, day in _days(text, separator):
        stream = opening[4].upper(), opening[7].lower()
        days = meters.setdefault(opening[1], {}).setdefault(stream, {})
        if date not in days or _replaces(day, days[date]):
            days[date] = day
    if not meters:
        raise InputError("this NEM12 file holds no days. Export another period.")
    names = {meter: f"{meter} " * (len(meters) > 1) for meter in meters}
    channels = [one for meter in meters for one in _channels(names[meter], meters[meter])]
    return Record(channels, separator=separator)


def _days(text: str, separator: str) -> list[tuple[list[str], str, _Day]]:
    """Each 300 record, with its 200 record and its date."""
    days: list[tuple[list[str], str, _Day]] = []
    opening: list[str] = []
    for line, content in enumerate(text.split("\n"), 1):
        cells = [cell.strip() for cell in split(content, separator)] or [""]
        if cells[0] == "200":
            _check_interval(cells, line)
            opening = cells
        elif cells[0] == "300" and opening:
            day = _day(cells, 1440 // int(opening[8]), line, opening[2].upper())
            days.append((opening, cells[1], day))
        elif cells[0] == "400" and days:
            _flag_intervals(days[-1][2], cells, line)
        elif sum(map(is_number, cells[:30])) > 20:
            raise InputError(
                f"line {line}: a NEM12 day must begin with 300, below a 200 record. Download it "
                "again."
            )
    return days


def _check_interval(cells: list[str], line: int) -> None:
    minutes = int(cells[8]) if len(cells) > 8 and cells[8].isdecimal() else 0
    if not minutes or 1440 % minutes:
        raise InputError(
            f"line {line}: the ninth field of a NEM12 200 record must be the interval in minutes. "
            "Download the file again."
        )


def _day(cells: list[str], count: int, line: int, suffixes: str) -> _Day:
    values = cells[2 : 2 + count]
    quality, _, _, updated = [*cells[2 + count : 6 + count], "", "", "", ""][:4]
    if len(values) < count or is_number(quality) or any(map(str.isalpha, values)):
        raise InputError(
            f"line {line}: this NEM12 day does not hold the {count} values that its 200 record "
            "announces. Download the file again."
        )
    # A spreadsheet rounds the time of the update to 2.02407E+13, which tells nothing.
    updated = updated.ljust(14, "0") if updated.isdecimal() else ""
    return _Day(line, values, [quality[:1].upper()] * count, updated, suffixes)


def _flag_intervals(day: _Day, cells: list[str], line: int) -> None:
    first, last, quality = [*cells[1:4], "", "", ""][:3]
    numbered = first.isdecimal() and last.isdecimal()
    if not numbered or not 1 <= int(first) <= int(last) <= len(day.values):
        raise InputError(
            f"line {line}: a NEM12 400 record must name intervals from 1 to {len(day.values)}. "
            "Download the file again."
        )
    day.quality[int(first) - 1 : int(last)] = [quality[:1].upper()] * (int(last) - int(first) + 1)


def _replaces(new: _Day, old: _Day) -> bool:
    """The later update holds. Without one, the better quality does, and then the later line."""
    if new.updated and old.updated and new.updated != old.updated:
        return new.updated > old.updated
    return _worth(new) >= _worth(old)


def _worth(day: _Day) -> float:
    return float(np.mean([{"N": 0, "E": 1, "S": 2, "F": 2}.get(flag, 3) for flag in day.quality]))


def _channels(meter: str, streams: _Streams) -> list[Channel]:
    """A channel for each stream, and one for each flow that has several, such as E1 and E2."""
    channels = []
    for letter in dict.fromkeys(suffix[:1] for suffix, _ in streams):
        own = {key: days for key, days in streams.items() if key[0][:1] == letter}
        flow = _FLOWS.get(letter, "")
        parts = _parts(meter, flow, _with_missing_days(own) if flow else own)
        if flow and len(parts) > 1 and len({part.unit and part.unit.kind for part in parts}) == 1:
            channels.append(replace(parts[0], name=meter + flow, parts=parts, concurrent=True))
        channels += parts
    return channels


def _with_missing_days(streams: _Streams) -> _Streams:
    """A day that one channel has and another lacks is a gap, if the meter then had both."""
    whole = {key: dict(days) for key, days in streams.items()}
    listed = {(suffix, date) for (suffix, _), days in streams.items() for date in days}
    for (suffix, _), own in whole.items():
        for date, day in (item for days in streams.values() for item in days.items()):
            if (suffix, date) not in listed and suffix in day.suffixes:
                own[date] = replace(day, quality=[_NULL] * len(day.values))
    return whole


def _parts(meter: str, flow: str, streams: _Streams) -> tuple[Channel, ...]:
    dated = [(date, day) for days in streams.values() for date, day in days.items()]
    midnight, exists, _ = read_dates(parse_stamps(np.array([d for d, _ in dated], object)), None)
    lines = np.array([day.line for _, day in dated])
    if not exists.all():
        raise InputError(f"line {lines[exists.argmin()]}: the date is not valid. Correct it.")
    counts = np.array([len(day.values) for _, day in dated])
    steps = DAY // counts
    wall = np.repeat(midnight, counts) + np.concatenate([np.arange(0, DAY, s) for s in steps])
    times = Times(
        wall, np.repeat(lines, counts), length=np.repeat(steps, counts), zone=_MARKET_TIME
    )
    cells = np.array([cell for _, day in dated for cell in day.values], object)
    quality = np.array([flag for _, day in dated for flag in day.quality])
    status = Status(quality == _NULL, np.isin(quality, _ESTIMATED))
    sizes = [sum(len(day.values) for day in days.values()) for days in streams.values()]
    blocks = np.split(np.arange(len(cells)), np.cumsum(sizes)[:-1])
    return tuple(
        Channel(
            f"{meter}{suffix} {flow}".strip(),
            times,
            cells,
            rows,
            (unit,),
            status=status,
            counter=False,
        )
        for (suffix, unit), rows in zip(streams, blocks, strict=True)
    )
