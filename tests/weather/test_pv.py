import numpy as np
import pandas as pd
import pytest

import firmgrid
from firmgrid.errors import InputError
from tests.shared import SHARED, needs_shared
from tests.weather.skies import GREENSBORO, Sky, case_of, per_kw, tables, written

YEAR = {"start": "2023-01-01T00:00-05:00", "end": "2024-01-01T00:00-05:00"}


@needs_shared
@pytest.mark.parametrize("zone", ["UTC", "America/Los_Angeles", "Asia/Kolkata", "Pacific/Auckland"])
def test_yields_match_pvwatts_in_any_zone(zone):
    folder = SHARED / "data" / "weather"
    hourly = pd.read_csv(folder / "hourly_kw_per_kw.csv")
    clocks = ("-09:00", "-05:00", "-07:00", "Z", "Z")
    for row, clock in zip(pd.read_csv(folder / "yields.csv").itertuples(), clocks, strict=True):
        keys = {key: getattr(row, key) for key in ("tilt", "azimuth", "dc_ac_ratio", "losses")}
        dates = {"start": f"2023-01-01T00:00{clock}", "end": f"2024-01-01T00:00{clock}"}
        found = per_kw({"weather": str(folder / row.file), **keys}, zone, **dates)
        assert found.sum() == pytest.approx(row.annual, rel=0.025)
        if not row.file.startswith("barrow"):
            assert np.sqrt(np.mean((found - hourly[row.file]) ** 2)) < 0.012


@pytest.mark.parametrize(
    ("keys", "pvwatts_kwh"),
    [
        ({"tilt": 30}, 1390.1),
        ({"tilt": 10, "azimuth": 90, "dc_ac_ratio": 1.5}, 1205.6),
        ({"tilt": 90, "azimuth": 270, "dc_ac_ratio": 1}, 695.2),
        ({"tracking": True}, 1540.1),
    ],
)
def test_other_arrays_match_pvwatts_8(keys, pvwatts_kwh):
    found = per_kw({"weather": str(GREENSBORO), **keys}, "America/New_York", **YEAR)
    assert found.sum() == pytest.approx(pvwatts_kwh, rel=0.015)


@pytest.fixture
def sky(tmp_path):
    return {"weather": written(tmp_path, Sky().epw())}


def test_an_array_faces_the_equator_and_lists_its_defaults(sky):
    case = case_of(sky | {"losses": 0.1})
    assert (case.defaults["pv.output.azimuth"], case.defaults["pv.output.tilt"]) == (0, 34)
    assert "pv.output.losses" not in case.defaults
    assert not any("Warning" in note or "away" in note for note in case.notes)
    assert any("away from the equator" in note for note in case_of(sky | {"azimuth": 180}).notes)


def test_each_key_acts_as_it_should(sky):
    plain = per_kw(sky)
    assert (
        per_kw(sky | {"azimuth": 90}).argmax() % 24 < per_kw(sky | {"azimuth": 270}).argmax() % 24
    )
    assert per_kw(sky | {"losses": 0.57}).sum() == pytest.approx(plain.sum() / 2, rel=0.02)
    assert per_kw(sky | {"albedo": 0.8}).sum() > 1.02 * plain.sum()
    single, dual = (per_kw(sky | {"tracking": word}).sum() for word in ("single-axis", "dual_axis"))
    assert plain.sum() < single < dual
    assert np.allclose(per_kw(sky | {"scale": 0.5}), plain / 2)


def test_the_inverter_clips_the_output_and_its_range(sky):
    box = case_of(sky | {"dc_ac_ratio": 2, "error": 0.2}).problem.ranges["pv_per_kw"]
    assert box.nominal.max() == pytest.approx(0.5)
    assert np.allclose(box.low, 0.8 * box.nominal)
    assert np.allclose(box.high, np.minimum(1.2 * box.nominal, 0.5))


def test_rated_kw_is_only_the_size_of_a_whole_array(sky):
    whole = {"pv.capacity_kw": None, "pv.arrays": 3}
    problem = case_of(sky, overrides=whole | {"pv.rated_kw": 5}).problem
    assert np.allclose(problem.nominal["pv_per_kw"], per_kw(sky))
    assert problem.assets[problem.place("pv")].choice.unit == 5
    with pytest.raises(InputError, match=r"pv\.rated_kw: is missing"):
        case_of(sky, overrides=whole)
    with pytest.raises(InputError, match=r"pv\.rated_kw: is missing"):
        case_of({"value": 1})


def test_sizing_chooses_the_roof_that_suits_the_load(sky):
    case = tables(sky)
    roof = {"capacity_kw": {"max": 5}, "cost_per_kw": 0.3}
    case["sources"] = [
        {"name": name, "output": sky | {"tilt": 45, "azimuth": azimuth}, **roof}
        for name, azimuth in (("east", 90), ("west", 270))
    ]
    case["load"] = {"value": 0, "periods": [{"from": "15:00", "to": "18:00", "value": 1}]}
    del case["pv"]
    sizes = firmgrid.solve(case).to_dict()["sizes"]
    assert sizes["east"]["kw"] == pytest.approx(0, abs=1e-3)
    assert sizes["west"]["kw"] > 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"azimuth": -90}, r"azimuth: .*0 is north"),
        ({"losses": 14}, r"losses: .*Write 14% as 0\.14"),
        ({"tracking": "sigle_axis"}, "Did you mean single_axis"),
        ({"tracking": "dual_axis", "tilt": 3}, "tilt: has no use"),
        ({"latitude": 3}, "longitude: is missing"),
        ({"latitude": 3, "longitude": 4}, "latitude: cannot stand beside weather"),
        ({"value": 1}, "value: has no use"),
        ({"unit": "W"}, "unit: applies to a file"),
        ({"low": "p10"}, "low: is a range on the modelled power"),
        ({"hub_m": 30}, "hub_m: needs turbine"),
        ({"weather": "nowhere.epw"}, "nowhere.epw: cannot read"),
    ],
)
def test_keys_that_cannot_act_are_refused(sky, keys, message):
    with pytest.raises(InputError, match=message):
        case_of(sky | keys)


def test_keys_of_an_array_need_weather():
    with pytest.raises(InputError, match="tilt: needs weather"):
        case_of({"value": 1, "tilt": 30}, overrides={"pv.rated_kw": 1})
