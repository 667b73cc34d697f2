import numpy as np
import pandas as pd
import pytest

from firmgrid import InputError

HOURS = pd.date_range("2024-05-13", periods=48, freq="h")
USED = np.random.default_rng(2).integers(1, 40, 48) / 4
SENT = USED[::-1] / 2
START = pd.Timestamp("2024-05-13T00:00Z")


def registers():
    rows = ["From;EAN;Register;Volume;Unit;Status"]
    for time, used, sent in zip(HOURS, USED, SENT, strict=True):
        rate = "Day" if 7 <= time.hour < 22 else "Night"
        rows.append(f'{time};="541448800000000001";Offtake {rate};{used};kWh;Read')
        rows.append(f'{time};="541448800000000001";Injection {rate};{sent * 1000};Wh;Read')
    return rows


@pytest.mark.parametrize("name", [None, "offtake", "OFF", "import"])
def test_day_and_night_registers_are_joined(read, name):
    assert read(registers(), column=name).values.tolist() == USED.tolist()


def test_each_register_has_its_own_unit(read):
    assert read(registers(), column="inj").values == pytest.approx(SENT)


def test_a_blank_that_the_row_explains_is_zero(read):
    rows = registers()
    rows[1] = rows[1].replace(f"{USED[0]};kWh;Read", ";kWh;No consumption")
    assert read(rows).values[0] == 0


@pytest.mark.parametrize(("name", "cause"), [("night", "fits"), ("Oftake", 'mean "Offtake"')])
def test_a_name_must_pick_one(read, name, cause):
    with pytest.raises(InputError, match=cause):
        read(registers(), column=name)


def test_registers_one_after_the_other_with_the_unit_in_their_name(read):
    rows = [
        f"10001,{value},Active {flow} Interval (kW),{time + pd.Timedelta('1h'):%d-%m-%Y %H:%M}"
        for flow, values in (("Export", SENT), ("Import", USED))
        for time, value in zip(HOURS[::-1], values[::-1], strict=True)
    ]
    series = read(["MPRN,Read Value,Read Type,Read Date and End Time", *rows], role="load")
    assert (series.start, series.unit, series.values.tolist()) == (START, "kW", USED.tolist())


def test_registers_as_sections(read):
    rows = []
    for flow, values in (("Delivered", USED), ("Received", SENT)):
        rows += ["", f"Energy {flow} time period,Usage (kWh)"]
        rows += [f"{time},{value}" for time, value in zip(HOURS, values, strict=True)]
    assert read(rows, column="received").values.tolist() == SENT.tolist()


def test_a_status_or_a_new_meter_is_no_register(read):
    rows = [f"{t},{1000 + n // 24},{'AE'[n % 2]},{USED[n]}" for n, t in enumerate(HOURS)]
    assert read(["time,Meter number,Quality,kWh", *rows]).values.tolist() == USED.tolist()


def test_roles_pick_columns_and_a_toss_up_is_refused(read):
    heading = "time,DC Output (W),AC Output (W),Usage (kWh),Import p/kWh,Export p/kWh,Cost"
    rows = [heading, *(f"{time},1,2,3,4,5,$6" for time in HOURS)]
    roles = {"pv": "power", "load": "power", "buy": "price", "sell": "price"}
    picked = [read(rows, quantity=q, role=role, strict=True).values[0] for role, q in roles.items()]
    assert picked == [0.002, 3, 0.04, 0.05]
    with pytest.raises(InputError, match='`column` to one of "A kW", "B kW"'):
        read(["time,A kW,B kW", *(f"{time},1,2" for time in HOURS)], role="load", strict=True)


@pytest.mark.parametrize(
    "name",
    [
        lambda n: f"kWh_{n + 1}",
        lambda n: f"{n}",
        lambda n: f"Hour {n + 1}",
        lambda n: f"HE{n + 1:02}",
        lambda n: f"{n:02}:00",
        lambda n: f"{(n + 1) % 24}:00",
        lambda n: f"{n + 1:02}00",
        lambda n: f"{n:02}:00-{(n + 1) % 24:02}:00",
        lambda n: f"{(n + 1) % 12 or 12}:00 {'AP'[(n + 1) % 24 // 12]}M",
        None,
    ],
)
def test_a_row_for_each_day(read, name):
    rows = [
        f"{13 + d}/05/2024,{','.join(map(str, day))}" for d, day in enumerate(USED.reshape(2, 24))
    ]
    if name:
        heading = ",".join(["MPAN", "Date", *map(name, range(24)), "Total"])
        rows = [heading, *(f"1200000000001,{row},99" for row in rows)]
    series = read(rows, unit="kWh")
    assert (series.start, series.values.tolist()) == (START, USED.tolist())


def test_day_rows_of_several_registers(read):
    rows = [",".join(["Category", "date", *(f"{n}:00" for n in range(24))])]
    for day in range(2):
        for label, values in (("GC", USED), ("GG", SENT)):
            rows.append(",".join(map(str, [label, f"{13 + day}-May-24", *values[24 * day :][:24]])))
    assert read(rows, column="gg").values.tolist() == SENT.tolist()


def test_a_column_for_each_day(read):
    rows = [f"{n:02}:00,{USED[n]},{USED[24 + n]}" for n in range(24)]
    series = read(["Time,13/05/2024,14/05/2024", *rows])
    assert (series.start, series.values.tolist()) == (START, USED.tolist())


@pytest.mark.parametrize(
    ("heading", "spell"),
    [
        (None, lambda n, t: "{}"),
        ("Load (kW)", lambda n, t: "{}"),
        ("Hour,Load (kW)", lambda n, t: f"{n + 1},{{}}"),
        ("Month,Day,Hour,AC (kW)", lambda n, t: f"{t.month},{t.day},{t.hour},{{}}"),
        ("Date/Time,Facility [kW]", lambda n, t: f" {t:%m/%d}  {t.hour + 1:02}:00:00,{{}}"),
        ("Time stamp;kW", lambda n, t: f"{t:%b} {t.day}, {t:%I:%M %p};{{}}"),
        ("time,kW", lambda n, t: f"{2005 + t.month * 5 % 12}{t:%m%d:%H%M},{{}}"),
    ],
)
def test_a_typical_year(read, heading, spell):
    year = pd.date_range("2001-01-01", periods=8760, freq="h")
    values = np.resize(USED, 8760)
    rows = [spell(n, time).format(values[n]) for n, time in enumerate(year)]
    series = read([heading, *rows] if heading else rows)
    assert (series.start, series.typical_start) == (None, year[0].tz_localize("UTC"))
    assert series.values.tolist() == values.tolist()


def test_a_bare_day_with_decimal_commas(read):
    series = read([str(value).replace(".", ",") for value in USED])
    assert (series.step_minutes, series.values.tolist()) == (30, USED.tolist())


def test_modelled_pv_gives_its_rating_its_place_and_its_clock(read):
    above = ["Longitude (decimal degrees):\t13.3", "Nominal power of the PV system (kWp):\t5.0"]
    rows = [f"{time:%Y%m%d:%H}11,{value},9.9" for time, value in zip(HOURS, USED, strict=True)]
    below = ["", "P: PV system power (W)", "G(i): Irradiance (W/m2)", "PVGIS (c) European Union"]
    series = read([*above, "time,P,G(i)", *rows, *below], site="Europe/Berlin", strict=True)
    assert (series.start, series.rated_kw, series.longitude) == (START, 5, 13.3)
    assert series.values == pytest.approx(USED / 1000)


def test_labels_in_another_case_or_with_a_blemish(read):
    rows = registers()
    rows[1] = rows[1].replace("kWh", "KWH.")
    rows[5] = rows[5].replace("Offtake Night", "OFFTAKE  night")
    assert read(rows).values.tolist() == USED.tolist()
    rows[3] = rows[3].replace("Offtake Night", "Offtake <b>")
    assert np.isnan(read(rows).values).tolist() == [n == 1 for n in range(48)]


def test_hours_with_numbered_quarters(read):
    rows = [f"05/13/2024,{n // 4 + 1},{n % 4 + 1},{n}" for n in range(96)]
    series = read(["DeliveryDate,DeliveryHour,DeliveryInterval,Price", *rows])
    assert (series.start, series.values.tolist()) == (START, list(range(96)))


def test_sections_under_titles(read):
    rows = []
    for title, values in (("Phase A", USED), ("Phase B", SENT)):
        rows += [title, "Time,kWh", *(f"{t},{v}" for t, v in zip(HOURS, values, strict=True)), ""]
    assert read(rows, column="phase b").values.tolist() == SENT.tolist()
