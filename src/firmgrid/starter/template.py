"""The text of a first case file."""

import json
import math
import os
import re
import textwrap
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.starter.site import Site
from firmgrid.starter.sources import Source
from firmgrid.text import number, printable

ERROR = 0.1
_MARK = "PLACEHOLDER"
_EXAMPLE_PEAK_KW = 10
_USUAL_PRICE_PER_KWH = 0.2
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
        _grid(peak_kw),
        _tariff(site, folder),
        _economics(),
    )
    return "\n\n".join("\n".join(lines) for lines in tables) + "\n"


def _toml(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    text = json.dumps(value, ensure_ascii=False)
    if re.search("[\ud800-\udfff]", text):
        raise InputError(f"{value!a}: a case file holds only UTF-8 names. Rename the file.")
    return re.sub("[\x7f-\x9f]", lambda match: f"\\u{ord(match[0]):04x}", text)


def _comments(notes: Iterable[str]) -> list[str]:
    plain = (printable(note.replace("`", "")) for note in notes)
    wrapped = (textwrap.wrap(note, 96, break_long_words=False) for note in plain)
    return [f"# {line}" for lines in wrapped for line in lines]


def _placeholder(key: str, value: str | float, meaning: str = "") -> str:
    written = value if isinstance(value, str) else _toml(value)
    return f"{key} = {written}  # {_MARK}{': ' * bool(meaning)}{meaning}"


def _round_up(value: float) -> float:
    """To two digits, and above 0."""
    if value < 0.1:
        return 0.1
    grain = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / grain) * grain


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
    return [f"[{table}]", *_comments(source.notes), *(f"{k} = {_toml(v)}" for k, v in keys.items())]


def _top(site: Site) -> list[str]:
    short = site.timeline.hours <= 49
    currency = site.buy.series.currency if site.buy else None
    return [
        "# Written by `firmgrid init`. It solves as it is, but its answer means little until",
        f"# each {_MARK} holds your own figure. docs/case-file.md explains every key.",
        f"name = {_toml(site.load.path.stem if site.load else 'My site')}",
        f"currency = {_toml(currency)}" if currency else '# currency = "EUR"',
        'policy = "open_loop"  # One schedule, fixed ahead.'
        if short
        else 'policy = "feedback"  # A controller that measures, as long horizons need.',
    ]


def _time(site: Site) -> list[str]:
    timeline, unused = site.timeline, "" if site.own_dates else "# "
    return [
        "[time]",
        *_comments(site.time_notes),
        f"timezone = {_toml(timeline.timezone)}",
        f"{unused}start = {_toml(_moment(timeline.instant(0)))}",
        f"{unused}end = {_toml(_moment(timeline.instant(timeline.steps)))}",
        f"step_minutes = {_toml(timeline.step_minutes)}",
    ]


def _moment(local: pd.Timestamp) -> str:
    """A plain date still holds when the user corrects the zone."""
    return f"{local:%Y-%m-%d}" if f"{local:%H%M%S}" == "000000" else local.isoformat(sep=" ")


def _load(site: Site, folder: Path) -> list[str]:
    error = _placeholder("error", ERROR, f"the plan must hold for {ERROR:.0%} more or less")
    if site.load is None:
        day = f'[{{ from = "08:00", to = "18:00", value = {_EXAMPLE_PEAK_KW} }}]'
        return [
            "[load]",
            '# For a meter export, replace value and periods with file = "meter.csv".',
            _placeholder("value", 4, "kW"),
            _placeholder("periods", day),
            error,
        ]
    lines = [*_signal("load", site.load, folder), error]
    if site.exported:
        lines += [
            "# This meter also records exports, so its imports are not the whole load. For the",
            "# load, put this in place of column, with the generation that the site measured:",
            "# sum = [",
            f"#   {{ column = {_toml(site.load.series.column)} }},",
            f"#   {{ column = {_toml(site.exported)}, scale = -1 }},",
            '#   { file = "generation.csv" },',
            "# ]",
        ]
    return lines


def _pv(source: Source | None, folder: Path, load_peak_kw: float, money: float) -> list[str]:
    if source is None:
        return ["# There is no PV. `firmgrid init --pv FILE` adds it, from PVGIS for example."]
    peak_kw, stated_kw = float(source.values.max()), source.series.rated_kw
    meaning = "the array behind the file"
    rating = _placeholder("rated_kw", _round_up(peak_kw / _PEAK_PER_RATED), f"{meaning}, guessed")
    if stated_kw and peak_kw <= 1.5 * stated_kw:
        rating = f"rated_kw = {_toml(stated_kw)}  # Of {meaning}, as the file states."
    most_kw = _toml(_round_up(3 * load_peak_kw))
    return [
        "[pv]",
        rating,
        _placeholder("capacity_kw", f"{{ min = 0, max = {most_kw} }}", "what the roof can take"),
        _placeholder("cost_per_kw", 1200 * money),
        _placeholder("upkeep_per_kw_year", 15 * money),
        "",
        *_signal("pv.output", source, folder),
        _placeholder("error", ERROR),
    ]


def _battery(peak_kw: float, money: float) -> list[str]:
    most_kwh = _toml(_round_up(10 * peak_kw))
    return [
        "[battery]",
        _placeholder("capacity_kwh", f"{{ min = 0, max = {most_kwh} }}"),
        _placeholder("c_rate", 0.5, "kW for each kWh"),
        _placeholder("cost_per_kwh", 450 * money),
        "soc_min = 0.1",
        'soc_initial = "free"',
        'soc_final = "initial"',
        "charge_efficiency = 0.95",
        "discharge_efficiency = 0.95",
    ]


def _grid(peak_kw: float) -> list[str]:
    limit_kw = _round_up(1.001 * (1 + ERROR) * peak_kw)
    return [
        "[grid]",
        f"# The load peaks at {number(peak_kw)} kW, and these limits leave room for it. Lower them",
        "# to your connection's, and the battery is sized to keep them.",
        _placeholder("import_limit_kw", limit_kw),
        _placeholder("export_limit_kw", limit_kw),
    ]


def _tariff(site: Site, folder: Path) -> list[str]:
    buy = [
        "[tariff.buy]",
        _placeholder("value", _USUAL_PRICE_PER_KWH, "for each kWh"),
        _placeholder("periods", '[{ from = "00:00", to = "06:00", value = 0.12 }]'),
    ]
    if site.buy:
        charges = _placeholder("offset", 0, "add network charges and taxes for each kWh here")
        buy = [*_signal("tariff.buy", site.buy, folder), charges]
    sell = ["[tariff.sell]", _placeholder("value", 0, "what an exported kWh earns")]
    return [*buy, "", *(_signal("tariff.sell", site.sell, folder) if site.sell else sell)]


def _economics() -> list[str]:
    return [
        "[economics]",
        'basis = "lifetime"',
        _placeholder("years", 15),
        _placeholder("discount_rate", 0.05),
    ]
