import pytest

from firmgrid import InputError

TIMES = ["2024-05-01 00:00", "2024-05-01 00:15", "2024-05-01 00:30"]


def column(heading):
    return [f"time;{heading}", *(f"{time};2" for time in TIMES)]


@pytest.mark.parametrize(
    ("heading", "kw"),
    [
        *(("P (W)", 0.002), ("load_kw", 2), ("LOAD_MW", 2000), ("Energy [Wh]", 0.008)),
        *(("ConsumptionkWh", 8), ("USAGE_KWH", 8), ("Menge MWh", 8000), ("loadKw", 2)),
        *(("Usage (kilowatt-hours)", 8), ("Power in Watts", 0.002), ("kW·h", 8)),
        *(("Energy at 5 kW site (Wh)", 0.008), ("Day rate (kWh)", 8), ("Output kW/kWp", 2)),
        *(
            ("P_kWh", 8),
            ("実績(万kW)", 20_000),
            ("Import (k Wh)", 8),
            ("Phase (A) kW", 2),
            ("kWh/15min", 8),
            ("PV 5 kWp AC W", 0.002),
        ),
    ],
)
def test_power_and_energy(read, heading, kw):
    assert read(column(heading), quantity="power").values == pytest.approx([kw] * 3)


@pytest.mark.parametrize(
    ("heading", "price", "currency"),
    [
        *(("Price [EUR/MWh]", 0.002, "EUR"), ("€/MWh", 0.002, "EUR"), ("p/kWh", 0.02, "GBP")),
        *(("import_p_per_kwh", 0.02, "GBP"), ("Preis in Cent pro kWh", 0.02, "")),
        *(("LMP ($/MWh)", 0.002, ""), ("öre/kWh", 0.02, ""), ("Rp./kWh", 0.02, "CHF")),
        *(("price_eur_mwh", 0.002, "EUR"), ("DKK_per_kWh", 2, "DKK"), ("c€/kWh", 0.02, "EUR")),
        *(("price_per_mwh", 0.002, None), ("price", 2, None), ("price_p_kwh", 0.02, "GBP")),
        ("Price in pence (per kWh)", 0.02, "GBP"),
    ],
)
def test_prices(read, heading, price, currency):
    series = read(column(heading))
    assert (series.quantity, series.currency) == ("price", currency)
    assert series.values == pytest.approx([price] * 3)


@pytest.mark.parametrize("heading", ["GHI (W/m2)", "kVArh", "Temperature", "EUR/MWh", "Cost"])
def test_other_quantities_are_not_taken_for_power(read, heading):
    with pytest.raises(InputError, match="unit"):
        read(column(heading), quantity="power", column=heading)


def test_no_unit_is_said_or_refused(read):
    series = read(column("GC"))
    assert "unit" in series.guessed
    assert "kW is assumed" in series.notes[0]
    with pytest.raises(InputError, match=r"kW, or kWh in each 15 minutes.*`unit`"):
        read(column("GC"), strict=True)
    assert read(column("GC"), strict=True, unit="kwh").values[0] == 8


def test_the_option_beats_the_heading_and_says_so(read):
    series = read(column("kW"), unit="W")
    assert series.values[0] == 0.002
    assert "The file says kW" in series.notes[0]


def test_a_contracted_power_is_not_the_unit(read):
    assert "unit" in read(["Contracted power (kW);6", "Limit: 9 kW", *column("value")]).guessed


def test_an_unknown_unit_lists_the_known(read):
    with pytest.raises(InputError, match="kWh or MWh"):
        read(column("value"), unit="horsepower")


def test_a_market_price_without_a_unit_is_judged_by_its_size(read):
    series = read(["time;SpotPriceEUR", *(f"{time};85" for time in TIMES)])
    assert (series.values[0], series.currency) == (0.085, "EUR")
    assert "unit" in series.guessed
