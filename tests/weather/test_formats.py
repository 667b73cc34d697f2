import gzip
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import firmgrid
from firmgrid.errors import InputError
from firmgrid.weather import read
from tests.weather.skies import Sky, case_of, per_kw, written

SKY = Sky()


@pytest.fixture
def output(tmp_path):
    def of(text, *args, keys=None, **time):
        return per_kw({"weather": written(tmp_path, text)} | (keys or {}), *args, **time)

    return of


def rms(one, other):
    return np.sqrt(np.mean((one - other) ** 2))


@pytest.mark.parametrize(
    "text",
    [
        SKY.tmy3(),
        SKY.nsrdb(),
        SKY.nsrdb(utc=True),
        SKY.pvgis(),
        SKY.pvgis(stated=False),
        SKY.pvgis_json(),
        SKY.epw(pvgis_minutes=30),
        SKY.epw(pvgis_minutes=30).replace("Irradiance Time Offset (h):-0.5000", ""),
        SKY.epw(15),
        SKY.nsrdb(5),
        SKY.tmy3().replace(",", ";").replace(".", ","),
        SKY.tmy3().replace("24:00", "00:00"),
        re.sub(r"(\d\d)/(\d\d)/2021", r"\2.\1.2021", SKY.tmy3()),
    ],
    ids=range(13),
)
def test_every_format_and_clock_gives_the_same_sun(output, text):
    expected = output(SKY.epw())
    assert 0.6 < expected.max() < 0.84
    assert rms(np.roll(expected, 1), expected) > 0.07
    assert rms(output(text), expected) < 0.012


def test_the_sun_is_placed_where_pvgis_sampled_it(output, tmp_path):
    stated = output(SKY.pvgis(10))
    assert np.allclose(output(SKY.epw(pvgis_minutes=10)), stated, atol=1e-3)
    unstated = case_of({"weather": written(tmp_path, SKY.pvgis(10, stated=False))})
    assert np.allclose(unstated.problem.nominal["pv_per_kw"], stated, atol=1e-3)
    assert any("sampled 10 minutes" in note for note in unstated.notes)


@pytest.mark.parametrize("zone", ["Australia/Sydney", "Asia/Kathmandu", "America/Los_Angeles"])
def test_the_sun_keeps_its_instants_in_any_zone_and_at_any_step(output, zone):
    dates = {"start": "2025-03-02T00:00Z", "end": "2025-03-04T00:00Z"}
    hourly = output(SKY.epw(), "UTC", **dates)
    assert hourly[:24].argmax() in (1, 2)  # Noon in Sydney is at 02:10 UTC.
    assert np.allclose(output(SKY.epw(), zone, minutes=15, **dates), hourly.repeat(4))
    assert np.allclose(output(SKY.epw(), zone, minutes=180, **dates), hourly.reshape(-1, 3).mean(1))


def test_a_leap_day_is_kept_skipped_or_repeated(output):
    sky = replace(SKY, start="2020-02-27", days=5)
    leap = {"zone": "Etc/GMT-10", "start": "2024-02-28", "end": "2024-03-02"}
    days = output(sky.nsrdb(), **leap).reshape(3, 24)
    assert abs(days[1].sum() - days[0].sum()) > 0.2
    plain = output(sky.nsrdb(), "Etc/GMT-10", "2023-02-28", "2023-03-02").reshape(2, 24)
    assert np.allclose(plain, days[[0, 2]])
    lacking = output(sky.nsrdb(leap_day=False), **leap).reshape(3, 24)
    assert np.allclose(lacking, days[[0, 0, 2]], atol=0.01)


def test_a_file_may_run_into_a_new_year_or_hold_several(output):
    winter = replace(SKY, start="2020-12-29", days=6)
    own = output(winter.nsrdb(), start="2020-12-30", end="2021-01-03")
    assert own.sum() > 15
    assert np.allclose(output(winter.nsrdb(), start="2024-12-30", end="2025-01-03"), own)
    years = replace(SKY, start="2020-01-01", days=731).nsrdb(leap_day=False)
    assert np.allclose(output(years, start="2020-12-30", end="2021-01-03"), own)
    assert output(years, start="2020-02-28", end="2020-03-02").reshape(3, 24).sum(1).min() > 4


def with_field(text, field, value, rows=slice(None)):
    lines = text.splitlines()
    for at in range(8, len(lines))[rows]:
        cells = lines[at].split(",")
        lines[at] = ",".join([*cells[:field], value, *cells[field + 1 :]])
    return "\n".join(lines)


def test_codes_for_missing_values_are_not_weather(output, tmp_path):
    whole = output(SKY.epw())
    for field, code in ((6, "99.9"), (13, "9999"), (14, "9999"), (15, "-9900"), (21, "999")):
        assert rms(output(with_field(SKY.epw(), field, code, slice(30, 40))), whole) < 0.005
    only_ghi = with_field(with_field(SKY.epw(), 14, "9999"), 15, "9999")
    assert output(only_ghi).sum() == pytest.approx(whole.sum(), rel=0.04)
    dark = with_field(only_ghi, 13, "9999", slice(32, 38))
    with pytest.raises(InputError, match=r"gap of 6 hours.*fill_gaps_hours"):
        output(dark)
    assert output(dark, keys={"fill_gaps_hours": 6})[12] > 0.4


def test_the_light_shows_a_wrong_header(output, tmp_path):
    with pytest.raises(InputError, match="of its light falls at night"):
        output(SKY.epw().replace(",151.2,", ",-151.2,"))
    summer_time = SKY.epw().replace("151.2,10,", "151.2,11,")
    notes = case_of({"weather": written(tmp_path, summer_time)}).notes
    assert any("fits a sun 60 minutes later" in note for note in notes)
    assert np.allclose(output(summer_time, keys={"timezone": "UTC+10"}), output(SKY.epw()))


def test_an_hourly_series_of_pvgis_is_weather_only_on_the_horizontal(output):
    text = SKY.pvgis(30, stated=False).replace("time(UTC)", "time").replace("G(h)", "G(i)")
    text = re.sub(r"(:\d\d)00,", r"\g<1>30,", text.replace("Gb(n),Gd(h)", "a,b"))
    flat = output(text.replace("month,year", "Slope: 0 deg."))
    assert flat.sum() == pytest.approx(output(SKY.epw()).sum(), rel=0.04)
    with pytest.raises(InputError, match="no light on the horizontal"):
        output(text.replace("month,year", "Slope: 35 deg."))


def test_archives_are_opened(output, tmp_path):
    with zipfile.ZipFile(tmp_path / "site.zip", "w") as archive:
        archive.writestr("site.stat", "statistics")
        archive.writestr("site.epw", SKY.epw())
    (tmp_path / "site.gz").write_bytes(gzip.compress(SKY.epw().encode()))
    for name in ("site.zip", "site.gz"):
        assert np.allclose(per_kw({"weather": str(tmp_path / name)}), output(SKY.epw()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a weather file"),
        ("time,kw\n2024-01-01 00:00,3\n", "not a weather file"),
        ('{"inputs": 3}', "not a weather file"),
        (SKY.pvgis_json()[:900], "not valid JSON"),
        (SKY.epw()[:200], "no rows of weather"),
        (SKY.epw()[:1500], "less than a day"),
        (SKY.epw().replace("-33.9", "-133.9"), "as the latitude"),
        (with_field(SKY.epw(), 13, "sunny", slice(3, 4)), 'line 12: field 14 is "sunny"'),
        (with_field(SKY.epw(), 1, "13", slice(3, 4)), "line 12: its time is not on the calendar"),
        (with_field(SKY.epw(), 3, "3", slice(3, 4)), "line 12: its time is that of an earlier"),
        (SKY.tmy3().replace("03/02/2021,05:00", "March,05:00") + "3,4", "cannot read the stamp"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_named_with_its_fault(output, text, message):
    with pytest.raises(InputError, match=rf"pv\.output: .*sky\.csv: .*{message}"):
        output(text)


def test_size_is_limited(output, monkeypatch):
    monkeypatch.setattr(read, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="past the limit"):
        output(SKY.epw())


@pytest.mark.parametrize("form", ["epw", "tmy3", "nsrdb", "pvgis", "pvgis_json"])
def test_weather_is_never_taken_for_power(form, tmp_path):
    path = written(tmp_path, getattr(SKY, form)())
    found = firmgrid.inspect(Path(path))
    assert (found.column, found.steps) == ("PV per kW", 96)
    assert 18 < found.energy_kwh < 26
    assert "33.90° S, 151.20° E" in found.assumed[0]
    with pytest.raises(InputError, match="Write `weather` for `file`"):
        case_of({"file": path}, overrides={"pv.rated_kw": 1})


def test_pv_output_with_weather_beside_it_is_still_power(tmp_path):
    head = ["Location,Town" + "," * 10, "Latitude,3.1", "Longitude,35.6"]
    head += ["Month,Day,Hour,GHI,Wind Speed (m/s),AC System Output (W)"]
    rows = [f"1,{day},{hour},500,3,250" for day in (1, 2) for hour in range(24)]
    assert firmgrid.inspect(written(tmp_path, "\n".join(head + rows))).energy_kwh == 12
