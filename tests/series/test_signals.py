"""Files as the signals of a case."""

import pandas as pd
import pytest

from firmgrid import InputError
from firmgrid.case import load_case

TIMES = pd.date_range("2024-05-13", periods=4, freq="30min")


@pytest.fixture
def file(save):
    return lambda heading, cells: str(save([f"time,{heading}", *(f"{t},{cells}" for t in TIMES)]))


def case(load, buy=0.2, **top):
    return load_case({"time": {"timezone": "UTC"}, "load": load, "tariff": {"buy": buy}, **top})


def test_a_net_meter_and_its_generation_sum_to_the_load(file):
    terms = [{"column": "import"}, {"column": "export", "scale": -1}, {"file": file("W", "3000")}]
    built = case({"file": file("Import kWh,Export kWh", "1,0.25"), "sum": terms})
    assert built.problem.ranges.load_kw.nominal == pytest.approx([2 - 0.5 + 3] * 4)


def test_kw_or_kwh_must_be_settled(file):
    with pytest.raises(InputError, match=r"load: .*`unit`"):
        case({"file": file("meter", "1")})


def test_bounds_take_the_unit_of_the_nominal_column(file):
    load = {"file": file("p50 kWh,p10,p90", "2,1,3"), "column": "p50", "low": "p10", "high": "p90"}
    box = case(load).problem.ranges.load_kw
    assert (box.low[0], box.nominal[0], box.high[0]) == (2, 4, 6)


@pytest.mark.parametrize(
    ("heading", "currency", "price"),
    [("p/kWh", "GBP", 0.25), ("p/kWh", "GBp", 25), ("GBP/MWh", "GBp", 2.5), ("buy", "GBp", 25)],
)
def test_prices_come_in_the_cases_money(file, heading, currency, price):
    built = case(1, {"file": file(heading, "25")}, currency=currency)
    assert built.problem.ranges.buy_per_kwh.nominal == pytest.approx([price] * 4)
    assert not any("converted" in note for note in built.notes)


def test_another_currency_is_pointed_out(file):
    assert "not converted" in case(1, {"file": file("EUR/MWh", "25")}, currency="CHF").notes[0]


def test_a_typical_year_alone_gets_dates(save):
    built = case({"file": str(save(map(str, range(8760)))), "unit": "kW"})
    assert built.problem.ranges.load_kw.nominal.tolist() == list(range(8760))
