"""Files that hold several flows, totals or statuses, each against the load it was made from."""

import numpy as np
import pandas as pd
import pytest

from firmgrid import InputError

TIMES = pd.date_range("2024-05-13", periods=144, freq="30min")
HALF = pd.Timedelta("30min")
RNG = np.random.default_rng(0)
USED = RNG.uniform(0.2, 2, 144).round(3)
SUN = (RNG.uniform(0.5, 3, 144) * (np.abs(TIMES.hour - 12) < RNG.uniform(3, 6, 144))).round(3)
NIGHT = np.asarray((TIMES.hour < 7) | (TIMES.hour > 21))


def table(columns, times=TIMES):
    return pd.DataFrame(columns, pd.Index(times, name="time")).round(4).to_csv(sep=";").splitlines()


def check(series, kwh=USED):
    assert series.start == TIMES[0].tz_localize("UTC")
    np.testing.assert_allclose(series.values / 2, kwh, atol=1e-9)


@pytest.mark.parametrize(
    ("low", "high"),
    [
        *(("Electricity 1", "Electricity 2"), ("Verbruik laag", "Verbruik normaal")),
        *(("Bezug Niedertarif", "Bezug Hochtarif"), ("Heures creuses", "Heures pleines")),
        *(("1.8.2", "1.8.1"), ("Consumo P3", "Consumo P1"), ("Prelievo F2", "Prelievo F1")),
        *(("usage_low_tariff", "usage_high_tariff"), ("Kulutus yö", "Kulutus päivä")),
        *(("delivered1", "delivered2"), ("ImportLow", "ImportNormal")),
    ],
)
@pytest.mark.parametrize("counter", [False, True])
def test_tariff_columns_are_joined(read, low, high, counter):
    columns = {"Gas kWh": USED + 1, f"{high} kWh": USED * ~NIGHT, f"{low} kWh": USED * NIGHT}
    times = TIMES
    if counter:
        columns = {name: 700 + np.append(0, np.cumsum(kwh)) for name, kwh in columns.items()}
        times = [*TIMES, TIMES[-1] + HALF]
    check(read(table(columns, times), role="load", strict=True))


@pytest.mark.parametrize("second", [USED[::-1], SUN])
def test_numbered_meters_and_directions_are_not_joined(read, second):
    first = np.where(SUN > 0, 0, USED)
    check(read(table({"Meter 1 kWh": first, "Meter 2 kWh": second})), first)


@pytest.mark.parametrize(
    ("made", "used"),
    [
        ("ProductionUsageKwh", "ConsumptionUsageKwh"),
        ("Solar usage kWh", "Usage kWh"),
        ("Erzeugung Verbrauchsstelle kWh", "Bezug kWh"),
        ("Gas consumption kWh", "Electricity kWh"),
    ],
)
def test_the_load_is_the_first_choice(read, made, used):
    check(read(table({made: -SUN, used: USED})))


@pytest.mark.parametrize(
    ("names", "total", "factor"),
    [
        (
            ["system_energy_price_rt", "congestion_price_rt", "marginal_loss_price_rt"],
            "total_lmp_rt",
            1e-3,
        ),
        (
            ["Energy Component", "Congestion Component", "Marginal Loss Component"],
            "Locational Marginal Price",
            1e-3,
        ),
        (["MEC", "MCC", "MLC"], "LMP", 1e-3),
        (["Börsenpreis ct/kWh", "Netzentgelt ct/kWh", "Steuern ct/kWh"], "Gesamt ct/kWh", 0.01),
        (["Spotpris öre/kWh", "Påslag", "Moms"], "Totalt", 0.01),
    ],
)
def test_a_price_is_the_total_and_not_a_part(read, names, total, factor):
    parts = dict(zip(names, [USED * 4, SUN - 1, USED[::-1] / 4], strict=True))
    whole = sum(parts.values())
    lines = table(parts | {total: whole})
    for series in (read(lines), read(lines, quantity="price", role="buy", strict=True)):
        assert series.values == pytest.approx(whole * factor, abs=1e-5)
    assert read(lines, column=total).values == pytest.approx(whole * factor, abs=1e-5)


def test_a_blank_in_the_register_that_runs_is_a_gap(read):
    kwh = np.where(np.arange(144) == 30, np.nan, USED)
    columns = {"Day kWh": np.where(NIGHT, 0, kwh), "Night kWh": np.where(NIGHT, kwh, 0)}
    check(read(table(columns)), kwh)


def test_a_part_of_a_market_price_has_the_unit_of_the_whole(read):
    lines = table({"total_lmp": USED * 30, "congestion_price": USED / 4})
    assert read(lines, column="congestion").values == pytest.approx(USED / 4000, abs=1e-7)


@pytest.mark.parametrize("heading", ["Obiscode", "Kennzahl", "Typ"])
@pytest.mark.parametrize(
    "codes",
    [
        ("1.8.0", "2.8.0"),
        ("1.29.0", "2.29.0"),
        ("1-1:1.9.0", "1-1:2.9.0"),
        ("1.0.1.8.0.255", "1.0.2.8.0.255"),
    ],
)
def test_a_column_of_obis_codes_names_registers(read, heading, codes):
    lines = [
        f"time;{heading};kWh",
        *(
            f"{t};{codes[1]};{a}\n{t};{codes[0]};{b}"
            for t, a, b in zip(TIMES, SUN, USED, strict=True)
        ),
    ]
    check(read(lines, role="load", strict=True))
    check(read(lines, column=codes[1]), SUN)


@pytest.mark.parametrize("heading", [["time;Usage kWh"], ["", "time;Usage kWh"], []])
@pytest.mark.parametrize("order", ["ein", "ine", "nie", "ei", "in"])
@pytest.mark.parametrize("sign", [1, -1])
def test_blocks_that_only_their_values_tell_apart(read, heading, order, sign):
    flows = {"i": USED, "e": sign * SUN, "n": USED - SUN}
    blocks = [table({"Usage kWh": flows[flow]}) for flow in order]
    lines = [*blocks[0], *(line for block in blocks[1:] for line in (*heading, *block[1:]))]
    check(read(lines, role="load", strict=True))
    check(read(lines, column=f"block {order.index('i') + 1}"))
    if "e" in order:
        check(read(lines, column="export"), sign * SUN)


def test_two_meters_in_blocks_need_a_choice(read):
    lines = [*table({"kWh": USED}), *table({"kWh": USED[::-1]})]
    with pytest.raises(InputError, match="block 2"):
        read(lines, role="load", strict=True)


@pytest.mark.parametrize("above", [True, False])
@pytest.mark.parametrize(
    ("heading", "row", "total"),
    [
        ("from;to;kWh", "{t};{end};{v}", "{t};{next};{v}"),
        ("from;to;kWh", "{t};{end};{v}", "{t};{t:%F} 23:59:59;{v}"),
        ("time;kWh", "{t};{v}", "{t};{v}"),
        ("time;kWh", "{t};{v}", "{t:%F};{v}"),
        ("time;kWh", "{t};{v}", "{t:%F} 23:59:00;{v}"),
        ("end;kWh", "{end};{v}", "{t};{v}"),
        ("end;kWh", "{end};{v}", "{next};{v}"),
        ("time;kW", "{t};{kw}", "{t};{v}"),
        ("date;from;to;kWh", "{t:%F};{t:%H:%M};{end:%H:%M};{v}", "{t:%F};00:00;24:00;{v}"),
        ("time;type;kWh", "{t};Intervall;{v}", "{t};Tagessumme;{v}"),
    ],
)
def test_daily_totals_among_the_rows_are_left_out(read, heading, row, total, above):
    lines = [heading]
    for times, kwh in zip(np.split(np.array(TIMES.tolist()), 3), np.split(USED, 3), strict=True):
        day = [
            row.format(t=t, end=t + HALF, v=v, kw=2 * v) for t, v in zip(times, kwh, strict=True)
        ]
        summed = total.format(t=times[0], next=times[-1] + HALF, v=kwh.sum().round(2))
        lines += [summed, *day] if above else [*day, summed]
    check(read(lines))


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        *(("status", "valid", "invalid"), ("Qualität", "gemessen", "fehlend")),
        *(("Statut", "Réel", "Manquant"), ("Remark", "", "no data"), ("Quality", "A", "N")),
        *(("is_valid", "true", "false"), ("valid", "1", "0"), ("missing", "0", "1")),
        *(("Tila", "OK", "Puuttuu"), ("Status", "W", "G"), ("Estado", "Válido", "No válido")),
    ],
)
@pytest.mark.parametrize("first", [True, False])
def test_zeros_that_a_status_disowns_are_gaps(read, heading, good, bad, first):
    wrong = (np.arange(144) >= 50) & (np.arange(144) < 60)
    columns = [(heading, np.where(wrong, bad, good)), ("kWh", USED * ~wrong)]
    series = read(table(dict(columns if first else columns[::-1])))
    check(series, np.where(wrong, np.nan, USED))
    assert any("10 values as invalid" in note for note in series.notes)


def test_a_status_holds_only_for_its_own_column(read):
    bad = np.where(NIGHT, "invalid", "valid")
    check(
        read(table({"Electricity kWh": USED, "Heat kWh": SUN, "Heat status": bad}), column="elec")
    )
    lines = table({"Import kWh": USED, "Status": "valid", "Export kWh": SUN, "Status ": bad})
    check(read(lines, column="import"))


def test_a_sleeping_inverter_and_estimates_are_kept(read):
    check(read(table({"kWh": SUN, "Status": np.where(SUN > 0, "Run", "Ruhe")})), SUN)
    series = read(table({"kWh": USED, "Status": ["Ersatzwert"] * 36 + ["Wahrer Wert"] * 108}))
    check(series)
    assert any("(25%) as estimated" in note for note in series.notes)


@pytest.mark.parametrize("side", ["start", "end"])
@pytest.mark.parametrize(
    ("heading", "factor"), [("Verbrauch kWh", 1), ("Energy Wh", 1000), ("kW", 2)]
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_counter_beside_the_amounts_settles_stamps_and_blanks(read, side, heading, factor, order):
    kwh = np.where((np.arange(144) % 48 > 20) & (np.arange(144) % 48 < 30), 0, USED)
    amounts = np.where(kwh > 0, kwh * factor, np.nan)
    amounts[70] = np.nan
    columns = {
        "Index kWh": 9000 + np.append(0, np.cumsum(kwh)),
        heading: np.append(np.nan, amounts) if side == "end" else np.append(amounts, np.nan),
    }
    head, *lines = table(columns, [*TIMES, TIMES[-1] + HALF])
    series = read([head, *lines[::order]], column=heading)
    check(series, kwh)
    assert series.stamps == side


def test_a_counter_of_something_else_settles_nothing(read):
    amounts = np.where(np.arange(144) == 9, np.nan, USED)
    check(
        read(
            table({"Index kWh": 900 + np.cumsum(USED[::-1]), "Usage kWh": amounts}), column="usage"
        ),
        amounts,
    )
