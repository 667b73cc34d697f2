"""Registers that add up to one flow, such as day and night."""

import re
from dataclasses import replace

import numpy as np

from firmgrid.series import vocabulary
from firmgrid.series.formats.channels import Channel
from firmgrid.series.formats.table import Column
from firmgrid.series.types import DAY
from firmgrid.series.wording import fold, has_word, words

_WHOLE_WORD = r"(?<![^\W_])(?:{})(?![^\W_])"
_SURELY = re.compile(_WHOLE_WORD.format(vocabulary.TIME_OF_USE), re.IGNORECASE)
_MAYBE = re.compile(
    _WHOLE_WORD.format(f"{vocabulary.TIME_OF_USE}|{vocabulary.MAYBE_TIME_OF_USE}")
    + r"|(?<=[a-z]{3})[1-6](?!\d)",
    re.IGNORECASE,
)
_OBIS_TARIFF = re.compile(r"\b([12]\.(?:8|9|29)\.)[1-4]\b")
_MOST_REGISTERS = 6
_SAMPLE = 3000
"""So many rows of each register show whether they take turns."""


def with_joined(channels: list[Channel]) -> list[Channel]:
    """Add a channel for each flow that is split by time of use."""
    sure = _joined(channels, _SURELY)
    taken = {part for channel in sure for part in channel.parts}
    likely = _joined([channel for channel in channels if channel not in taken], _MAYBE)
    return [*sure, *(one for one in likely if _take_turns(one.parts)), *channels]


def _joined(channels: list[Channel], pattern: re.Pattern[str]) -> list[Channel]:
    flows: dict[tuple[str, int], list[Channel]] = {}
    for channel in channels:
        name = _flow_name(channel.name, pattern)
        # A column of "peak kW" is a maximum, not a time of use.
        kinds = ("energy", "power") if len(channel.rows) < len(channel.cells) else ("energy",)
        kinds = ("energy", "power") if pattern is _MAYBE else kinds
        if name is not None and (channel.unit is None or channel.unit.kind in kinds):
            flows.setdefault((name, id(channel.times)), []).append(channel)
    taken = {words(channel.name) for channel in channels}
    return [
        replace(parts[0], name=name, parts=tuple(parts))
        for (name, _), parts in flows.items()
        if len(parts) > 1
        and words(name) not in taken
        and not has_word(name, vocabulary.PRICE)
        and len({part.unit for part in parts}) == 1
    ]


def _flow_name(register: str, pattern: re.Pattern[str]) -> str | None:
    """The name without the words for its time of use; None if it has none."""
    name, codes = _OBIS_TARIFF.subn(r"\g<1>0", register)
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name)
    for text in (name, spaced, fold(name)):
        rest, found = pattern.subn("", text)
        if found:
            return " ".join(re.sub(r"\(\s*\)", "", rest).split()).strip("_- ") or "total"
    return name if codes else None


def _take_turns(parts: tuple[Channel, ...]) -> bool:
    """Whether one register runs at a time, and the names or the clock show tariffs."""
    first = parts[0]
    if len(parts) > _MOST_REGISTERS:
        return False
    tariffs = has_word(first.heading, vocabulary.TARIFF)
    stamps = np.unique(first.times.wall[np.concatenate([part.rows[:_SAMPLE] for part in parts])])
    running = np.zeros((len(parts), len(stamps)), bool)
    for flags, part in zip(running, parts, strict=True):
        rows = part.rows[:_SAMPLE]
        wall, numbers = part.times.wall[rows], Column("", part.cells[rows]).floats
        order = np.argsort(wall, kind="stable")
        wall, numbers = wall[order], numbers[order]
        moves = np.diff(numbers, prepend=numbers[0])
        amounts = numbers if (moves < 0).any() or np.isnan(moves).any() else moves
        flags[np.searchsorted(stamps, wall)] = np.nan_to_num(amounts) != 0
    if (running.sum(axis=0) > 1).mean() > 0.15:
        return False
    if tariffs:
        return True
    # Import and export take turns too, but by the weather and not by the clock.
    active = running.any(axis=0)
    changes = stamps[active][1:][np.diff(running[:, active].argmax(axis=0)) != 0]
    times_of_day = len(np.unique(changes % DAY))
    numbered = has_word(first.heading, r"channel|kanal|canal|column|block")
    return not numbered and 0 < times_of_day <= min(8, max(len(changes) / 2, 2))
