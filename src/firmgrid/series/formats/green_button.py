"""Green Button XML (ESPI): an Atom feed whose entries link blocks of readings to their type."""

import io
from collections import Counter
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from firmgrid.errors import InputError
from firmgrid.series.formats.channels import Channel, Record
from firmgrid.series.time.row_times import Times
from firmgrid.series.time.zones import fixed_zone
from firmgrid.series.types import HOUR

_UNITS = {"72": "Wh", "38": "W", "73": "varh", "71": "VAh", "169": "therm", "42": "m3"}
_FLOWS = {"1": "import", "19": "export", "4": "net"}
_AMERICAN_ZONES = {
    -4: "America/Halifax", -5: "America/New_York", -6: "America/Chicago", -7: "America/Denver",
    -8: "America/Los_Angeles", -9: "America/Anchorage",
}  # fmt: skip


@dataclass
class _Entry:
    links: dict[str, list[str]] = field(default_factory=dict)
    kind: str = ""
    unit: str = ""
    facts: dict[str, str] = field(default_factory=dict)
    readings: list[tuple[int, int, str]] = field(default_factory=list)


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
    element: Element
    for _, element in iterparse(io.StringIO(text)):
        tag, entry = element.tag.rpartition("}")[2], entries[-1]
        if tag == "link":
            entry.links.setdefault(element.get("rel", ""), []).append(element.get("href", ""))
        elif tag == "IntervalReading":
            facts = _leaves(element)
            start, length = int(float(facts.get("start", ""))), int(facts.get("duration", "0"))
            if not 0 <= start < 2**33:
                raise ValueError(f"a reading starts at {start}, which is not seconds since 1970")
            entry.readings.append((start, length, facts.get("value", "")))
            element.clear()
        elif tag in ("ReadingType", "LocalTimeParameters", "MeterReading"):
            entry.kind, entry.facts = tag, _leaves(element)
        elif tag == "unitOfMeasure":
            # Outside the standard, a block may spell out its own unit.
            entry.unit = (element.text or "").strip()
        elif tag == "entry":
            entries.append(_Entry())
            element.clear()
    return entries


def _leaves(element: Element) -> dict[str, str]:
    return {leaf.tag.rpartition("}")[2]: (leaf.text or "").strip() for leaf in element.iter()}


def _streams(entries: list[_Entry]) -> list[tuple[str, dict[str, str], list[_Entry]]]:
    """The name, the reading type and the blocks of each meter reading."""
    types = [entry for entry in entries if entry.kind == "ReadingType"]
    meters = [entry for entry in entries if entry.kind == "MeterReading"]
    groups: dict[int, tuple[dict[str, str], list[_Entry]]] = {}
    # Where links are missing, a block belongs to what came last before it.
    latest = {"ReadingType": types[0] if types else _Entry(), "MeterReading": _Entry()}
    for entry in entries:
        latest[entry.kind] = entry
        if entry.readings:
            meter = next((m for m in meters if _owns(m, entry)), latest["MeterReading"])
            related = set(meter.links.get("related", []))
            linked = (t for t in types if related.intersection(t.links.get("self", [])))
            facts = next(linked, latest["ReadingType"]).facts
            groups.setdefault(id(meter), (facts, []))[1].append(entry)
    seen: Counter[str] = Counter()
    streams = []
    for facts, blocks in groups.values():
        name = _FLOWS.get(facts.get("flowDirection", "1"), "value")
        seen[name] += 1
        streams.append((name if seen[name] == 1 else f"{name} #{seen[name]}", facts, blocks))
    return streams


def _owns(meter: _Entry, block: _Entry) -> bool:
    places = [*block.links.get("up", []), *block.links.get("self", [])]
    homes = [*meter.links.get("self", []), *meter.links.get("related", [])]
    return any(f"{place}/".startswith(f"{home}/") for place in places for home in homes if home)


def _zone(clock: dict[str, str]) -> str:
    offset = int(clock.get("tzOffset") or 0)
    if abs(offset) > 14 * HOUR:
        raise ValueError(f"tzOffset is {offset}")
    summer = int(clock.get("dstOffset") or 0) and offset % HOUR == 0
    return (_AMERICAN_ZONES.get(offset // HOUR) if summer else None) or fixed_zone(offset)


def _channel(name: str, facts: dict[str, str], blocks: list[_Entry], zone: str) -> Channel:
    starts, lengths, values = zip(*(r for block in blocks for r in block.readings), strict=True)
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
    return Channel(name, times, cells, rows, (_UNITS.get(code, "m3") if code else blocks[0].unit,))
