"""The keys of the `tariff` table, alone and beside a record."""

import datetime as dt
import tomllib

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from firmgrid.case.rates import TariffSpec
from firmgrid.case.schema import tariff as schema
from firmgrid.case.schema.fields import Table
from firmgrid.model.timeline import Timeline
from tests.case.rates.records import YEAR, billed, lay
from tests.shared import ROOT

# From Wednesday 24 December 2025, with a step at each noon and midnight.
CHRISTMAS = Timeline(pd.Timestamp("2025-12-23 23:00", tz="UTC"), 720, 10, "Europe/Berlin")
RECORD = {
    "energyratestructure": [
        [{"rate": 0.1, "max": 100, "sell": 0.02}, {"rate": 0.2, "sell": 0.02}],
        [{"rate": 0.05}],
    ],
    "energyweekdayschedule": [[0] * 24] * 12,
    "energyweekendschedule": [[1] * 24] * 12,
    "flatdemandstructure": [[{"rate": 10}]],
    "flatdemandunit": "kVA",
    "fixedchargefirstmeter": 1,
    "fixedchargeunits": "$/day",
}


def keys(text):
    return tomllib.loads(text.replace("; ", "\n"))


@pytest.mark.parametrize(
    ("text", "january", "july"),
    [
        ("tiers = [{up_to_kwh = 500, per_kwh = 0.1}, {per_kwh = 0.2}]", 98.8, 98.8),
        ("buy = 0.1; tiers = [{up_to_kwh = 500}, {per_kwh = 0.2}]", 98.8, 98.8),
        ("buy = 0.2; tiers = [{up_to_kwh = 500, extra_per_kwh = -0.1}, {}]", 98.8, 98.8),
        ("tiers = [{up_to_kwh_per_day = 10, per_kwh = 0.1}, {per_kwh = 0}]", 31, 31),
        ("tiers = [{up_to_kwh_per_kw = 200, per_kwh = 0.1}, {per_kwh = 0}]", 20, 20),
        ("tiers = [{up_to_kwh = 44, per_kwh = 1, months = [7]}, {per_kwh = 0.1}]", 74.4, 114),
        ("buy = 0.1; tiers = {extra_per_kwh = 0.1, months = [7]}", 74.4, 148.8),
        ("buy = 0; fixed_per_month = 5; fixed_per_day = 1", 36, 36),
        ("buy = 0.1; minimum_per_month = 80", 80, 80),
        ("buy = 0; demand = {per_kw_month = 7, months = [7]}", 0, 7),
        ("buy = 0; demand.tiers = [{up_to_kw = 0.25, per_kw_month = 0}, {per_kw_month = 8}]", 6, 6),
    ],
)
def test_one_kw_all_year(text, january, july):
    assert billed(None, 1, **keys(text)).by_month[[0, 6]] == pytest.approx([january, july])


def test_a_summer_peak_sets_a_winter_charge():
    flow = np.where(YEAR.month == 6, 10.0, 1.0)
    demand = {"per_kw_month": 1, "months": [1, 12], "ratchet": 0.8}
    assert billed(None, flow, buy=0, demand=demand).demand.tolist() == [8] + [0] * 10 + [8]
    demand["ratchet"] = {"share": 0.8, "lookback_months": 5}
    assert billed(None, flow, buy=0, demand=demand).demand.tolist() == [1] + [0] * 10 + [8]


def test_net_metering_keeps_prices_apart_and_follows_a_season():
    day = {"from": "08:00", "to": "20:00"}
    periods = [day | {"value": 0.3}, day | {"value": 0.5, "months": [2]}]
    flow = np.zeros(8760)
    flow[[0, 12, 744, 756, 1428]] = 4, -10, 1, 7, 5
    found = billed(None, flow, buy={"value": 0.1, "periods": periods}, net_metering=True)
    assert found.energy[:3] == pytest.approx([0.4, 0.1, 0.6])


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ("weekdays", [1, 0, 1, 0, 0]),
        ("holidays", [0, 1, 0, 1, 0]),
        ("weekends", [0, 0, 0, 1, 1]),
        ("all", [1, 1, 1, 1, 1]),
        (["thu", "sat"], [0, 0, 0, 1, 0]),
        (["weekends", "holidays"], [0, 1, 0, 1, 1]),
    ],
)
def test_a_holiday_is_no_weekday(days, expected):
    laid = lay(
        None,
        CHRISTMAS,
        buy={"value": 0, "periods": [{"days": days, "value": 1}]},
        demand=[{"days": days, "per_kw_month": 1}],
        holidays=["2025-12-25", dt.date(2025, 12, 27)],
    )
    assert laid.buy_per_kwh.tolist() == np.repeat(expected, 2).tolist()
    assert laid.tariff.demand[0].applies.tolist() == np.repeat(expected, 2).tolist()


def test_holidays_come_from_a_country_or_a_region():
    epiphany, extra = dt.date(2018, 1, 6), dt.date(2018, 12, 24)
    assert epiphany not in lay(None, buy=0, holidays="DE").holidays
    assert {epiphany, extra} < lay(None, buy=0, holidays=["de-by", extra]).holidays
    assert "None falls in 2018" in lay(None, buy=0, holidays="2017-12-25").notes[0]


def test_a_holiday_has_the_weekend_rates_of_a_record():
    prices = lay(RECORD, CHRISTMAS, holidays="US").buy_per_kwh
    assert prices[::2].tolist() == [0.1, 0.05, 0.1, 0.05, 0.05]


@pytest.mark.parametrize(
    ("text", "parts", "replaced"),
    [
        ("", (552 * (0.2 - 10 / 744) + 9.6, 10, 31, 0), 0),
        ("buy = 0.5", (372, 10, 31, 0), 2),
        ("tiers = []", (64.8, 10, 31, 0), 1),
        ("tiers = [{up_to_kwh = 700}, {extra_per_kwh = 1}]", (108.8, 10, 31, 0), 1),
        ("tiers = {per_kwh = 1}; demand = []", (744, 0, 31, 0), 3),
        ("buy = 0; demand = {per_kw_month = 3}; fixed_per_month = 4", (0, 3, 4, 0), 4),
        ("buy = 0; minimum_per_month = 50", (0, 10, 31, 9), 2),
    ],
)
def test_keys_replace_the_parts_of_a_record_or_add_to_it(text, parts, replaced):
    assert np.array(billed(RECORD, 1, **keys(text)))[:, 0] == pytest.approx(parts)
    notes = " ".join(lay(RECORD, **keys(text)).notes)
    assert notes.count("This replaces") == replaced
    assert ("kVA" in notes) == ("demand" not in text)


def test_a_price_from_a_file_is_left_to_its_reader():
    laid = lay(RECORD, buy={"file": "spot.csv"}, net_metering=True)
    assert laid.buy_per_kwh is None
    assert laid.sell_per_kwh[0] == 0.02
    assert "mean of the price series" in laid.notes[-1]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("demand_minutes = 15; demand = {per_kw_month = 1}", "steps last 720"),
        ("demand = {per_kw_month = 1, ratchet = 0.5}", "only the case's 1 month"),
        ("net_metering = true; sell = 0.1", "not paid under net metering"),
        ("net_metering = true", "not whole years"),
        ('holidays = "DE"', "holds 2 holidays"),
    ],
)
def test_cautions(text, said):
    assert said in " ".join(lay(None, CHRISTMAS, buy=0.2, **keys(text)).notes)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("sell = 0.1", "is missing. Add it, or urdb"),
        ("tiers = {per_kwh = 1, months = [1]}", "for every month"),
        ("tiers = [{per_kwh = 1}, {per_kwh = 2}]", "Only the last tier"),
        ("tiers = {up_to_kwh = 5, per_kwh = 1}", "ends the last tier"),
        ("buy = 1; tiers = [{up_to_kwh = 5}, {up_to_kwh = 3}, {}]", "add up the widths"),
        ("buy = 1; tiers = {per_kwh = 1, extra_per_kwh = 1}", "cannot stand beside"),
        ('buy.file = "a.csv"; tiers = {per_kwh = 1}', "as extra_per_kwh"),
        ('urdb = "a"; tiers = [{up_to_kwh = 5}, {per_kwh = 1}]', "the record has prices"),
        ("buy = 1; demand = {ratchet = 0.5}", "needs per_kw_month or tiers"),
        ("buy = 1; demand = {per_kw_month = 1, ratchet = 80}", "Write 80% as 0.8"),
        ("buy = 1; demand = {per_kw_month = 1, ratchet = {share = 1, months = 11}}", "lookback"),
        ('buy = 1; demand = {per_kw_month = 1, days = "holidays"}', "none are given"),
        ("buy = 1; demand_minutes = 7", "divide a day"),
        ('buy = 1; holidays = "XX"', "no holidays are known"),
        ('buy = 1; holidays = "MON"', "no holidays are known"),
        ('buy = 1; holidays = "DE-ZZ"', "no region 'ZZ'"),
        ('buy = 1; holidays = ["25/12/2025"]', "neither a date nor"),
        ("buy = 1; holidays = 2025-12-25T12:00:00", "a whole day"),
    ],
)
def test_bad_keys_are_refused(text, said):
    with pytest.raises(ValidationError, match=said):
        TariffSpec.model_validate(keys(text))


def test_every_key_is_described_and_every_sample_is_valid():
    page = (ROOT / "docs" / "tariffs.md").read_text(encoding="utf-8")
    tables = [t for t in vars(schema).values() if isinstance(t, type) and issubclass(t, Table)]
    for table in (table for table in tables if table.__module__ == schema.__name__):
        for key in table.__annotations__:
            assert table.model_fields[key].description
            assert f"`{key}`" in page
    samples = [tomllib.loads(part.split("```")[0]) for part in page.split("```toml")[1:]]
    assert [TariffSpec.model_validate(sample["tariff"]) for sample in samples]
