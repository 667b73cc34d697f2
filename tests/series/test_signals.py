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
    assert built.problem.ranges["load_kw"].nominal == pytest.approx([2 - 0.5 + 3] * 4)


def test_kw_or_kwh_must_be_settled(file):
    with pytest.raises(InputError, match=r"load: .*`unit`"):
        case({"file": file("meter", "1")})


def test_bounds_take_the_unit_of_the_nominal_column(file):
    load = {"file": file("p50 kWh,p10,p90", "2,1,3"), "column": "p50", "low": "p10", "high": "p90"}
    box = case(load).problem.ranges["load_kw"]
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
    assert built.problem.ranges["load_kw"].nominal.tolist() == list(range(8760))


@pytest.mark.parametrize(
    ("heading", "cell", "currency", "price"),
    [
        *(("Pris (öre/kWh)", 40, "öre", 40), ("Pris (öre/kWh)", 40, "SEK", 0.4)),
        *(("SEK/MWh", 400, "Öre", 40), ("kr/kWh", 0.4, "øre", 40), ("DKK/kWh", 2, "oere", 200)),
        *(("Cena gr/kWh", 40, "PLN", 0.4), ("zł/MWh", 400, "gr", 40), ("PLN/kWh", 1, "grosz", 100)),
        *(("haléř/kWh", 250, "Kč", 2.5), ("Kč/MWh", 2500, "haléřů", 250)),
        *(("Tariff (paise/kWh)", 650, "INR", 6.5), ("₹/kWh", 6.5, "paise", 650)),
        *(("GBp/kWh", 25, "GBP", 0.25), ("GBp/kWh", 25, "p", 25), ("£/MWh", 250, "Pence", 25)),
        *(("centimes d'euro/kWh", 20, "€", 0.2), ("céntimos de euro/kWh", 20, "EUR", 0.2)),
        *(("ct€/kWh", 20, "EUR", 0.2), ("EUR/MWh", 200, "€ ct", 20), ("snt/kWh", 9, "c", 9)),
        *(("EUR/MWh", 200, "Cent", 20), ("$/MWh", 200, "US cents", 20), ("US¢/kWh", 9, "$", 0.09)),
        *(("CHF/kWh", 0.2, "Rappen", 20), ("Rp./kWh", 20, "Rp.", 20), ("bani/kWh", 80, "lei", 0.8)),
        *(("sen/kWh", 30, "RM", 0.3), ("fils/kWh", 23, "AED", 0.23), ("mills/kWh", 50, "¢", 5)),
        *(("kuruş/kWh", 250, "TL", 2.5), ("Цена коп/кВт·ч", 500, "RUB", 5)),
        *(("Pris (öre)", 40, "SEK", 0.4), ("Price (p)", 25, "GBP", 0.25), ("Pris", 40, "öre", 40)),
        *(("price_ct", 30, "EUR", 0.3), ("priceCents", 30, "ct", 30), ("Price EUR", 0.3, "ct", 30)),
        *(
            ("price", "25p", "GBP", 0.25),
            ("Pris", "40 öre", "SEK", 0.4),
            ("price", "£0.2", "p", 20),
        ),
    ],
)
def test_minor_money_in_the_file_the_case_or_both(file, heading, cell, currency, price):
    built = case(1, {"file": file(heading, cell)}, currency=currency)
    assert built.problem.ranges.buy_per_kwh.nominal == pytest.approx([price] * 4)
    assert not any("converted" in note for note in built.notes)


@pytest.mark.parametrize(("heading", "currency"), [("öre/kWh", "EUR"), ("EUR/MWh", "öre")])
def test_minor_money_of_another_currency_is_pointed_out(file, heading, currency):
    assert "not converted" in case(1, {"file": file(heading, 25)}, currency=currency).notes[0]


def test_an_offset_beside_cents_with_no_currency_is_pointed_out(file):
    assert "divided by 100" in case(1, {"file": file("ct/kWh", 25), "offset": 12}).notes[0]


def ends(load):
    box = case({"unit": "kW", **load}).problem.ranges["load_kw"]
    return box.low[0], box.nominal[0], box.high[0]


RANGED = {"column": "p50", "low": "p10", "high": "p90"}


def test_the_ranges_of_a_sum_add_up(file):
    east, west = file("p50,p10,p90", "2,1,3"), file("p90,p50,p10", "50,30,20")
    assert ends({**RANGED, "sum": [{"file": east}, {"file": west}]}) == (21, 32, 53)
    assert ends({**RANGED, "sum": [{"file": east}, {"file": east, "scale": 2}]}) == (3, 6, 9)
    assert ends({**RANGED, "sum": [{"file": east}], "scale": 2, "offset": 1}) == (3, 5, 7)


def test_a_term_that_is_subtracted_gives_its_other_end(file):
    whole, part = file("p50,p10,p90", "30,20,50"), file("p50,p10,p90", "2,1,5")
    terms = [{"file": whole}, {"file": part, "scale": -1}]
    assert ends({**RANGED, "sum": terms}) == (15, 28, 49)
    assert ends({"column": "p50", "high": "p90", "sum": terms}) == (25, 28, 48)
    terms[1]["file"] = file("p50,p10,p90", "-2,-1,-5")
    assert ends({**RANGED, "sum": terms}) == (21, 32, 55)


def test_terms_name_their_own_ranges(file):
    both = file("a,a10,a90,b,b10,c", "2,1,3,30,20,100")
    terms = [{"column": "a", "low": "a10", "high": "a90"}, {"column": "b", "low": "b10"}]
    assert ends({"file": both, "sum": [*terms, {"column": "c"}]}) == (121, 132, 133)
    with pytest.raises(InputError, match="beside error"):
        ends({"file": both, "sum": terms, "error": 0.1})


def test_a_range_that_columns_share_counts_once(file):
    load = {"file": file("a,b,least,most", "2,3,4,7"), "low": "least", "high": "most"}
    terms = [{"column": "a"}, {"column": "b"}]
    assert ends({**load, "sum": terms}) == (4, 5, 7)
    with pytest.raises(InputError, match="count it twice"):
        ends({**load, "sum": [*terms, {"file": file("c,least,most", "1,1,1"), "column": "c"}]})
