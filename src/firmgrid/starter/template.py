"""The text of a first case file."""

import math
import os
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from firmgrid.case.reading.placeholders import MARK, round_up
from firmgrid.case.values.load_risk import summed_changes
from firmgrid.case.values.signals import Term
from firmgrid.risk import Evidence
from firmgrid.starter import extras
from firmgrid.starter.lines import comments, placeholder, toml
from firmgrid.starter.site import Site
from firmgrid.starter.sources import Source
from firmgrid.text import number

ERROR = RISK = 0.1
_EXAMPLE_BASE_KW, _EXAMPLE_PEAK_KW = 4, 10
_USUAL_PRICE_PER_KWH = 0.2
_MOST_PV_PER_PEAK = 3
# An array's highest output is about this share of its rating.
_PEAK_PER_RATED = 0.85


def case_text(site: Site, folder: Path) -> str:
    peak_kw = float(np.abs(site.load.values).max()) if site.load else _EXAMPLE_PEAK_KW
    money = _money_scale(site)
    tables = (
        _top(site),
        _time(site),
        _load(site, folder),
        _pv(site.pv, folder, peak_kw, money),
        _battery(peak_kw, money),
        _grid(peak_kw, _load_error(site)),
        extras.island(peak_kw, money),
        _tariff(site, folder),
        _economics(),
        *extras.further_blocks(peak_kw, _pv_share(site, peak_kw), money),
    )
    return "\n\n".join("\n".join(lines) for lines in tables) + "\n"


def _money_scale(site: Site) -> float:
    """The placeholders suit euros or dollars. Prices in yen or crowns call for more."""
    mean = float(np.abs(site.buy.values).mean()) if site.buy else 0.0
    return 10.0 ** round(math.log10(max(mean / _USUAL_PRICE_PER_KWH, 1)))


def _relative(path: Path, folder: Path) -> str:
    """From the case's folder if the two share a folder, so that they can move together."""
    with suppress(ValueError):
        shared = Path(os.path.commonpath([path.resolve(), folder.resolve()]))
        if len(shared.parts) > 1:
            return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    return path.resolve().as_posix()


def _signal(table: str, source: Source, folder: Path) -> list[str]:
    keys = {"file": _relative(source.path, folder)} | source.keys
    return [f"[{table}]", *comments(source.notes), *(f"{k} = {toml(v)}" for k, v in keys.items())]


def _top(site: Site) -> list[str]:
    short = site.timeline.hours <= 49
    currency = site.buy.series.currency if site.buy else "USD" if site.record else None
    return [
        "# Written by `firmgrid init`. It solves as it is, but its answer is a draft until each",
        f"# {MARK} holds your own figure. The code in brackets tells whether it does; to keep",
        "# a figure as it is, delete its comment. The manual's case-file.md explains every key,",
        "# and `firmgrid --help` says where the manual is.",
        f"name = {toml(site.load.path.stem if site.load else 'My site')}",
        f"currency = {toml(currency)}" if currency else '# currency = "EUR"',
        '# policy = "open_loop"  # One schedule, fixed ahead: the default if there is no outage.'
        if short
        else 'policy = "feedback"  # A controller that measures, as long horizons need.',
    ]


def _time(site: Site) -> list[str]:
    timeline, unused = site.timeline, "" if site.own_dates else "# "
    return [
        "[time]",
        *comments(site.time_notes),
        f"timezone = {toml(timeline.timezone)}",
        f"{unused}start = {toml(_moment(timeline.instant(0)))}",
        f"{unused}end = {toml(_moment(timeline.instant(timeline.steps)))}",
        f"step_minutes = {toml(timeline.step_minutes)}",
    ]


def _moment(local: pd.Timestamp) -> str:
    """A plain date still holds when the user corrects the zone."""
    return f"{local:%Y-%m-%d}" if f"{local:%H%M%S}" == "000000" else local.isoformat(sep=" ")


def _load(site: Site, folder: Path) -> list[str]:
    risk = placeholder("risk", RISK, "the accepted chance that next year needs more")
    if site.load is None:
        day = f'[{{ from = "08:00", to = "18:00", value = {_EXAMPLE_PEAK_KW} }}]'
        return [
            "[load]",
            '# For a meter export, replace value and periods with file = "meter.csv".',
            placeholder("value", _EXAMPLE_BASE_KW, "kW"),
            placeholder("periods", day),
            risk,
        ]
    lines = [*_signal("load", site.load, folder), risk]
    if site.exported:
        lines += [
            "# This meter also records exports, so its imports are not the whole load. For the",
            "# load, put this in place of column, with the generation that the site measured:",
            "# sum = [",
            f"#   {{ column = {toml(site.load.series.column)} }},",
            f"#   {{ column = {toml(site.exported)}, scale = -1 }},",
            '#   { file = "generation.csv" },',
            "# ]",
        ]
    return lines


def _pv(source: Source | None, folder: Path, load_peak_kw: float, money: float) -> list[str]:
    if source is None:
        return ["# There is no PV. `firmgrid init` adds it with --pv, --weather or --location."]
    rated_kw, meaning = _rated_kw(source), "the array behind the file"
    rating = placeholder("rated_kw", rated_kw, f"{meaning}, guessed")
    if rated_kw == source.series.rated_kw:
        rating = f"rated_kw = {toml(rated_kw)}  # Of {meaning}, as the file states."
    most_kw = toml(round_up(_MOST_PV_PER_PEAK * load_peak_kw))
    return [
        "[pv]",
        *([] if source.array else [rating]),
        placeholder("capacity_kw", f"{{ min = 0, max = {most_kw} }}", "what the roof can take"),
        placeholder("cost_per_kw", 1200 * money),
        placeholder("upkeep_per_kw_year", 15 * money),
        "",
        *(_weather(source, folder) if source.array else _signal("pv.output", source, folder)),
        placeholder("error", ERROR),
    ]


def _weather(source: Source, folder: Path) -> list[str]:
    named = {} if "latitude" in source.keys else {"weather": _relative(source.path, folder)}
    array = source.array or {}
    return [
        "[pv.output]",
        *comments(source.notes),
        *(f"{key} = {toml(value)}" for key, value in (named | source.keys).items()),
        placeholder("tilt", array["tilt"], "degrees from the horizontal"),
        placeholder("azimuth", array["azimuth"], "0 is north, 90 east and 180 south"),
        *(f"{key} = {toml(array[key])}" for key in ("dc_ac_ratio", "losses")),
    ]


def _rated_kw(pv: Source) -> float:
    """As the file states, unless its own values belie that."""
    peak_kw, stated_kw = float(pv.values.max()), pv.series.rated_kw
    if stated_kw and peak_kw <= 1.5 * stated_kw:
        return stated_kw
    return round_up(peak_kw / _PEAK_PER_RATED)


def _pv_share(site: Site, peak_kw: float) -> float:
    """The part of the load that the largest PV can serve at the least, with no battery."""
    if site.pv is None:
        return 0.0
    most_kw = site.pv.values * _MOST_PV_PER_PEAK * peak_kw / _rated_kw(site.pv)
    load_kw = np.maximum(site.load.values if site.load else _EXAMPLE_BASE_KW, 0)
    mean_kw = float(np.mean(load_kw)) if site.load else peak_kw
    return float(np.clip(most_kw, 0, load_kw).mean()) / (mean_kw or 1.0)


def _battery(peak_kw: float, money: float) -> list[str]:
    most_kwh = toml(round_up(10 * peak_kw))
    return [
        "[battery]",
        placeholder("capacity_kwh", f"{{ min = 0, max = {most_kwh} }}"),
        placeholder("c_rate", 0.5, "kW for each kWh"),
        placeholder("cost_per_kwh", 450 * money),
        placeholder("life_years", 12, "then it is bought again"),
        placeholder("ageing", "{ end_capacity = 0.7 }", "what the warranty leaves by then"),
        "soc_min = 0.1",
        'soc_initial = "free"',
        'soc_final = "initial"',
        "charge_efficiency = 0.95",
        "discharge_efficiency = 0.95",
    ]


def _load_error(site: Site) -> float:
    """At least the range that `RISK` will give, with a battery that has a `c_rate`."""
    mean_kw = float(np.abs(site.load.values).mean()) if site.load else _EXAMPLE_BASE_KW
    terms = [Term(site.load.series, 1.0, None)] if site.load else []
    changes = summed_changes(terms, 0.0, site.timeline)
    return Evidence("energy", site.timeline.hours / 24, mean_kw, changes).error(RISK)


def _grid(peak_kw: float, error: float) -> list[str]:
    limit_kw = round_up(1.001 * (1 + error) * peak_kw)
    return [
        "[grid]",
        f"# The load peaks at {number(peak_kw)} kW, and these limits leave room for it. Lower them",
        "# to your connection's, and the battery is sized to keep them.",
        placeholder("import_limit_kw", limit_kw),
        placeholder("export_limit_kw", limit_kw),
    ]


def _record(site: Site, path: Path, folder: Path) -> list[str]:
    lines = [
        "[tariff]",
        *comments(site.record_notes),
        f"urdb = {toml(_relative(path, folder))}",
        *["# sell = 0.04  # What an exported kWh earns, if not the record's price."]
        * (not site.sell),
        "# net_metering = true  # If exported kWh offset imported ones.",
        '# holidays = "US"  # Or the dates that the utility bills as weekends.',
    ]
    for key, source in (("buy", site.buy), ("sell", site.sell)):
        lines += ["", *_signal(f"tariff.{key}", source, folder)] if source else []
    return lines


def _tariff(site: Site, folder: Path) -> list[str]:
    if site.record:
        return _record(site, site.record, folder)
    buy = [
        "[tariff.buy]",
        placeholder("value", _USUAL_PRICE_PER_KWH, "for each kWh"),
        placeholder("periods", '[{ from = "00:00", to = "06:00", value = 0.12 }]'),
    ]
    if site.buy:
        charges = placeholder("offset", 0, "add network charges and taxes for each kWh here")
        buy = [*_signal("tariff.buy", site.buy, folder), charges]
    sell = ["[tariff.sell]", placeholder("value", 0, "what an exported kWh earns")]
    return [*buy, "", *(_signal("tariff.sell", site.sell, folder) if site.sell else sell)]


def _economics() -> list[str]:
    return [
        "[economics]",
        'basis = "lifetime"',
        placeholder("years", 15),
        placeholder("discount_rate", 0.05),
    ]
