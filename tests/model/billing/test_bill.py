import json
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from firmgrid.errors import InputError
from firmgrid.model.billing import (
    DemandBlock,
    DemandCharge,
    EnergyBlock,
    Period,
    Ratchet,
    Tariff,
    bill,
    calendar,
    measure,
)
from firmgrid.model.billing.stored import from_stored, to_stored
from firmgrid.model.timeline import Timeline
from tests.case.rates.records import lay, made_up, site_kw


def span(start, end, minutes=1440, zone="UTC"):
    first, stop = (pd.Timestamp(moment, tz=zone).tz_convert("UTC") for moment in (start, end))
    return Timeline(first, minutes, (stop - first) // pd.Timedelta(minutes=minutes), zone)


def tariff_on(timeline, per_kw=None, ratchet=None, **rules):
    applies = np.full(timeline.steps, True)
    demand = (DemandCharge((DemandBlock(per_kw),), applies, ratchet),) if per_kw else ()
    return replace(Tariff.plain(timeline, demand), **rules)


def kwh_on(timeline, **days):
    """A flow at daily steps, from names such as d20250131."""
    flow = np.zeros(timeline.steps)
    for name, kwh in days.items():
        flow[timeline.wall_clock.get_loc(pd.Timestamp(name[1:]))] = kwh / 24
    return flow


def test_a_part_month_is_pro_rata_in_every_part():
    blocks = (EnergyBlock(0, up_to_kwh=280), EnergyBlock(1))
    rules = {"fixed_per_month": 8, "fixed_per_day": 1, "minimum_per_month": 1000}
    tariff = tariff_on(span("2025-02-08", "2025-02-15"), 40, periods=(Period(blocks),), **rules)
    found = bill(np.ones(7), 0.5, 0, tariff)
    assert np.ravel(found) == pytest.approx([84 + 98, 10, 9, 250 - 201])


def test_a_day_of_23_hours_is_a_day_and_its_month_is_whole():
    timeline = span("2025-03-01", "2025-04-03", 60, "Europe/Berlin")
    tariff = tariff_on(timeline, fixed_per_month=30, fixed_per_day=1)
    assert bill(np.zeros(timeline.steps), 0, 0, tariff).fixed.tolist() == [61, 4]
    assert tariff.months.names == ("2025-03", "2025-04")
    assert tariff.window(29 * 24, 30 * 24 - 1).months.days.tolist() == [1]


def test_a_credit_is_topped_up_only_if_there_is_a_minimum():
    timeline, flow = span("2025-02-01", "2025-03-01"), -np.ones(28)
    assert bill(flow, 1, 0.5, tariff_on(timeline)).total == -336
    assert bill(flow, 1, 0.5, tariff_on(timeline, minimum_per_month=5)).total == 5


@pytest.mark.parametrize(
    ("start", "end", "paid"),
    [
        ("2025-01-01", "2026-01-01", {11: 1080}),
        ("2025-07-15", "2026-07-15", {12: 1080}),
        ("2025-01-01", "2026-04-01", {11: 1080, 14: 270}),
    ],
)
def test_a_yearly_minimum_follows_the_monthly_ones(start, end, paid):
    tariff = tariff_on(span(start, end), minimum_per_month=10, minimum_per_year=1200)
    extra = bill(np.zeros(tariff.timeline.steps), 0, 0, tariff).minimum - 10 * tariff.months.share
    assert extra == pytest.approx([paid.get(month, 0) for month in range(len(extra))])


@pytest.mark.parametrize(
    ("end", "ratchet", "billed_kw"),
    [
        ("2025-06-01", Ratchet(0.5), [1, 1, 10, 5, 5]),
        ("2026-01-01", Ratchet(0.5), [5, 5, 10] + [5] * 9),
        ("2026-01-01", Ratchet(0.5, 10), [5, 1, 10] + [5] * 9),
        ("2026-01-01", Ratchet(0.5, months=(4,)), [1, 1, 10] + [1] * 9),
        ("2026-06-01", Ratchet(0.5), [5, 5, 10] + [5] * 11 + [1] * 3),
    ],
)
def test_a_ratchet_wraps_only_round_a_whole_year(end, ratchet, billed_kw):
    timeline = span("2025-01-01", end)
    flow = np.where(timeline.month == 2, 10.0, 1.0)
    assert bill(flow, 0, 0, tariff_on(timeline, 1, ratchet)).demand.tolist() == billed_kw


def test_a_peak_in_the_last_days_of_a_split_year_binds_the_rest():
    timeline = span("2025-07-15", "2026-07-15")
    flow = kwh_on(timeline, d20260705=240)
    assert bill(flow, 0, 0, tariff_on(timeline, 1, Ratchet(0.5))).demand[1:12].tolist() == [5] * 11


@pytest.mark.parametrize(
    ("start", "end", "total"),
    [
        ("2025-01-01", "2026-01-01", 0),
        ("2025-07-01", "2026-07-01", 10),
        ("2025-07-15", "2026-07-15", 10),
        ("2025-07-01", "2026-09-01", 40),
    ],
)
def test_credits_roll_on_until_december_and_round_a_whole_year(start, end, total):
    timeline = span(start, end)
    days = {"d20250901": 30, "d20251101": -100, "d20260201": 10, "d20260501": -50}
    if start == "2025-01-01":
        days = {"d20250501": -50, "d20250901": 30}
    found = bill(kwh_on(timeline, **days), 1, 9, tariff_on(timeline, net_metering=True))
    assert found.total == pytest.approx(total)


@pytest.mark.parametrize("start", ["2025-02-01", "2025-07-15", "2025-12-15"])
def test_a_year_is_netted_alike_wherever_it_starts(start):
    timeline = span(start, start.replace("2025", "2026"))
    clock = timeline.wall_clock
    flow = np.where(clock.month < 4, 1.0, np.where(clock.day < 15, -3.0, 1.0))
    found = bill(flow, 1, 0, tariff_on(timeline, net_metering=True))
    assert found.total == pytest.approx(90 * 24)


@pytest.mark.parametrize(
    ("start", "step", "interval", "zone"),
    [
        ("2025-01-31 20:05", 5, 15, "UTC"),
        ("2025-01-10 00:03", 10, 15, "UTC"),
        ("2025-01-10 00:15", 15, 60, "Asia/Kathmandu"),
        ("2025-10-26 00:00", 15, 60, "Europe/Berlin"),
        ("2025-03-30 00:00", 20, 30, "Europe/Berlin"),
    ],
)
def test_demand_is_averaged_by_the_clock(start, step, interval, zone):
    timeline = Timeline(pd.Timestamp(start, tz=zone).tz_convert("UTC"), step, 60, zone)
    flows = np.random.default_rng(step).normal(1, 2, (30, 60))
    by_interval = defaultdict(list)
    for minute, at in enumerate(replace(timeline, step_minutes=1, steps=60 * step).local):
        label = at.month, at.day, at.utcoffset(), (60 * at.hour + at.minute) // interval
        by_interval[label].append(np.maximum(flows[:, minute // step], 0))
    peaks = [
        np.max([np.mean(kw, axis=0) for label, kw in by_interval.items() if label[0] == month], 0)
        for month in sorted({label[0] for label in by_interval})
    ]
    found = measure(flows, 0, 0, tariff_on(timeline, 1, demand_minutes=interval)).peak_kw
    assert found[..., 0] == pytest.approx(np.transpose(peaks))


def test_an_interval_counts_if_half_of_it_is_in_the_window():
    applies = np.array([0, 0, 1, 1, 1, 0], dtype=bool)
    demand = (DemandCharge((DemandBlock(1),), applies),)
    timeline = span("2025-01-01", "2025-01-01 00:30", 5)
    tariff = tariff_on(timeline, demand=demand, demand_minutes=15)
    assert measure(np.array([9.0, 9, 9, 1, 2, 6]), 0, 0, tariff).peak_kw == pytest.approx(3)
    assert tariff.demand_groups.members(0, 0).tolist() == [1]


def test_steps_may_differ_in_length(monkeypatch):
    timeline = span("2025-02-01", "2025-02-01 00:30", 10)
    vars(timeline)["wall_clock"] = timeline.wall_clock + pd.to_timedelta([5, 0, 0], unit="min")
    for module in (calendar.__name__, Tariff.__module__):
        monkeypatch.setattr(f"{module}.step_hours", lambda _: np.array([5, 10, 10]) / 60)
    tariff = tariff_on(timeline, 1, demand_minutes=30, fixed_per_month=28 * 1440)
    found = bill(np.array([12.0, 6, 3]), 2, 0, tariff)
    assert np.ravel(found) == pytest.approx([5, 6 * 25 / 28 / 1440, 25, 0])


@pytest.mark.parametrize("seed", range(6))
def test_many_paths_at_once_and_through_storage(seed):
    netted = bool(seed % 2)
    laid = lay(made_up(seed, netted), net_metering=netted, demand_minutes=120)
    flows = np.array([site_kw(0), site_kw(1)])
    buy = laid.buy_per_kwh * np.array([1, 2, 3])[:, None, None]
    rules, columns = to_stored(laid.tariff)
    assert {column.dtype.kind for column in columns.values()} == {"i"}
    text = json.dumps(rules, allow_nan=False)
    together = bill(flows, buy, 0.02, from_stored(laid.tariff.timeline, json.loads(text), columns))
    assert np.shape(together) == (4, 3, 2, 12)
    for price, path in np.ndindex(3, 2):
        alone = np.array(bill(flows[path], buy[price, 0], 0.02, laid.tariff))
        assert np.array(together)[:, price, path] == pytest.approx(alone)


def test_a_window_is_billed_like_a_tariff_laid_on_it():
    record, flow = made_up(4, False), site_kw(4)[3000:4500]
    whole = lay(record)
    part = lay(record, whole.tariff.timeline.window(3000, 4500))
    cut = bill(flow, whole.buy_per_kwh[3000:4500], 0, whole.tariff.window(3000, 4500))
    assert np.array(cut) == pytest.approx(np.array(bill(flow, part.buy_per_kwh, 0, part.tariff)))
    assert cut.demand.all()


@pytest.mark.parametrize(
    "damage",
    [
        {"periods": []},
        {"periods": [{"blocks": [{"extra_per_kwh": None}], "heirs": []}]},
        {"periods": [{"blocks": [], "heirs": [1] * 12}]},
        {"demand": [{}]},
        {"fixed_per_day": "1"},
        {"block_demand": 3},
        {"levy": 1},
    ],
)
def test_a_damaged_store_is_refused(damage):
    tariff = tariff_on(span("2025-01-01", "2025-01-03"), 1)
    rules, columns = to_stored(tariff)
    with pytest.raises(InputError, match="damaged"):
        from_stored(tariff.timeline, rules | damage, columns)
