"""Give each table of a JSON document a column of stamps that the reader of tables knows."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from firmgrid.model.arrays import Floats
from firmgrid.series import vocabulary
from firmgrid.series.formats.json_tables import TIME_KEY, Facts, Piece
from firmgrid.series.formats.numbered_time import slot_seconds
from firmgrid.series.formats.table import Column, content_of
from firmgrid.series.time.zones import fixed_zone
from firmgrid.series.types import DAY, HOUR
from firmgrid.series.wording import has_word

_TIME_NAMES = f"{vocabulary.TIME}|{vocabulary.START}|{vocabulary.END}|at|dt|t|x|l[uc]|index|reset"
_STEP_NAMES = r"resolution|interval|step|period|granularity|frequency|freq|time unit"
_SECONDS = {"s": 1, "m": 60, "h": HOUR, "d": DAY}
_STEP_WORDS = {"quarter": 900, "half": 1800, "hour": HOUR, "day|daily": DAY}


def with_stamps(found: list[Piece]) -> list[Piece]:
    found = [_with_epochs_as_stamps(piece) for piece in found if piece.rows]
    axes = [piece for piece in found if _time_columns(piece)]
    return [_with_offset(_with_a_time(piece, axes)) for piece in found]


def column_of(name: str, cells: list[str]) -> Column:
    return Column(name, np.array(cells, object))


def _time_columns(piece: Piece, kinds: tuple[str, ...] = ("date", "clock")) -> list[str]:
    return [name for name, cells in piece.columns.items() if _first_content(cells) in kinds]


def _first_content(cells: list[str]) -> str:
    return content_of(next(filter(None, cells), ""))


def _epoch_seconds(cells: list[str]) -> Floats | None:
    """Seconds since 1970, from those or from their thousandths, if that is what the cells are."""
    first = next(filter(None, cells), "")
    if (
        not re.fullmatch(r"\d{9,19}(?:\.\d*)?|\d\.\d+[eE]\+?\d\d?", first)
        or content_of(first) == "date"
    ):
        return None
    values = column_of("", cells).floats / 1000 ** int(
        np.searchsorted([1e11, 1e14, 1e17], float(first))
    )
    known = values[~np.isnan(values)]
    return values if len(known) and known.min() > 6e8 and known.max() < 4.2e9 else None


def _iso(seconds: Floats, suffix: str) -> list[str]:
    whole = np.round(np.nan_to_num(seconds)).astype(np.int64).astype("datetime64[s]")
    return list(np.where(np.isnan(seconds), "", np.char.add(whole.astype("U19"), suffix)).tolist())


def _with_epochs_as_stamps(piece: Piece) -> Piece:
    epochs = {name: _epoch_seconds(cells) for name, cells in piece.columns.items()}
    seconds = {name: values for name, values in epochs.items() if values is not None}
    named = [name for name in seconds if has_word(name, _TIME_NAMES)]
    if not named and not _time_columns(piece):
        named = [name for name, values in seconds.items() if np.ptp(values) > 0][:1]
    return replace(
        piece, columns=piece.columns | {name: _iso(seconds[name], "Z") for name in named}
    )


def _with_a_time(piece: Piece, axes: list[Piece]) -> Piece:
    """Times from a list elsewhere, or from the start that an enclosing object gives."""
    if _time_columns(piece, ("date",)):
        return piece
    columns, start = piece.columns, _stamp_among(piece.facts, f"{vocabulary.START}|date|day|datum")
    clocked = _time_columns(piece) or any(
        has_word(name, f"{vocabulary.HOUR}|{vocabulary.SLOT}") and name != TIME_KEY
        for name in columns
    )
    alike = [] if clocked else [axis for axis in axes[:500] if axis.rows == piece.rows]
    if alike:
        nearest = max(alike, key=lambda axis: len(set(axis.path) & set(piece.path)))
        times = {name: nearest.columns[name] for name in _time_columns(nearest)}
        return replace(piece, columns=columns | times)
    if start is None:
        return piece
    if clocked:
        return replace(piece, columns=columns | {"date": [start[:10]] * piece.rows})
    return replace(piece, columns=_counted_from(start, piece))


def _counted_from(start: str, piece: Piece) -> dict[str, list[str]]:
    count = piece.rows
    counting = ([str(n + first) for n in range(count)] for first in (0, 1))
    serials = list(counting)
    columns = {
        name: cells
        for name, cells in piece.columns.items()
        if cells not in serials or len(piece.columns) == 1
    }
    first = _instant(start)
    if first is None:
        return piece.columns
    step, slot = _step_seconds(piece.facts, first, count), slot_seconds(count)
    if TIME_KEY in columns:
        after = column_of("", columns[TIME_KEY]).floats
    elif slot and step in (None, slot) and first.tzinfo is None and first == first.normalize():
        # Numbered periods carry a day through a clock change.
        return columns | {"date": [f"{first:%F}"] * count, "period": serials[1]}
    elif step := step or slot:
        after = np.arange(count, dtype=np.float64) * step
    else:
        return piece.columns
    wall = first.tz_localize(None).timestamp() + np.where(np.abs(after) < 4e9, after, np.nan)
    stamps = _iso(wall, f"{first:%z}")
    if TIME_KEY in columns:
        return columns | {TIME_KEY: stamps}
    return columns | {"start": stamps}


def _stamp_among(facts: Facts, pattern: str) -> str | None:
    """The nearest stamp whose key has one of these words."""
    for key, text in reversed(facts.items()):
        ends = has_word(key[-1], vocabulary.END) != (pattern == vocabulary.END)
        if (
            has_word(key[-1], pattern)
            and not ends
            and not has_word(key[-1], vocabulary.NOT_THE_TIME)
        ):
            if (seconds := _epoch_seconds([text])) is not None:
                return _iso(seconds, "Z")[0]
            if content_of(text) == "date":
                return text
    return None


def _instant(text: str | None) -> pd.Timestamp | None:
    """Only where the year comes first, as the order of day and month is otherwise open."""
    with suppress(ValueError):
        if text and re.match(r"(?:19|20)\d\d", text):
            return pd.Timestamp(text)
    return None


def _step_seconds(facts: Facts, first: pd.Timestamp, count: int) -> int | None:
    for key, text in reversed(facts.items()):
        if has_word(key[-1], _STEP_NAMES) and (seconds := _duration(key[-1], text)):
            return seconds
    last = _instant(_stamp_among(facts, vocabulary.END))
    if last is None or (last.tzinfo is None) != (first.tzinfo is None):
        return None
    span = (last - first).total_seconds()
    # The end may be that of the last step, its start, or the last day.
    steps = (round(span / 60) * 60 / count, span / max(count - 1, 1), (span + DAY) / count)
    return next((int(step) for step in steps if step >= 60 and DAY % step == 0), None)


def _duration(name: str, text: str) -> int | None:
    """From `PT15M`, `15min`, `HOUR`, or a number whose name or size gives its unit."""
    written = re.fullmatch(r"(?:pt?)?(\d{1,6})[ _]?(?:([smhd])[a-z]*)?", text.lower())
    if written is None:
        return next((s for word, s in _STEP_WORDS.items() if re.match(word, text.lower())), None)
    number = int(written[1])
    named = next((unit for unit in ("sec", "min", "hour") if has_word(name, rf"{unit}\w*")), "")
    usual = "s" if number >= 300 else "m" if number >= 5 else ""
    return number * _SECONDS.get(written[2] or named[:1] or usual, 0) or None


def _with_offset(piece: Piece) -> Piece:
    """Open-Meteo keeps one offset all through, whatever the zone that it names does."""
    offset = piece.facts.get(("utc_offset_seconds",), "")
    if not re.fullmatch(r"-?\d{1,5}", offset):
        return piece
    suffix = fixed_zone(int(offset)).removeprefix("UTC") or "Z"
    stamped = {
        name: [cell + suffix * (len(cell) in (16, 19)) for cell in piece.columns[name]]
        for name in _time_columns(piece, ("date",))
    }
    return replace(piece, columns=piece.columns | stamped)
