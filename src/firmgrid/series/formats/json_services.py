"""What well-known services mean by their fields, where their JSON does not say."""

import re
from dataclasses import replace

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.series.formats.channels import Channel
from firmgrid.series.formats.json_tables import Piece
from firmgrid.series.formats.table import Column
from firmgrid.series.time.row_times import Times
from firmgrid.series.time.spacing import commonest
from firmgrid.series.types import DAY, HOUR

# A field, a field or key that must stand near it, and its unit.
_UNITS = (
    (r"pv_estimate\d*|pv_power_rooftop\d*", "", "kW"),  # Solcast
    ("enwh", "", "Wh"),  # Enphase
    ("powr", "", "W"),
    (r"EnergyReal_\w+", "", "Wh"),  # Fronius
    (r"PowerReal_\w+", "", "W"),
    ("value_(?:inc|exc)_vat", "", "p/kWh"),  # Octopus
    ("consumption", "interval_start", "kWh"),
    ("total|energy|tax", "startsAt", "price per kWh"),  # Tibber
    ("consumption|production", "nodes", "kWh"),
    ("perKwh|spotPerKwh", "nemTime", "c/kWh"),  # Amber
    ("data", "production_types", "MW"),  # Energy-Charts
    ("forecast_values", "unix_seconds", "MW"),
    ("ac|dc", "outputs", "W"),  # PVWatts
)
_SPARE = r"watts|watt_hours(?:_day)?|spotPerKwh|today|tomorrow|attributes .*"
"""Fields that repeat another, or are only part of it."""
_MEAN_OF_THE_HOUR_BEFORE = r"\w+_(?:radiation|irradiance)"
"""Open-Meteo's fields, unless they end in _instant."""
_LONGEST_HALF_NIGHT = 11 * HOUR


def known_unit(field: str, piece: Piece) -> str | None:
    near = {"", *piece.columns, *piece.path}
    field = piece.path[-1] if field == "Values" and piece.path else field
    return next((u for name, by, u in _UNITS if by in near and re.fullmatch(name, field)), None)


def as_the_service_means(channel: Channel, piece: Piece) -> Channel:
    field = channel.remarks[0]
    tibber_part = field in ("energy", "tax") and {"startsAt", "total"} <= set(piece.columns)
    channel = replace(channel, spare=tibber_part or bool(re.fullmatch(_SPARE, field)))
    facts = {key[-1].split()[-1]: text for key, text in piece.facts.items() if key[-1].strip()}
    if field == "watt_hours" or (
        field == "state" and facts.get("state_class") == "total_increasing"
    ):
        channel = replace(channel, counter=True)
    weather = "utc_offset_seconds" in facts and re.fullmatch(_MEAN_OF_THE_HOUR_BEFORE, field)
    if weather or field == "watt_hours_period":
        channel = replace(channel, times=replace(channel.times, side="end"))
    if field in ("watts", "watt_hours_period", "watt_hours", "result"):
        return _from_sunrise_to_sunset(channel, field)
    return channel


def _from_sunrise_to_sunset(channel: Channel, field: str) -> Channel:
    """Forecast.Solar lists sunrise, each whole step of daylight, and sunset. Its watts are
    samples, and its energy is that since the row before."""
    times = channel.times.take(channel.rows)
    offset = np.zeros(len(times.wall), np.int64) if times.offset is None else times.offset
    order = np.argsort(times.wall - offset)
    at, offset = (times.wall - offset)[order], offset[order]
    numbers = Column("", channel.own_cells).floats[order]
    step = commonest(np.diff(at)) if len(at) > 3 else 0
    if step not in (900, 1800, HOUR) or np.isnan(numbers).any() or np.ptp(at) > 400 * DAY:
        return channel
    if field == "result":
        # One field alone, without its name.
        rising = np.count_nonzero(np.diff(numbers) < 0) <= np.ptp(at) // DAY
        field = "watts" if not numbers[-1] else "watt_hours" if rising else "watt_hours_period"
    off_step = (at + offset) % step != 0
    if not off_step.any() or off_step.mean() > 0.5 or (numbers[0] and field != "watt_hours_period"):
        return channel
    edges = _edges(at + offset[0], step, dawn=not numbers[0], dusk=bool(off_step[-1])) - offset[0]
    running = np.interp(edges, at, np.append(0, np.cumsum(_amounts(at, numbers, field, step))))
    own = offset[np.clip(np.searchsorted(at, edges[:-1]), 0, len(at) - 1)]
    rows = np.arange(len(own))
    steps = Times(
        edges[:-1] + own,
        rows + 1,
        offset=None if times.offset is None else own,
        length=np.full(len(own), step),
        zone=times.zone,
    )
    cells = np.array([f"{value:.6f}" for value in np.diff(running)], object)
    remarks = (*channel.remarks, "W" if field == "watts" else "Wh")
    return replace(
        channel, times=steps, cells=cells, rows=rows, remarks=remarks, counter=False, status=None
    )


def _edges(wall: Ints, step: int, dawn: bool, dusk: bool) -> Ints:
    """The steps that hold the rows, and the dark hours of their first and last day."""
    first = DAY if dawn and wall[0] % DAY <= _LONGEST_HALF_NIGHT else step
    last = DAY if dusk and -wall[-1] % DAY <= _LONGEST_HALF_NIGHT else step
    return np.arange(wall[0] // first * first, -(-wall[-1] // last) * last + 1, step)


def _amounts(at: Ints, numbers: Floats, field: str, step: int) -> Floats:
    """From each row to the next, in units that add up to the value of a step."""
    if field == "watt_hours_period":
        return numbers[1:]
    if field == "watt_hours":
        return np.maximum(np.diff(numbers), 0)
    return np.asarray((numbers[1:] + numbers[:-1]) / 2 * np.diff(at) / step)
