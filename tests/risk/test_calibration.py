"""The scripts behind the table, against `solve` and against what ships."""

import numpy as np
import pytest

from calibration.buildings import read_buildings
from calibration.fit import fit, needs
from calibration.peak_shaving import needed_error
from calibration.validate import solved_breach
from firmgrid.risk.table import shipped
from tests.shared import SHARED, needs_shared


@pytest.mark.parametrize("hours", [0.0, 2.0])
def test_solve_serves_next_year_just_above_the_needed_error(hours, tmp_path):
    rng = np.random.default_rng(0)
    day_kw = 30 + 50 * np.sin(np.linspace(0, np.pi, 24)) ** 4
    past, coming = (scale * np.tile(day_kw, 10) * rng.uniform(0.8, 1.2, 240) for scale in (1, 1.1))
    error = needed_error(past, coming, 0.8 * past.max(), hours)
    breaks = [solved_breach(past, coming, error + by, 0.8, hours, tmp_path) for by in (-0.01, 0.01)]
    assert breaks == [True, False]


@needs_shared
def test_the_shipped_year_is_what_the_script_makes():
    buildings, table = read_buildings(SHARED / "data" / "buildings"), shipped()
    made = fit(buildings, needs(buildings, [365]))
    assert (made.pairs, made.size_exponent) == (table.pairs, table.size_exponent)
    assert made.usual_change == table.usual_change
    for binding, (row,) in made.errors.items():
        assert row == pytest.approx(table.row(binding, 365), abs=1e-3)
