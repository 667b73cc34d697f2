import numpy as np
import pytest

from firmgrid.errors import InputError
from tests.weather.skies import Sky, case_of, per_kw, written

CURVE = [[3, 0], [13, 50], [25, 50]]
HOURS = {"zone": "UTC", "start": "2025-03-02", "end": "2025-03-02 06:00"}


def speeds(folder, heading="wind_speed", values=(2, 3, 8, 13, 25, 26)):
    rows = [f"2025-03-02T{hour:02}:00Z,7,{value}" for hour, value in enumerate(values)]
    return written(folder, "\n".join([f"time,load_kw,{heading}", *rows]), "mast.csv")


@pytest.mark.parametrize("key", ["file", "weather"])
@pytest.mark.parametrize("column", [{}, {"column": "wind_speed"}])
def test_a_curve_by_hand(tmp_path, key, column):
    output = {key: speeds(tmp_path), "power_curve": CURVE, "hub_m": 40, "error": 0.2} | column
    box = case_of(output, **HOURS).problem.ranges["pv_per_kw"]
    assert np.allclose(box.nominal, [0, 0, 0.5, 1, 1, 0])
    assert np.allclose(box.low, [0, 0, 0.4, 0.8, 0.8, 0])
    assert np.allclose(box.high, [0, 0, 0.6, 1, 1, 0])


def test_units_heights_losses_and_a_curve_in_a_file(tmp_path):
    curve = written(tmp_path, "Wind speed (m/s);Power (kW)\n3;-0,1\n13;50\n25;50\n", "curve.csv")
    output = {"file": speeds(tmp_path, "Wind speed (km/h)", [14.4] * 6), "power_curve": curve}
    assert np.allclose(per_kw(output, **HOURS), 0.1)
    higher = {"measured_m": 10, "hub_m": 40, "shear": 0.5, "losses": 0.1}
    assert np.allclose(per_kw(output | higher, **HOURS), 0.45)
    assert np.allclose(per_kw(output | {"unit": "m/s"}, **HOURS), 1)


@pytest.mark.parametrize(("form", "height_m"), [("epw", 10), ("pvgis", 10), ("nsrdb", 2)])
def test_each_format_has_its_height(tmp_path, form, height_m):
    output = {"weather": written(tmp_path, getattr(Sky(), form)()), "power_curve": CURVE}
    expected = (5 * (80 / height_m) ** (1 / 7) - 3) / 10
    assert np.allclose(per_kw(output | {"hub_m": 80}), expected)
    with pytest.raises(InputError, match="hub_m is missing"):
        per_kw(output)


def test_a_named_turbine_comes_in_units_of_its_rating_with_no_network(tmp_path, monkeypatch):
    monkeypatch.setattr("socket.socket.connect", lambda *_: pytest.fail("it used the network"))
    output = {"file": speeds(tmp_path), "turbine": "e53 800"}
    problem = case_of(output, overrides={"pv.capacity_kw": None, "pv.arrays": 2}, **HOURS).problem
    assert problem.assets[problem.place("pv")].choice.unit == 800
    # From Enercon's data sheet of the E-53.
    assert np.allclose(800 * problem.nominal["pv_per_kw"], [2, 14, 336, 810, 810, 0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"turbine": "E-53/900"}, 'turbine: no turbine is named .*"E-53/800"'),
        ({"power_curve": [[0, 3], [500, 13]]}, "power_curve: its speeds must rise"),
        ({"power_curve": [3, 13]}, "power_curve: must be a CSV file, or pairs"),
        ({"power_curve": [[3, 0], [4, 0]]}, "one above 0"),
        ({"power_curve": "nowhere.csv"}, "nowhere.csv: there is no such file"),
        ({"power_curve": CURVE, "turbine": "E-53/800"}, "cannot stand beside turbine"),
        ({"power_curve": CURVE, "tilt": 3}, "tilt: is for PV"),
        ({"power_curve": CURVE, "unit": "kW"}, "is no speed"),
        ({"power_curve": CURVE, "measured_m": 10}, "hub_m: is missing"),
    ],
)
def test_bad_keys(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        case_of({"file": speeds(tmp_path)} | keys, **HOURS)
