import runpy

import numpy as np
import pandas as pd
import pytest

from firmgrid import demo_case
from tests.shared import DAY, YEAR


@pytest.mark.parametrize("name", ["day.toml", "tsukuba-2016-05-01.csv"])
def test_the_bundled_day_is_the_example(name):
    assert demo_case.PATH.with_name(name).read_bytes() == DAY.with_name(name).read_bytes()


def test_the_synthetic_year_comes_from_its_seed():
    made = runpy.run_path(str(YEAR.with_name("make_year.py")))["make_year"]()
    saved = pd.read_csv(YEAR.with_suffix(".csv"))
    assert made.timestamp.tolist() == saved.timestamp.tolist()
    assert np.allclose(made[["load_kw", "pv_kw"]], saved[["load_kw", "pv_kw"]], atol=0.11)
