"""Made-up documents in the shapes that services and libraries give, against their values."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from firmgrid import InputError
from firmgrid.series import limits

ZONE = "Europe/Berlin"
STEP = pd.Timedelta("30min")
TIMES = pd.date_range("2025-06-10", periods=96, freq=STEP, tz=ZONE)
VALUES = np.random.default_rng(0).uniform(0.5, 3, 96).round(3)
ROWS = list(zip(TIMES, VALUES.tolist(), strict=True))
DAYS = (ROWS[:48], ROWS[48:])
FRAME = pd.DataFrame({"load_kw": VALUES, "pv_kw": VALUES / 2}, TIMES.rename("time"))


def iso(time):
    return time.isoformat()


def utc(time):
    return f"{time.tz_convert('UTC'):%FT%T}Z"


def local(time):
    return f"{time:%F %T}"


def unix(time):
    return int(time.timestamp())


def solar_edge(name, factor):
    return {"type": name, "values": [{"date": local(t), "value": v * factor} for t, v in ROWS]}


def history(entity, unit, states):
    first, *rest = ({"state": str(v), "last_changed": utc(t)} for t, v in states)
    return [first | {"entity_id": entity, "attributes": {"unit_of_measurement": unit}}, *rest]


def spot(rows):
    return [{"start": iso(t), "end": iso(t + STEP), "value": v} for t, v in rows]


def tibber(rows):
    return [
        {"total": v, "energy": v * 0.8, "tax": v * 0.2, "startsAt": iso(t), "currency": "NOK"}
        for t, v in rows
    ]


COUNTED = list(
    zip([*TIMES, TIMES[-1] + STEP], 900 + np.append(0, VALUES.cumsum() / 2), strict=True)
)
# fmt: off
PV = {
    "Solcast": {"forecasts": [
        {"pv_estimate10": v / 2, "pv_estimate": v, "pv_estimate90": 2 * v, "period": "PT30M",
         "period_end": utc(t + STEP).replace("Z", ".0000000Z")} for t, v in ROWS]},
    "SolarEdge": {"energy": {"timeUnit": "HALF_HOUR", "unit": "Wh", **solar_edge("", 500)}},
    "SolarEdge meters": {"powerDetails": {"unit": "W", "meters": [
        solar_edge("FeedIn", 3), solar_edge("Production", 1000), solar_edge("Consumption", 7)]}},
    "Enphase": {"system_id": 7, "granularity": "day", "start_at": unix(TIMES[0]), "intervals": [
        {"end_at": unix(t + STEP), "devices_reporting": 12, "powr": v * 1000, "enwh": v * 500}
        for t, v in ROWS]},
    "Fronius": {"Head": {"Timestamp": iso(TIMES[9])}, "Body": {"Data": {"inverter/1": {
        "Start": iso(TIMES[0]), "End": iso(TIMES[-1]), "NodeType": 97, "Data": {
            name: {"Unit": unit, "Values": {str(1800 * n): v * k for n, v in enumerate(VALUES)}}
            for name, unit, k in (("Current_DC", "A", 2),
                                  ("EnergyReal_WAC_Sum_Produced", "Wh", 500))
        }}}}},
    "Solar.web": {"pvSystemId": "a1", "data": [
        {"logDateTime": utc(t), "logDuration": 1800, "channels": [
            {"channelName": "EnergyFeedIn", "channelType": "Energy", "unit": "Wh", "value": v},
            {"channelName": "EnergyProductionTotal", "unit": "kWh", "value": v / 2}]}
        for t, v in ROWS]},
    "Energy-Charts": {"unix_seconds": list(map(unix, TIMES)), "production_types": [
        {"name": "Wind", "data": VALUES.tolist()},
        {"name": "Solar", "data": (VALUES / 1000).tolist()}]},
}
LOAD = {
    "Octopus": {"count": 96, "next": None, "results": [
        {"consumption": v / 2, "interval_start": iso(t), "interval_end": iso(t + STEP)}
        for t, v in ROWS[::-1]]},
    "Tibber": {"data": {"viewer": {"homes": [{"consumption": {"nodes": [
        {"from": iso(t), "to": iso(t + STEP), "cost": v, "unitPrice": v / 3, "consumption": v / 2,
         "consumptionUnit": "kWh", "currency": "SEK"} for t, v in ROWS]}}]}}},
    "Home Assistant": [history("sensor.outside", "°C", ROWS),
                       history("sensor.house", "kWh", COUNTED)],
    "pages": [{"page": n, "items": [{"ts": unix(t) * 1000, "kW": v} for t, v in day]}
              for n, day in enumerate(DAYS)],
    "days of records": {"days": [
        {"date": f"{day[0][0]:%F}", "total_kwh": 40,
         "readings": [{"time": f"{t:%H:%M}", "kwh": v / 2} for t, v in day]} for day in DAYS]},
    "days of values": {"unit": "kW", "days": [
        {"date": f"{day[0][0]:%F}", "load": [v for _, v in day]} for day in DAYS]},
    "days as keys": {"load_kw": {
        f"{day[0][0]:%F}": {f"{t:%H:%M}": v for t, v in day} for day in DAYS}},
    "a start and a step": {"start": iso(TIMES[0]), "resolution": "PT30M", "kW": VALUES.tolist()},
    "a start and an end": {"from": unix(TIMES[0]), "to": unix(TIMES[-1] + STEP),
                           "kW": VALUES.tolist()},
    "pairs": {"meta": {"unit": "W"}, "series": [[unix(t) * 1000, v * 1000] for t, v in ROWS]},
    "a table": [["Zeit", "Bezug (kWh)"],
                *([f"{t:%d.%m.%Y %H:%M}", f"{v / 2}".replace(".", ",")] for t, v in ROWS)],
    "InfluxDB": {"results": [{"series": [{"name": "house", "columns": ["time", "load_kw"],
                                          "values": [[utc(t), v] for t, v in ROWS]}]}]},
    "a chart": {"xAxis": {"categories": list(map(local, TIMES))}, "series": [
        {"name": "PV", "unit": "kW", "data": [1] * 96},
        {"name": "Load", "unit": "kW", "data": VALUES.tolist()}]},
    "nested fields": [{"period": {"start": iso(t)}, "import": {"value": v / 2, "unit": "kWh"},
                       "export": {"value": 1, "unit": "Wh"}} for t, v in ROWS],
    "a row for each register": [{"time": iso(t), "direction": way, "unit": "kW", "value": v * k}
                                for t, v in ROWS for way, k in (("export", 2), ("import", 1))],
    **{f"pandas {orient}": json.loads(FRAME.to_json(orient=orient, date_format="iso"))
       for orient in ("columns", "index", "split", "table")},
    "pandas numbered": json.loads(FRAME.reset_index().to_json(date_format="iso")),
}
PRICES = {
    "Octopus": {"results": [
        {"value_exc_vat": v * 95, "value_inc_vat": v * 100, "valid_from": utc(t),
         "valid_to": utc(t + STEP), "payment_method": None} for t, v in ROWS[::-1]]},
    "Tibber": {"data": {"viewer": {"homes": [{"currentSubscription": {"priceInfo": {
        "current": tibber(ROWS)[5], "today": tibber(DAYS[0]), "tomorrow": tibber(DAYS[1])}}}]}}},
    "aWATTar": {"object": "list", "data": [
        {"start_timestamp": unix(t) * 1000, "end_timestamp": unix(t + STEP) * 1000,
         "marketprice": v * 1000, "unit": "Eur/MWh"} for t, v in ROWS]},
    "Energy-Charts": {"unix_seconds": list(map(unix, TIMES)), "price": (VALUES * 1000).tolist(),
                      "unit": "EUR / MWh", "deprecated": False},
    "Nord Pool": {"currency": "SEK", "multiAreaEntries": [
        {"deliveryStart": utc(t), "deliveryEnd": utc(t + STEP), "entryPerArea": {"SE3": v * 1000}}
        for t, v in ROWS]},
    "Home Assistant": {"entity_id": "sensor.spot", "state": "1.2", "attributes": {
        "unit_of_measurement": "SEK/kWh", "unit": "kWh", "currency": "SEK",
        "today": [v for _, v in DAYS[0]],
        "raw_today": spot(DAYS[0]), "raw_tomorrow": spot(DAYS[1])}},
}
# fmt: on
DOCUMENTS = {
    f"{role}: {name}": (role, document)
    for role, documents in (("pv", PV), ("load", LOAD), ("buy", PRICES))
    for name, document in documents.items()
}
WRITERS = {
    "compact": lambda document: json.dumps(document, separators=(",", ":")),
    "sorted": lambda document: json.dumps(document, sort_keys=True, indent=2).replace("\n", "\r\n"),
    "UTF-16": lambda document: json.dumps(document, ensure_ascii=False).encode("utf-16"),
    "quoted": lambda document: json.dumps(
        json.loads(json.dumps(document), parse_float=str, parse_int=str)
    ),
    "wrapped": lambda document: gzip.compress(
        json.dumps({"ok": True, "response": document}).encode()
    ),
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
@pytest.mark.parametrize(("role", "document"), DOCUMENTS.values(), ids=DOCUMENTS)
def test_each_shape_however_it_is_saved(read, role, document, write):
    quantity = "price" if role == "buy" else "power"
    series = read(write(document), quantity=quantity, role=role, site=ZONE, strict=True)
    assert (series.start, series.step_minutes) == (TIMES[0], 30)
    assert series.values == pytest.approx(VALUES)


@pytest.mark.parametrize("document", PRICES.values(), ids=PRICES)
def test_prices_are_known_as_prices(read, document):
    assert read(json.dumps(document)).values == pytest.approx(VALUES)


def test_json_lines_with_gaps(read):
    lines = [json.dumps({"time": iso(t), "kW": v}) for t, v in ROWS]
    lines[3:6] = (
        json.dumps({"time": iso(t), **kw})
        for t, kw in zip(TIMES[3:6], ({}, {"kW": None}, {"kW": np.nan}), strict=True)
    )
    np.testing.assert_equal(read(lines).values, [*VALUES[:3], *[np.nan] * 3, *VALUES[6:]])


@pytest.mark.parametrize("column", [None, "watts", "watt_hours"])
def test_a_forecast_from_sunrise_to_sunset(read, column):
    clock = ["05:30:00", "06:00:00", "07:00:00", "08:00:00", "09:00:00", "19:00:00", "19:15:00"]
    clock[5:5] = [f"{hour}:00:00" for hour in range(10, 19)]
    watts = [0, 400, *[1000] * 12, 800, 0]
    period = [0, 100, 700, *[1000] * 11, 900, 100]
    fields = {"watts": watts, "watt_hours_period": period, "watt_hours": np.cumsum(period).tolist()}
    days = ("2025-06-10", "2025-06-11")
    result = {
        name: {f"{day} {time}": v for day in days for time, v in zip(clock, values, strict=True)}
        for name, values in fields.items()
    }
    result["watt_hours_day"] = dict.fromkeys(days, sum(period))
    document = {"result": result, "message": {"code": 0, "info": {"timezone": ZONE}}}
    series = read(json.dumps(document), column=column, role="pv", strict=True)
    assert series.start == TIMES[0]
    assert series.values * 1000 == pytest.approx([*[0] * 5, *period[1:], *[0] * 4] * 2)
    alone = json.dumps(document | {"result": result[column or "watt_hours_period"]})
    assert read(alone, role="pv", strict=True).values == pytest.approx(series.values)


def test_weather_keeps_one_offset_and_is_no_power(read):
    times = pd.date_range("2025-03-29", periods=72, freq="h")
    document = json.dumps(
        {
            "utc_offset_seconds": 3600,
            "timezone": ZONE,
            "hourly_units": {"time": "iso8601", "global_tilted_irradiance": "W/m²"},
            "hourly": {
                "time": [f"{t:%FT%H:%M}" for t in times],
                "global_tilted_irradiance": VALUES[:72].tolist(),
            },
        }
    )
    with pytest.raises(InputError, match="`column` and `unit`"):
        read(document)
    series = read(document, column="tilted", unit="kW", timezone=ZONE)
    assert series.start == pd.Timestamp("2025-03-28T22:00Z")
    assert series.values.tolist() == VALUES[:72].tolist()


def test_modelled_pv(read):
    times = pd.date_range("2020-01-01 00:10", periods=96, freq="h")
    hourly = [
        {"time": f"{t:%Y%m%d:%H%M}", "P": v * 1000, "G(i)": v, "Int": 0}
        for t, v in zip(times, VALUES, strict=True)
    ]
    document = {
        "inputs": {
            "location": {"longitude": 8.5},
            "meteo_data": {"radiation_db": "PVGIS-SARAH3"},
            "pv_module": {"peak_power": 4},
        },
        "outputs": {"hourly": hourly},
        "meta": {
            "outputs": {"hourly": {"variables": {"P": {"units": "W"}, "G(i)": {"units": "W/m2"}}}}
        },
    }
    series = read(json.dumps(document), role="pv", site=ZONE, strict=True)
    assert (series.start, series.rated_kw, series.longitude) == (
        pd.Timestamp("2020-01-01T00:00Z"),
        4,
        8.5,
    )
    assert series.values == pytest.approx(VALUES)
    year = np.resize(VALUES, 8760)
    outputs = {"ac_monthly": [1] * 12, "dc": (year * 1100).tolist(), "ac": (year * 1000).tolist()}
    assert read(json.dumps({"outputs": outputs}), role="pv", strict=True).values == pytest.approx(
        year
    )
    assert read(json.dumps(year.tolist())).values == pytest.approx(year)


def test_rates_that_last_hours_and_one_page_of_them(read):
    edges = pd.to_datetime(
        ["2025-01-01 00:30", "2025-01-01 04:30", "2025-01-02 00:30", "2025-01-02 04:30"], utc=True
    )
    results = [
        {"value_inc_vat": pence, "valid_from": utc(begin), "valid_to": utc(end)}
        for pence, begin, end in zip((8, 30, 8), edges, edges[1:], strict=False)
    ]
    series = read(json.dumps({"next": "https://example.com/2", "results": results}))
    assert (series.start, series.values.tolist()) == (
        edges[0],
        [0.08] * 4 + [0.3] * 20 + [0.08] * 4,
    )
    assert "one page" in series.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"error": {"code": 429}}', "no series"),
        ('[{"time": "2025-01-01 00:00", "kW": 1},\n {"time": ', "line 2, character 11"),
        (
            json.dumps([{"time": f"2025-01-{day} 00:00", "kW": 1} for day in (30, 31, 32)]),
            "record 3",
        ),
        ("[" * 5000 + "]" * 5000, "too deeply"),
    ],
)
def test_faults_are_named(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_size_is_limited(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TREE_BYTES", 100)
    with pytest.raises(InputError, match="past the limit"):
        read(json.dumps(PRICES["aWATTar"]))


def test_damaged_documents_give_a_series_or_a_message(read):
    rng = np.random.default_rng(2)
    junk = [None, True, "", "x", -1, 1e30, [], {}, [[]], [1, {}], {"0": 1, "1": []}, "2025-06-10"]

    def damaged(node, share):
        if rng.random() < share:
            return junk[rng.integers(len(junk))]
        if isinstance(node, dict):
            return {key: damaged(value, share) for key, value in list(node.items())[:12]}
        return [damaged(item, share) for item in node[:12]] if isinstance(node, list) else node

    outcomes = set()
    for _, document in DOCUMENTS.values():
        for share in (0.02, 0.1, 0.3):
            try:
                outcomes.add(
                    bool(np.isfinite(read(json.dumps(damaged(document, share))).values).any())
                )
            except InputError:
                outcomes.add("refused")
    assert outcomes == {True, "refused"}
