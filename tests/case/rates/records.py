"""Made-up records of the Utility Rate Database, and a made-up site to bill them on."""

import random
from types import SimpleNamespace

import numpy as np
import pandas as pd

from firmgrid.case.clock_rules import period_values
from firmgrid.case.rates import TariffSpec, build_tariff, price_signals, tariff_holidays
from firmgrid.case.rates.urdb import parse_urdb
from firmgrid.model.billing import bill
from firmgrid.model.timeline import Timeline

# Like SAM's year, it starts on a Monday and has no summer time.
YEAR = Timeline(pd.Timestamp("2018-01-01", tz="UTC"), 60, 8760, "UTC")


def laid_out(spec, record, timeline):
    """A tariff with its notes, its holidays, and its prices unless they come from a file."""
    tariff, notes = build_tariff(spec, record, timeline)
    holidays = tariff_holidays(spec, timeline)
    buy, sell = (
        None if s.value is None else period_values(s.value, s.periods or [], timeline, holidays)
        for s in price_signals(spec, record)
    )
    return SimpleNamespace(
        buy_per_kwh=buy, sell_per_kwh=sell, tariff=tariff, holidays=holidays, notes=notes
    )


def lay(record, timeline=YEAR, **keys):
    keys |= {} if record is None else {"urdb": "rate.json"}
    return laid_out(TariffSpec.model_validate(keys), record and parse_urdb(record), timeline)


def billed(record, net_kw, timeline=YEAR, **keys):
    laid = lay(record, timeline, **keys)
    flow = np.broadcast_to(np.asarray(net_kw, dtype=float), timeline.steps)
    return bill(flow, laid.buy_per_kwh, laid.sell_per_kwh, laid.tariff)


def site_kw(seed):
    """An hourly year of load less PV, which exports more than it imports in some months."""
    draw = random.Random(seed).random
    hour = np.arange(8760)
    noise = np.array([draw() for _ in hour])
    level = np.array([0.5 + draw() for _ in range(12)])[YEAR.month]
    sun = np.maximum(np.sin((hour % 24 - 6) * np.pi / 12), 0) * np.sin(hour * np.pi / 8760)
    return level * (40 + 60 * noise**8) - 250 * draw() * sun


def made_up(seed, net_metering):
    """A record that SAM takes, clear of the differences that docs/tariffs.md lists."""
    rng = random.Random(seed)
    summer = range(rng.randint(3, 5), rng.randint(8, 10))
    record = {"fixedchargefirstmeter": 300 * rng.random(), "fixedchargeunits": "$/month"}
    record |= _energy(rng, summer, net_metering) | _demand(rng, summer)
    if net_metering and rng.random() < 0.5:
        unit, most = rng.choice([("$/month", 5000), ("$/year", 80_000)])
        record |= {"mincharge": most * rng.random(), "minchargeunits": unit}
    return record


def _week(rng, summer, kind):
    """Three periods a season, each of which holds one of the hours at which SAM looks."""
    days = []
    for first in (0, 3):
        rise, peak, fall = rng.randint(6, 11), rng.randint(12, 17), rng.randint(18, 23)
        hours = [0] * rise + [1] * (peak - rise) + [2] * (fall - peak) + [0] * (24 - fall)
        days.append([first + period for period in hours])
    shared = rng.random() < 0.3
    weekdays = [[p % 3 if shared else p for p in days[month in summer]] for month in range(12)]
    weekends = [[day[0]] * 24 for day in weekdays]
    return {f"{kind}weekdayschedule": weekdays, f"{kind}weekendschedule": weekends}


def _limits(rng, most, count):
    return [{"max": limit} for limit in sorted(most * rng.random() for _ in range(count))]


def _energy(rng, summer, net_metering):
    units = {"kWh": 40_000, "kWh daily": 1300, "kWh/kW": 400, "kWh/kW daily": 13}
    unit = rng.choice([*units, "nested"])
    if unit == "nested":
        first, *rest = (tier | {"unit": "kWh/kW"} for tier in [*_limits(rng, 400, 2), {}])
        ladder = [first, *(tier | {"unit": "kWh"} for tier in _limits(rng, 20_000, 3)), *rest]
    else:
        tiers = [*_limits(rng, units[unit], rng.randint(0, 3)), {}]
        ladder = [tier | {"unit": unit} for tier in tiers]
    steps = [[0.1 * rng.random() for _ in ladder] for _ in range(6)]
    week = _week(rng, summer, "energy")
    # Under net billing SAM fills blocks hour by hour, so a month's periods must rise alike.
    steps = steps if net_metering else steps[:1] * 6
    structure = []
    for rates in steps:
        own = {"adj": 0.1 * rng.random(), "sell": 0.05 * rng.random()}
        structure.append([t | own | {"rate": rate} for t, rate in zip(ladder, rates, strict=True)])
    return week | {"energyratestructure": structure}


def _demand(rng, summer):
    def structure(periods):
        ladder = [*_limits(rng, 150, rng.randint(0, 2)), {}]
        return [[tier | {"rate": 20 * rng.random()} for tier in ladder] for _ in range(periods)]

    record = {}
    if rng.random() < 0.7:
        months = [int(month in summer) for month in range(12)]
        record |= {"flatdemandstructure": structure(2), "flatdemandmonths": months}
    if rng.random() < 0.5:
        record |= _week(rng, summer, "demand") | {"demandratestructure": structure(6)}
    if record and rng.random() < 0.6:
        flags = [month in summer for month in range(12)]
        reach = rng.choice([{"lookbackmonths": flags}, {"lookbackrange": rng.randint(11, 12)}])
        record |= reach | {"lookbackpercent": 0.5 + 0.5 * rng.random()}
    return record
