"""Green Button XML (ESPI): an Atom feed whose entries link blocks of readings to their type."""

import io
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from firmgrid.errors import InputError
from firmgrid.series.formats.channels import Channel, Record, Status
from firmgrid.series.time.row_times import Times
from firmgrid.series.time.zones import fixed_zone
from firmgrid.series.types import HOUR

_UNITS = {"72": "Wh", "38": "W", "73": "varh", "71": "VAh", "169": "therm", "42": "m3"}
_FLOWS = {"1": "import", "19": "export", "4": "net"}
_ELECTRIC = ("", "0", "1", "2")
_COMMODITIES = {"7": "gas", "8": "propane", "9": "water", "10": "steam"}
_SERVICES = {"1": "gas", "2": "water", "4": "heat"}
_COUNTERS = {"1": True, "2": True, "3": True, "9": True, "4": False, "6": False, "12": False}
"""By `accumulationBehaviour`: bulk, cumulative and summed values, against deltas and samples."""
_ESTIMATED = {"8", "9", "12"}
"""Qualities of a reading: from a reference day, interpolated, and projected."""
_AMERICAN_ZONES = {
    -4: "America/Halifax", -5: "America/New_York", -6: "America/Chicago", -7: "America/Denver",
    -8: "America/Los_Angeles", -9: "America/Anchorage",
}  # fmt: skip


class _Reading(NamedTuple):
    start: int | None
    length: int
    value: str
    estimated: bool


@dataclass
class _Block:
    """An IntervalBlock, whose own interval places the readings that have none."""

    readings: list[_Reading]
    start: int | None = None
    length: int = 0


@dataclass
class _Entry:
    links: dict[str, list[str]] = field(default_factory=dict)
    kind: str = ""
    unit: str = ""
    facts: dict[str, str] = field(default_factory=dict)
    blocks: list[_Block] = field(default_factory=list)


def espi_record(text: str) -> Record:
    try:
        entries = _entries(text)
        clock = next((e.facts for e in entries if e.kind == "LocalTimeParameters"), {})
        zone = _zone(clock)
        channels = [_channel(*stream, zone) for stream in _streams(entries)]
    except DefusedXmlException:
        raise InputError(
            "the XML declares entities, which are refused for safety. Export it again, or as CSV."
        ) from None
    except (ParseError, ValueError, OverflowError) as error:
        raise InputError(
            f"not valid Green Button XML ({error}). Download it again, or export it as CSV."
        ) from None
    if not channels:
        raise InputError("the XML holds no Green Button readings. Export the data as CSV or xlsx.")
    return Record(channels)


def _entries(text: str) -> list[_Entry]:
    entries = [_Entry()]
    block = _Block([])
    element: Element
    for _, element in iterparse(io.StringIO(text)):
        tag, entry = element.tag.rpartition("}")[2], entries[-1]
        if tag == "link":
            entry.links.setdefault(element.get("rel", ""), []).append(element.get("href", ""))
        elif tag == "IntervalReading":
            facts = _leaves(element)
            estimated = facts.get("quality") in _ESTIMATED
            if not block.readings:
                entry.blocks.append(block)
            block.readings.append(_Reading(*_period(facts), facts.get("value", ""), estimated))
            element.clear()
        elif tag == "IntervalBlock":
            block.start, block.length = _period(_leaves(element)) if _unplaced(block) else (None, 0)
            block = _Block([])
        elif tag in ("ReadingType", "LocalTimeParameters", "MeterReading", "UsagePoint"):
            entry.kind, entry.facts = tag, _leaves(element)
        elif tag == "unitOfMeasure":
            # Outside the standard, a block may spell out its own unit.
            entry.unit = (element.text or "").strip()
        elif tag == "entry":
            entries.append(_Entry())
            element.clear()
    return entries


def _unplaced(block: _Block) -> bool:
    return any(reading.start is None for reading in block.readings)


def _period(facts: dict[str, str]) -> tuple[int | None, int]:
    start = int(float(facts["start"])) if facts.get("start") else None
    if start is not None and not 0 <= start < 2**33:
        raise ValueError(f"a reading starts at {start}, which is not seconds since 1970")
    return start, int(facts.get("duration") or 0)


def _leaves(element: Element) -> dict[str, str]:
    return {leaf.tag.rpartition("}")[2]: (leaf.text or "").strip() for leaf in element.iter()}


def _streams(entries: list[_Entry]) -> list[tuple[str, dict[str, str], list[_Entry]]]:
    """The name, the reading type and the blocks of each meter reading."""
    types = [entry for entry in entries if entry.kind == "ReadingType"]
    meters = [entry for entry in entries if entry.kind == "MeterReading"]
    groups: dict[int, tuple[dict[str, str], list[_Entry]]] = {}
    # Where links are missing, a block belongs to what came last before it.
    latest = {"ReadingType": types[0] if types else _Entry(), "MeterReading": _Entry()}
    points = [entry for entry in entries if entry.kind == "UsagePoint"]
    for entry in entries:
        latest[entry.kind] = entry
        if entry.blocks:
            meter = next((m for m in meters if _owns(m, entry)), latest["MeterReading"])
            related = set(meter.links.get("related", []))
            linked = (t for t in types if related.intersection(t.links.get("self", [])))
            facts = next(linked, latest["ReadingType"]).facts
            point = next(
                (one for one in points if _owns(one, meter) or _owns(one, entry)), _Entry()
            )
            facts = facts | {"service": point.facts.get("kind", "")}
            groups.setdefault(id(meter), (facts, []))[1].append(entry)
    seen: Counter[str] = Counter()
    streams = []
    # Of two streams of one flow, amounts come before a counter, and the finer before the coarser.
    ranked = sorted(
        groups.values(),
        key=lambda one: (
            bool(_COUNTERS.get(one[0].get("accumulationBehaviour", ""))),
            -sum(len(block.readings) for entry in one[1] for block in entry.blocks),
        ),
    )
    for facts, blocks in ranked:
        name = _commodity(facts) or _FLOWS.get(facts.get("flowDirection", "1"), "value")
        seen[name] += 1
        streams.append((name if seen[name] == 1 else f"{name} #{seen[name]}", facts, blocks))
    return streams


def _commodity(facts: dict[str, str]) -> str:
    """Empty for electricity."""
    code = facts.get("commodity", "")
    if code not in _ELECTRIC:
        return _COMMODITIES.get(code, f"commodity {code}")
    return "" if code in ("1", "2") else _SERVICES.get(facts["service"], "")


def _owns(meter: _Entry, block: _Entry) -> bool:
    places = [*block.links.get("up", []), *block.links.get("self", [])]
    homes = [*meter.links.get("self", []), *meter.links.get("related", [])]
    return any(f"{place}/".startswith(f"{home}/") for place in places for home in homes if home)


def _zone(clock: dict[str, str]) -> str:
    offset = int(clock.get("tzOffset") or 0)
    if abs(offset) > 14 * HOUR:
        raise ValueError(f"tzOffset is {offset}")
    never = "FFFFFFFF" in (clock.get(rule, "").upper() for rule in ("dstStartRule", "dstEndRule"))
    summer = not never and int(clock.get("dstOffset") or 0) and offset % HOUR == 0
    return (_AMERICAN_ZONES.get(offset // HOUR) if summer else None) or fixed_zone(offset)


def _placed(block: _Block, usual_length: int) -> list[_Reading]:
    """A reading without a time follows the one before it."""
    if not _unplaced(block):
        return block.readings
    placed, follows = [], block.start
    for reading in block.readings:
        start = follows if reading.start is None else reading.start
        length = reading.length or usual_length or block.length // len(block.readings)
        if start is None or length <= 0:
            raise ValueError("a reading has no timePeriod, and its block no interval")
        placed.append(reading._replace(start=start, length=length))
        follows = start + length
    return placed


def _channel(name: str, facts: dict[str, str], entries: list[_Entry], zone: str) -> Channel:
    usual = int(facts.get("intervalLength") or 0)
    readings = [r for entry in entries for block in entry.blocks for r in _placed(block, usual)]
    starts, lengths, values, estimated = zip(*readings, strict=True)
    rows = np.arange(len(starts))
    length = np.array(lengths, np.int64)
    times = Times(
        np.array(starts, np.int64),
        rows + 1,
        offset=np.zeros(len(rows), np.int64),
        length=length if length.any() else None,
        side="start",
        zone=zone,
    )
    power = int(facts.get("powerOfTenMultiplier") or 0)
    cells = np.array([f"{value}e{power}" if value else "" for value in values], object)
    code = facts.get("uom")
    unit = _UNITS.get(code, "m3") if code else entries[0].unit
    return Channel(
        name,
        times,
        cells,
        rows,
        # Gas may be metered in Wh, but is no load.
        ("m3" if _commodity(facts) else unit,),
        status=Status(np.zeros(len(rows), bool), np.array(estimated)),
        counter=_COUNTERS.get(facts.get("accumulationBehaviour", "")),
    )
