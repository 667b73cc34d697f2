"""What the user's files say about the site: its clock, its dates and its signals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from firmgrid.case.rates import TariffSpec, build_tariff, read_urdb
from firmgrid.case.values.window import local_instant
from firmgrid.errors import InputError
from firmgrid.model.timeline import Timeline
from firmgrid.series import Series, vocabulary
from firmgrid.series.time.align_dates import stand_in_dates
from firmgrid.series.time.zones import fixed_zone, offsets_at, standard_offset, zone_name
from firmgrid.series.types import DAY, HOUR
from firmgrid.series.wording import has_word, quote
from firmgrid.starter.sources import Source, in_zone, laid, read_source
from firmgrid.weather.site_fit import likely_zone

FINEST_STEP_MINUTES = 15
_ADVICE = "Set `timezone` to the site's own."
_EXAMPLE_DAY = pd.Timestamp("2025-06-02", tz="UTC")


@dataclass(frozen=True)
class Site:
    timeline: Timeline
    own_dates: bool
    """Whether the case must state its dates, because the files would give others."""
    load: Source | None
    pv: Source | None
    buy: Source | None
    sell: Source | None
    exported: str | None
    """The load file's column of exports, if it has any: then it comes from a net meter."""
    time_notes: tuple[str, ...]
    record: Path | None = None
    record_notes: tuple[str, ...] = ()


def with_record(site: Site, path: Path) -> Site:
    """The site under a record of the Utility Rate Database, with what its bill will note."""
    record, files = read_urdb(path), {"buy": site.buy, "sell": site.sell}
    given = {key: {"file": str(source.path)} for key, source in files.items() if source}
    spec = TariffSpec.model_validate({"urdb": str(path), **given})
    notes = (note.partition(": ")[2] for note in build_tariff(spec, record, site.timeline)[1])
    return replace(site, record=path, record_notes=(f"The rate is {quote(record.name)}.", *notes))


def survey(
    load: Path | None,
    pv: Callable[[], Source] | None,
    prices: Path | None,
    timezone: str | None,
    reading: Mapping[str, Mapping[str, Any]],
) -> Site:
    """`pv` is called last, so that nothing is fetched for files that cannot be read."""
    free = [
        read_source(load, "load", **reading.get("load", {})) if load else None,
        read_source(prices, "buy", **reading.get("prices", {})) if prices else None,
        pv() if pv else None,
    ]
    zone, notes = _site_zone([source.series for source in free if source], timezone)
    if timezone is None and (sky := free[2]) and sky.array:
        zone, notes = _weather_zone(sky.series, free[:2]) or (zone, notes)
    sources = [source and in_zone(source, zone) for source in free]
    timeline, own_dates, window_notes = _timeline(
        [source.series for source in sources if source], zone
    )
    used, buy, sun = (source and laid(source, timeline) for source in sources)
    sell = _exports(sources[1], zone)
    exported = _exports(sources[0], zone)
    return Site(
        timeline,
        own_dates,
        used,
        sun,
        buy,
        sell and replace(laid(sell, timeline), notes=()),
        exported.series.column if exported and np.nansum(exported.series.values) else None,
        (*notes, *window_notes),
    )


def _exports(source: Source | None, zone: str) -> Source | None:
    """The same file's column for exports, if it has one that can be read."""
    if source is None:
        return None
    shared = {key: value for key, value in source.keys.items() if key not in ("column", "unit")}
    role = "sell" if source.role == "buy" else source.role
    for name in source.series.columns:
        if name != source.series.column and has_word(name, vocabulary.EXPORT):
            try:
                return read_source(source.path, role, zone, column=name, **shared)
            except InputError:
                continue
    return None


def _site_zone(series: list[Series], given: str | None) -> tuple[str, list[str]]:
    if given is not None:
        return _with_a_name(zone_name(given)), []
    for one in series:
        if one.timezone not in (None, "UTC"):
            zone = _with_a_name(str(one.timezone))
            return zone, [f"The time zone follows the clock of {quote(one.file)}. {_ADVICE}"]
    for one in series:
        if one.longitude is not None:
            zone = _with_a_name(fixed_zone(round(one.longitude / 15) * HOUR))
            return zone, [f"The time zone follows the longitude in {quote(one.file)}. {_ADVICE}"]
    return "UTC", [f"No file shows the time zone, so UTC is assumed. {_ADVICE}"]


def _weather_zone(weather: Series, others: list[Source | None]) -> tuple[str, list[str]] | None:
    """The sun keeps its instants, so a zone that is only guessed must give way to its place."""
    series = [source.series for source in others if source]
    if any(one.timezone not in (None, "UTC") and "timezone" not in one.guessed for one in series):
        return None
    assert weather.place is not None
    stated = None if weather.timezone == "UTC" else standard_offset(str(weather.timezone), 0)
    zone = likely_zone(weather.place, stated)
    note = f"The time zone is guessed from the place of {quote(weather.file)}. {_ADVICE}"
    return (zone, [note]) if zone else None


def _with_a_name(zone: str) -> str:
    """A case needs an IANA name, also for a fixed offset."""
    if not zone.startswith(("UTC+", "UTC-")):
        return zone
    year = round(_EXAMPLE_DAY.timestamp()) + np.arange(4) * 91 * DAY
    offset = standard_offset(zone, year[0])
    if offset % HOUR == 0 and offset >= -12 * HOUR:
        # These names count hours west of Greenwich.
        return f"Etc/GMT{-offset // HOUR:+}"
    names = sorted(name for name in available_timezones() if "/" in name)
    return next((name for name in names if (offsets_at(year, name) == offset).all()), "UTC")


def _timeline(series: list[Series], zone: str) -> tuple[Timeline, bool, list[str]]:
    """The dates of the first file that has any, and at most its last year."""
    minutes = min((one.step_minutes for one in series), default=60)
    minutes = min(max(minutes, FINEST_STEP_MINUTES), 60)
    dated = [(one.start, one.end) for one in series if one.start and one.end]
    typical = [stand_in_dates(one, zone) for one in series if not one.start and one.seconds > DAY]
    notes = [] if dated else ["No file has dates, so these are stand-ins."]
    example = _midnight(_EXAMPLE_DAY + pd.Timedelta(hours=12), zone)
    start, end = next(iter(dated + typical), (example, example + pd.Timedelta(days=1)))
    too_long = end - start > pd.Timedelta(days=366, hours=1)
    if too_long:
        end = _midnight(end, zone)
        start = _midnight(end - pd.Timedelta(days=364, hours=12), zone)
        notes.append("The last 365 days are used, so that each season counts once.")
    minutes = min(minutes, (end - start).total_seconds() / 60)
    steps = int((end - start).total_seconds() // round(minutes * 60))
    return Timeline(start, minutes, steps, zone), too_long or not dated, notes


def _midnight(instant: pd.Timestamp, zone: str) -> pd.Timestamp:
    day = instant.tz_convert(zone).tz_localize(None).floor("D")
    return local_instant(day, zone)
