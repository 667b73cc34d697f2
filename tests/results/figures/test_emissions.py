import pytest

import firmgrid
from tests.money import sunny

DIESEL = {"name": "diesel", "capacity_kw": 10, "fuel_per_kwh": 0.3, "co2_kg_per_kwh": 0.8}


def test_tonnes_by_hand_and_through_the_folder(tmp_path):
    """2 kW of PV stand and 6 are added. The grid gives 4 kW, and the diesel the rest."""
    night = [{"from": "00:00", "to": "12:00", "value": 0.6}]
    keys = {
        "grid": {"import_limit_kw": 4, "co2_kg_per_kwh": {"value": 0.2, "periods": night}},
        "generators": [DIESEL],
        "pv.capacity_kw": 8,
        "pv.existing_kw": 2,
    }
    found = firmgrid.solve(sunny(tmp_path), overrides=keys, out=tmp_path / "out").emissions
    assert found.by_asset == pytest.approx({"grid": 8.76 * 1.6, "diesel": 8.76 * 1.6})
    assert found.tonnes_per_year == pytest.approx(8.76 * 3.2)
    assert found.tonnes_per_year_before == pytest.approx(8.76 * (1.6 + 4))
    assert found.tonnes_per_year_without == pytest.approx(8.76 * 4)
    assert firmgrid.Result.load(tmp_path / "out").emissions == found


def test_export_is_stated_apart(tmp_path):
    keys = {"grid.co2_kg_per_kwh": 0.5, "pv.capacity_kw": 30, "tariff.sell": 0.01}
    found = firmgrid.solve(sunny(tmp_path), overrides=keys).emissions
    assert (found.tonnes_per_year, found.export_tonnes_per_year) == pytest.approx((0, 8.76 * 2.5))


def test_an_island_counts_what_is_dumped(tmp_path):
    engine = DIESEL | {"capacity_kw": 40, "min_load": 0.5}
    keys = {"grid.connected": False, "tariff": None, "pv": None, "generators": [engine]}
    found = firmgrid.solve(sunny(tmp_path), overrides=keys).emissions
    assert found.tonnes_per_year == pytest.approx(8.76 * 20 * 0.8)
    assert found.tonnes_per_year_without is None


def test_a_missing_factor_is_noted(tmp_path):
    assert firmgrid.solve(sunny(tmp_path)).emissions is None
    notes = firmgrid.solve(sunny(tmp_path), overrides={"generators": [DIESEL]}).notes
    assert any(note.startswith("grid.co2_kg_per_kwh is missing") for note in notes)


def with_file(folder, heading, value, **keys):
    rows = [
        f"2024-03-01 {n // 2:02}:{n % 2 * 30:02},{value * (0.5 + n % 2)},{n}" for n in range(48)
    ]
    (folder / "grid.csv").write_text("\n".join([f"time,{heading},load (MW)", *rows]), "utf-8")
    return {"grid.co2_kg_per_kwh": {"file": "grid.csv", **keys}}


@pytest.mark.parametrize(
    ("heading", "value", "keys"),
    [
        ("Carbon Intensity gCO₂eq/kWh (direct)", 400, {}),
        ("co2_kg_per_kwh", 0.4, {}),
        ("CO2 (kg/MWh)", 400, {"column": "CO2"}),
        ("lbs CO2e/MWh", 881.849, {}),
        ("tCO2/MWh", 0.4, {}),
        ("factor", 0.4, {}),
        ("co2", 400, {"unit": "g/kWh"}),
        ("intensity", 400, {"scale": 0.001}),
    ],
)
def test_a_file_of_factors(tmp_path, heading, value, keys):
    result = firmgrid.solve(sunny(tmp_path), overrides=with_file(tmp_path, heading, value, **keys))
    assert result.emissions.tonnes_per_year_without == pytest.approx(87.6 * 0.4)


@pytest.mark.parametrize("keys", [{}, {"unit": "kW"}])
def test_grams_are_not_taken_for_kilograms(tmp_path, keys):
    with pytest.raises(firmgrid.InputError, match=r"grid\.co2_kg_per_kwh.*g/kWh"):
        firmgrid.solve(sunny(tmp_path), overrides=with_file(tmp_path, "co2", 400, **keys))
