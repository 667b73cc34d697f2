"""Made-up files with the quirks of real portals, each against the values that it was made from."""

import numpy as np
import pandas as pd
import pytest

from firmgrid.errors import InputError

ZONE = "Europe/Berlin"
START = pd.Timestamp("2024-05-13", tz=ZONE)


def steps(minutes=60, days=2):
    """The start, the end, the number in its day and the value of each step."""
    step, count = pd.Timedelta(minutes=minutes), 1440 // minutes
    starts = pd.date_range(START, periods=days * count, freq=step)
    return [(t, t + step, at % count + 1, at * 7 % 11 + 1) for at, t in enumerate(starts)]


def rows(heading, row, minutes=60):
    lines = [row.format(t=t, e=e, n=n, v=v, ns=t.value) for t, e, n, v in steps(minutes)]
    return [heading, *lines]


def check(series, minutes=60, factor=1):
    assert series.start == START
    assert series.step_minutes == minutes
    np.testing.assert_allclose(series.values, [factor * v for *_, v in steps(minutes)])


@pytest.mark.parametrize(
    "stamp",
    [
        "{t:%Y-%m-%d} kl. {t:%H:%M}",
        "{t.day}.{t.month}.{t.year} klo {t.hour}.{t:%M}",
        "{t:%I:%M%p %d}th {t:%B %Y}",
        "{t:%a %b %d %Y %H:%M:%S GMT%z} (Central European Summer Time)",
        "{ns}",
        "{t:%Y年%m月%d日}(月) {t:%H時%M分}",
        "{t:%F %T} Europe/Berlin",
    ],
)
def test_stamps(read, stamp):
    check(read(rows("time;kW", stamp + ";{v}", 15), site=ZONE), 15)


@pytest.mark.parametrize(
    ("heading", "row", "minutes"),
    [
        ("Datum;Uhrzeit;kW", "{t:%d.%m.%Y};{t:%H.%M};{v}", 15),
        ("受渡日,コマ,kW", "{t:%Y/%m/%d},{n},{v}", 30),
        ("Rok;Miesiąc;Dzień;Okres;kW", "{t:%Y;%m;%d};{n};{v}", 15),
        ("Date,Hour,kW,Hour 1 Bid,Hour 2 Bid,Hour 3 Bid", "{t:%F},{n},{v},1.5,2.5,3.5", 60),
        ("Datum;Stunde;kW", "{t:%F};{t.hour}-{e.hour};{v}", 60),
        ("Date;Heure;kW", "{t:%F};{t.hour}h;{v}", 60),
        ("Date;Time;kW", "{t:%F};{t:%H.%M}-{e:%H.%M};{v}", 30),
        ("Date;Time;kW", "{t:%F};{t:%I%p}-{e:%I%p};{v}", 60),
        ("Date;Time;kW", "{t:%F};1899-12-30 {t:%T};{v}", 30),
        ("End date;Time;kW", "{e:%F;%T};{v}", 30),
        ("End date;End time;Start time;kW", "{e:%F;%T};{t:%T};{v}", 30),
        ("Data;Ora;Periodo;kW", "{t:%F};{t.hour};{n};{v}", 15),
        ("Start,End,kW", "{t:%F %H:%M}:01,{e:%F %T},{v}", 30),
    ],
)
def test_times_of_day(read, heading, row, minutes):
    check(read(rows(heading, row, minutes), site=ZONE, column="kW"), minutes)


def test_a_date_in_three_unnamed_columns(read):
    lines = [*rows("PRICES;", "{t:%Y;%m;%d};{n};{v}.0;"), "*"]
    check(read(lines, site=ZONE, unit="EUR/MWh"), factor=1e-3)


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        (ZONE, "27.10.2024", ["01:00", "02A:00", "02B:00", "03:00"]),
        ("America/New_York", "2024-11-03", ["01", "02", "02X", "03"]),
    ],
)
def test_a_letter_marks_the_repeated_hour(read, zone, day, hours):
    lines = ["Date;Hour;kW", *(f"{day};{hour};{at}" for at, hour in enumerate(hours))]
    assert read(lines, timezone=zone).values.tolist() == [0, 1, 2, 3]


def test_a_column_names_the_zone(read):
    series = read(rows("Date,Time,Time Zone,kW", "{t:%F,%H:%M},CDT,{v}"))
    assert series.start == pd.Timestamp("2024-05-13 05:00Z")


def test_each_date_has_a_row_above_its_times(read):
    lines = ["Date et heure;Puissance (kW)"]
    for start, end, number, value in reversed(steps(30)):
        lines += [f"{start:%d/%m/%Y};"] * (number == 48) + [f"{end:%T};{value}"]
    check(read(lines, site=ZONE), 30)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("-A [kW];+A [kW]", "{n};{v}"),
        ("1-1:2.5.0 [kW];1-1:1.5.0 [kW]", "{n};{v}"),
        ("Solar (kW);Home (kW);Grid (kW)", "{n};{v};{n}"),
        ("Active energy kWh;Returned energy kWh;Min V", "{v};{n};23{n}"),
        ("MålepunktsID;Mængde;Enhed", "\t571313100000000001;{v};KWH"),
        ("Valeur;Indice;Unité", "{v};{n};kW"),
        ("Spare kWh;Main kWh", "0;{v}"),
        ("Wartosc[kWh/kvar];Kompletnosc[%]", "{v};100"),
        ("Mains (kWhs)", "{v}"),
        ("Kind;Quantité;Unité", "24;{v};kWh"),
        ("kW;kWh", "{n};{v}"),
        ("AE (kWh);AI (kWh)", "{n};{v}"),
    ],
)
def test_the_load_needs_no_column(read, heading, row):
    lines = rows("time;" + heading, "{t:%F %T};" + row)
    series = read(lines, site=ZONE, quantity="power", role="load", strict=True)
    check(series)
    assert "unit" not in series.guessed


def test_a_sign_alone_picks_a_column(read):
    lines = rows("time;+A/1 [kW];-A/1 [kW]", "{t:%F %T};{n};{v}")
    check(read(lines, site=ZONE, column="-A"))


@pytest.mark.parametrize(
    ("heading", "row", "column"),
    [
        ("time,Name,LBMP ($/MWHr)", "{t:%F %T},A,{v}00", None),
        ("time,Point,SettlementPointPrice", "{t:%F %T},WEST,{v}00\n{t:%F %T},EAST,1", "WEST"),
        ("time,OPR_HR,TYPE,MW", "{t:%F %T},{n},LMP,{v}00\n{t:%F %T},{n},MCC,{n}", None),
        ("start,end_timestamp,marketprice,unit", "{ns},{e.value},{v}00,Eur/MWh", None),
    ],
)
def test_market_prices_are_per_mwh(read, heading, row, column):
    series = read(rows(heading, row), site=ZONE, column=column)
    assert series.quantity == "price"
    check(series, factor=0.1)


def test_each_flow_has_its_own_heading_each_day(read):
    lines = []
    for day in (steps()[:24], steps()[24:]):
        for flow, share in (("Delivered", 1), ("Received", 0)):
            lines += [f"Energy {flow} time period,Usage {flow} (kWh),Quality"]
            lines += [f"{t:%F %T} to {e:%F %T},{share * v}," for t, e, _, v in day]
    check(read(lines, site=ZONE, quantity="power", role="load", strict=True))


def day_rows(row):
    days = [(day[0][0], [v for *_, v in day]) for day in (steps()[:24], steps()[24:])]
    return [row.format(t=t, values=",".join(map(str, v)), total=sum(v)) for t, v in days]


def test_days_headed_by_am_and_pm(read):
    hours = ",".join(f"{(hour - 1) % 12 + 1} {'ap'[11 < hour < 24]}m kWh" for hour in range(1, 25))
    check(read([f"Date,{hours}", *day_rows("{t:%F},{values}")], site=ZONE))


@pytest.mark.parametrize("row", ["{total},{values}", "{values},{total}", "{values}"])
def test_days_with_no_heading_leave_out_the_meter_and_the_total(read, row):
    check(read(day_rows("1200012345678,{t:%F}," + row), site=ZONE))


def test_a_number_for_each_row_is_not_a_register(read):
    row = "a{t:%d%H},School,{t:%F %T},{v}\nb{t:%d%H},Hall,{t:%F %T},1"
    check(read(rows("Key,Site,time,kW", row), site=ZONE, column="School"))


def test_a_header_record_is_not_a_heading(read):
    lines = rows("HDR,2024-05-13,48,48", "DET,{t:%F %T},{n},{v}")
    with pytest.raises(InputError, match='"column 3", "column 4"'):
        read(lines, site=ZONE, quantity="power", role="load", strict=True)


def test_green_button_with_the_unit_in_its_block(read):
    readings = "".join(
        f"<IntervalReading><start>{t.timestamp():.0f}</start><value>{v}</value></IntervalReading>"
        for t, _, _, v in steps(30)
    )
    head = "<interval><unitOfMeasure>kWH</unitOfMeasure></interval>"
    check(
        read(f"<entry><IntervalBlock>{head}{readings}</IntervalBlock></entry>", strict=True), 30, 2
    )


@pytest.mark.parametrize(("name", "unit"), [("Delivered", "kWh"), ("Demand", "kW")])
def test_whole_intervals_with_no_unit_hold_energy(read, name, unit):
    series = read(rows(f"Start,End,{name}", "{t:%F %T},{e:%F %T},{v}", 15))
    assert (series.unit, "unit" in series.guessed) == (unit, True)


def test_rows_too_short_and_too_long_do_not_cancel(read):
    lines = rows("time;kW;note", "{t:%F %T};{v};a", 15)
    lines[100], lines[150] = lines[100].removesuffix(";a"), lines[150] + ";b"
    check(read(lines, site=ZONE), 15)


@pytest.mark.parametrize("name", ["{0}-{1}", "{0:02}:00 to {1:02}:00", "{0}:00~{1}:00"])
def test_days_headed_by_ranges(read, name):
    hours = ",".join(name.format(hour, (hour + 1) % 24) for hour in range(24))
    check(read([f"Date,{hours}", *day_rows("{t:%F},{values}")], site=ZONE))


def test_zeros_pad_the_hour_that_most_days_lack(read):
    hours = ",".join(f"HE{hour}" for hour in range(1, 26))
    check(read([f"Date,{hours}", *day_rows("{t:%F},{values},0")], site=ZONE))


def test_a_dated_sum_is_not_a_step(read):
    lines = rows("time,kW", "{t:%F %T},{v}")
    check(read([*lines[:25], "Sum 2024-05-13,140", *lines[25:]], site=ZONE))


def test_daily_totals_of_24_meters_are_not_hours(read):
    days = [f"2024-05-{day},Meter {n},{24 * n}" for day in (13, 14, 15) for n in range(1, 25)]
    assert read(["Date,Name,kWh", *days], column="Meter 7").values.tolist() == [7, 7, 7]


def test_zeros_pad_the_short_day_of_spring(read):
    days = {
        "2024-03-30": range(1, 25),
        "2024-03-31": [*range(25, 48), 0],
        "2024-04-01": range(48, 72),
    }
    lines = [f"{day},{','.join(map(str, values))}" for day, values in days.items()]
    series = read([f"Date,{','.join(f'H{hour}' for hour in range(1, 25))}", *lines], timezone=ZONE)
    assert series.values.tolist() == list(range(1, 72))


def test_a_numbered_column_beside_the_times_of_day(read):
    hours = ",".join(f"{hour:02}:00" for hour in range(24))
    check(read([f"Date,{hours},7", *day_rows("{t:%F},{values},0.5")], site=ZONE, column="value"))
