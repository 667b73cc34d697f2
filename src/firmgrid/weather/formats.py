"""EPW, TMY3, NSRDB and PVGIS: where each keeps its place, its clock and its columns."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats, Ints
from firmgrid.series.types import HOUR, Place
from firmgrid.series.wording import quote
from firmgrid.weather.cells import Row, key_of, number, numbers, rows_of, stated, whole_numbers
from firmgrid.weather.types import Sheet, Stamps

_HEAD_ROWS = 60
_NAMES = {
    "ghi": ("ghi", "gh", "global", "globalhorizontalirradiance"),
    "dni": ("dni", "dn", "gbn", "beam", "directnormalirradiance"),
    "dhi": ("dhi", "df", "gdh", "diffuse", "diffusehorizontalirradiance"),
    "air": ("drybulb", "temperature", "t2m", "tdry", "tamb", "airtemperature", "tempair"),
    "wind": ("wspd", "windspeed", "ws10m"),
}
_EPW_FIELDS = {"air": 6, "ghi": 13, "dni": 14, "dhi": 15, "wind": 21}
_TIME_OFFSET = r"irradiance[ _]time[ _]offset"

Reader = Callable[[list[Row], int], Sheet]


def sheet_of(text: str) -> Sheet:
    rows = _pvgis_json_rows(text) if text.lstrip().startswith("{") else rows_of(text)
    found = recognised(rows)
    if found is None:
        raise InputError(
            "this is not a weather file of a known kind. Use EPW, TMY3, NSRDB's CSV, or PVGIS's "
            "CSV or JSON, with its header, headings and order of columns as downloaded."
        )
    reader, at = found
    return reader(rows, at)


def recognised(rows: list[Row]) -> tuple[Reader, int] | None:
    """The format, and the row that shows it."""
    for at, row in enumerate(rows[:_HEAD_ROWS]):
        keys = [key_of(cell) for cell in row.cells]
        known = any(key in names for key in keys for names in _NAMES.values())
        if keys[0] == "location" and len(keys) >= 10 and _count_numbers(row.cells[6:10]) >= 3:
            return _epw, at
        if (
            at
            and keys[:2] == ["date", "time"]
            and known
            and _count_numbers(rows[at - 1].cells) >= 4
        ):
            return _tmy3, at
        if at > 1 and {"month", "day", "hour"} <= set(keys) and known:
            return _nsrdb, at
        if keys[0] in ("time", "timeutc") and {"gh", "gi", "gbi", "ws10m"} & set(keys):
            return _pvgis, at
    return None


def _count_numbers(cells: Sequence[str]) -> int:
    return sum(value is not None and bool(np.isfinite(value)) for value in map(number, cells))


def _place(names: Sequence[str], latitude: str, longitude: str) -> Place:
    said = [name for name in names if name.lower() not in ("", "-", "unknown", "b'none'", "none")]
    east = stated(longitude, "longitude", 360)
    east = east if abs(east) <= 180 else (east + 180) % 360 - 180
    return Place(stated(latitude, "latitude", 90), east, ", ".join(said))


def _offset(hours: str) -> int:
    return 60 * round(60 * stated(hours, "time zone", 14))


def _elevation(cell: str) -> float:
    metres = number(cell)
    return metres if metres is not None and -500 < metres < 9000 else 0.0


def _data(rows: Sequence[Row]) -> list[Row]:
    """Rows of values begin with a digit, which legends and repeated headings do not."""
    data = [row for row in rows if row.cells[0][:1].isdigit()]
    if len(data) < 2:
        raise InputError("the file has a header, but no rows of weather. Download it again.")
    return data


def _lines(data: Sequence[Row]) -> Ints:
    return np.array([row.line for row in data])


def _named_columns(heading: Row, data: Sequence[Row]) -> dict[str, Floats]:
    keys = [key_of(cell) for cell in heading.cells]
    places = {
        column: next((keys.index(name) for name in names if name in keys), None)
        for column, names in _NAMES.items()
    }
    return {
        column: numbers(data, at, quote(heading.cells[at]))
        for column, at in places.items()
        if at is not None
    }


def _epw(rows: list[Row], at: int) -> Sheet:
    """Hour 1 ends at 01:00, in standard time."""
    head, data = rows[at].cells, _data(rows[at + 1 :])
    year, month, day, hour = (
        whole_numbers(data, field, f"the {name}")
        for field, name in enumerate(("year", "month", "day", "hour"))
    )
    from_zero = hour.min() == 0 and hour.max() < 24
    seconds = (hour - (not from_zero)) * HOUR + _into_the_hour(data, hour)
    sheet = Sheet(
        "EPW",
        _place(head[1:4], head[6], head[7]),
        _elevation(head[9]),
        _offset(head[8]),
        Stamps(_lines(data), year, month, day, seconds),
        {name: numbers(data, field, f"field {field + 1}") for name, field in _EPW_FIELDS.items()},
    )
    header = "\n".join(",".join(row.cells) for row in rows[at : at + 8]).lower()
    offset = re.search(_TIME_OFFSET + r" \(h\):\s*(-?\d+(?:[.,]\d+)?)", header)
    if offset or [cell.lower() for cell in head[4:6]] == ["ecmwf/era", "unknown"]:
        # PVGIS writes UTC, whatever zone it names, and counts its offset from the hour's end.
        sample = HOUR * (1 + stated(offset[1], "time offset", 1)) if offset else np.nan
        return replace(sheet, format="PVGIS EPW", utc_offset_seconds=0, sample_seconds=sample)
    return sheet


def _into_the_hour(data: Sequence[Row], hour: Ints) -> Ints:
    """Writers give the minute of a row's start or of its end, and 0 or 60 for a whole hour."""
    minute = np.nan_to_num(numbers(data, 4, "the minute")).astype(np.int64)
    if not ((np.diff(hour) == 0) & (np.diff(minute) != 0)).any():
        return np.zeros_like(hour)
    step = int(np.gcd.reduce(np.append(minute, 60)))
    starts = minute.max() < 60 and minute[0] == 0
    return 60 * (minute if starts else (minute - step) % 60)


def _tmy3(rows: list[Row], at: int) -> Sheet:
    """A stamp ends its hour, in standard time."""
    head, data = rows[at - 1].cells, _data(rows[at + 1 :])
    while len(head) > 7 and not head[-1]:
        head = head[:-1]
    *names, zone, latitude, longitude, elevation = head
    dates = _parts(data, 0, r"(\d{1,4})[/.-](\d\d?)[/.-](\d{1,4})\b.*", "01/31/1988")
    clocks = _parts(data, 1, r"(?:\S+ )?(\d\d?):(\d\d)(?::00)? ?(?:[AP]M)?", "13:00")
    if dates[0].max() > 31:
        year, month, day = dates
    else:
        day_first = np.count_nonzero(np.diff(dates[0])) > np.count_nonzero(np.diff(dates[1]))
        day, month, year = dates if day_first else dates[[1, 0, 2]]
    half = np.array([row.cell(1)[-2:].upper() for row in data])
    hour = np.where(np.isin(half, ("AM", "PM")), clocks[0] % 12 + 12 * (half == "PM"), clocks[0])
    # A spreadsheet shows 24:00 as 00:00, and leaves the date as it was.
    hour = np.where((hour == 0) & (clocks[1] == 0) & (np.diff(day, prepend=0) == 0), 24, hour)
    return Sheet(
        "TMY3",
        _place(names[1:], latitude, longitude),
        _elevation(elevation),
        _offset(zone),
        Stamps(_lines(data), year, month, day, hour * HOUR + clocks[1] * 60),
        _named_columns(rows[at], data),
        ends=True,
    )


def _parts(data: Sequence[Row], at: int, pattern: str, example: str) -> Ints:
    """One row for each group of `pattern`."""
    compiled, found = re.compile(pattern, re.IGNORECASE), []
    for row in data:
        if not (match := compiled.fullmatch(row.cell(at))):
            raise InputError(
                f"line {row.line}: cannot read the stamp {quote(row.cell(at))}. Write it as in "
                f"{example}, or download the file again."
            )
        found.append([int(part) for part in match.groups()])
    return np.array(found).T


def _nsrdb(rows: list[Row], at: int) -> Sheet:
    """Also SAM's CSV. With minutes, rows are instants in the header's zone, which may be UTC."""
    facts = dict(zip(map(key_of, rows[at - 2].cells), rows[at - 1].cells, strict=False))

    def fact(*names: str) -> str:
        return next((facts[name] for name in names if name in facts), "")

    data, keys = _data(rows[at + 1 :]), [key_of(cell) for cell in rows[at].cells]
    year, month, day, hour, minute = (
        whole_numbers(data, keys.index(key), f"the {key}") if key in keys else np.zeros(len(data))
        for key in ("year", "month", "day", "hour", "minute")
    )
    names = [fact("city"), fact("state"), fact("country")]
    nsrdb = "nsrdb" in fact("source").lower()
    times = (part.astype(np.int64) for part in (year, month, day, hour * HOUR + minute * 60))
    return Sheet(
        "NSRDB" if nsrdb else "SAM CSV",
        _place(names, fact("latitude", "lat"), fact("longitude", "lon", "long")),
        _elevation(fact("elevation", "elev")),
        _offset(fact("timezone", "tz")),
        Stamps(_lines(data), *times),
        _named_columns(rows[at], data),
        ends=bool(hour.min() == 1 and hour.max() == 24 and not minute.any()),
        sample_seconds=0.0 if "minute" in keys and (nsrdb or minute.any()) else None,
        wind_height_m=2.0 if nsrdb else 10.0,
    )


def _pvgis(rows: list[Row], at: int) -> Sheet:
    """Stamps are in UTC. A typical year's light is that of the header's offset after each."""
    lines = [",".join(row.cells).lower() for row in rows[:at]]

    def fact(name: str) -> str:
        pattern = re.compile(name + r"[^:]*:[\s,]*(-?\d+(?:[.,]\d+)?)")
        return next((match[1] for match in map(pattern.match, lines) if match), "")

    data, keys = _data(rows[at + 1 :]), [key_of(cell) for cell in rows[at].cells]
    stamp = r"(\d{4})-?(\d\d)-?(\d\d)[:T ](\d\d):?(\d\d)(?::00)?(?:Z|\+00:00)?"
    year, month, day, hour, minute = _parts(data, 0, stamp, "20180131:1300")
    columns = _named_columns(rows[at], data)
    if number(fact("slope")) == 0:  # An hourly series has the light on a plane.
        plane = {key: numbers(data, keys.index(key), key) for key in keys if key[:1] == "g"}
        if {"gbi", "gdi"} <= plane.keys():
            columns |= {"ghi": plane["gbi"] + plane["gdi"], "dhi": plane["gdi"]}
        elif "gi" in plane:
            columns["ghi"] = plane["gi"]
    offset = fact(_TIME_OFFSET)
    unstated = 0.0 if minute.any() else np.nan
    return Sheet(
        "PVGIS",
        _place([], fact("latitude"), fact("longitude")),
        _elevation(fact("elevation")),
        0,
        Stamps(_lines(data), year, month, day, hour * HOUR + minute * 60),
        columns,
        sample_seconds=HOUR * stated(offset, "time offset", 1) if offset else unstated,
    )


def _pvgis_json_rows(text: str) -> list[Row]:
    """The rows that the same download has as CSV. Each record's number stands for its line."""
    try:
        document: Any = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error}). Download the file again.") from None
    try:
        inputs, outputs = document["inputs"], document["outputs"]
        records = outputs.get("tmy_hourly") or outputs["hourly"]
        slope = inputs.get("mounting_system", {}).get("fixed", {}).get("slope", {}).get("value")
        head = [
            [f"{key}: {value}"] for key, value in {**inputs["location"], "slope": slope}.items()
        ]
        keys = sorted(records[0], key=lambda key: not key.startswith("time"))
        body = [[str(record.get(key)) for key in keys] for record in records]
    except (LookupError, TypeError, AttributeError):
        return []
    return [
        Row(line, cells) for line, cells in enumerate([*head, keys, *body], -len(head)) if cells
    ]
