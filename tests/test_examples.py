import runpy

import numpy as np
import pandas as pd
import pytest

from firmgrid import demo_case, solve
from tests.shared import DAY, ISLAND, YEAR


@pytest.mark.parametrize("name", ["day.toml", "tsukuba-2016-05-01.csv"])
def test_the_bundled_day_is_the_example(name):
    assert demo_case.PATH.with_name(name).read_bytes() == DAY.with_name(name).read_bytes()


def test_the_synthetic_year_comes_from_its_seed():
    made = runpy.run_path(str(YEAR.with_name("make_year.py")))["make_year"]()
    saved = pd.read_csv(YEAR.with_suffix(".csv"))
    assert made.timestamp.tolist() == saved.timestamp.tolist()
    assert np.allclose(made[["load_kw", "pv_kw"]], saved[["load_kw", "pv_kw"]], atol=0.11)


def test_the_synthetic_island_comes_from_its_seed():
    made = runpy.run_path(str(ISLAND.with_name("make_island.py")))["make_island"]()
    saved = pd.read_csv(ISLAND.with_suffix(".csv"))
    assert made.timestamp.tolist() == saved.timestamp.tolist()
    assert np.allclose(made.iloc[:, 1:], saved.iloc[:, 1:], atol=1)


def test_the_island_serves_its_load_with_every_asset():
    result = solve(ISLAND, overrides={"sources.wind.units": 2}, time_limit=1)
    assert result.status == "robust"
    steps = result.schedule
    given_kw = steps[["pv_kw", "wind_kw", "diesel_kw", "discharge_kw", "shed_kw"]]
    taken_kw = steps.charge_kw + steps.dumped_kw
    village_kw = pd.read_csv(ISLAND.with_suffix(".csv")).village_kw.to_numpy()
    load_kw = village_kw + 40 * steps.index.hour.isin(range(8, 20))
    assert np.allclose(given_kw.sum(axis=1) - taken_kw, load_kw, atol=1e-3)
    assert (given_kw.sum() > 0).all()
