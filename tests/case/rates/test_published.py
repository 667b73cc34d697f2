"""Real records, against the bills of SAM's Utilityrate5."""

import csv
from functools import cache

import pandas as pd
import pytest

from firmgrid.case.rates import TariffSpec, read_urdb
from firmgrid.model.billing import bill
from tests.case.rates.records import YEAR, laid_out
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared
FOLDER = SHARED / "data" / "tariffs"
ROWS = (
    list(csv.DictReader((FOLDER / "bills.csv").read_text().splitlines())) if FOLDER.is_dir() else []
)
SITUATIONS = {
    "load_only": ("load_kw", {}),
    "load_august_x1.5": ("load_august_high_kw", {}),
    "net_billing_0.04": ("load_kw - pv_kw", {"sell": 0.04}),
    "net_billing_tariff_sell": ("load_kw - pv_kw", {}),
    "net_metering_kwh": ("load_kw - pv_kw", {"net_metering": True}),
}


@cache
def flow_kw(formula):
    return pd.read_csv(FOLDER / "site.csv").eval(formula).to_numpy()


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']}-{row['situation']}")
def test_each_part_is_sams_to_the_cent(row):
    formula, keys = SITUATIONS[row["situation"]]
    spec = TariffSpec.model_validate({"urdb": row["file"], **keys})
    laid = laid_out(spec, read_urdb(FOLDER / row["file"]), YEAR)
    found = bill(flow_kw(formula), laid.buy_per_kwh, laid.sell_per_kwh, laid.tariff)
    for part in ("energy", "demand", "fixed", "minimum"):
        assert getattr(found, part).sum() == pytest.approx(float(row[part]), abs=0.01), part
    notes = " ".join(laid.notes)
    assert ("SAM" in notes) == (row["agreed"] == "no")
    assert ("reactive" in notes) == ("reactive" in row["features"])
    assert "not known" not in notes
