import pytest

import firmgrid
from firmgrid.reporting import page_of
from tests.money import sunny
from tests.reporting.test_pages import amount, table, traces
from tests.results.figures.test_investment import TAXED


def test_the_page_and_the_summary_agree_with_the_result(tmp_path):
    keys = {"pv.fixed_cost": 300, "pv.degradation_per_year": 0.1, "grid.co2_kg_per_kwh": 0.5}
    result = firmgrid.solve(sunny(tmp_path), overrides=TAXED | keys)
    finance = result.finance
    running = traces(result, "cash_flow")["Running sum, discounted"]["y"]
    total = table(result, "Year by year")[-1][-1]
    assert (running[-1], amount(total)) == pytest.approx((finance.net_present_value,) * 2, abs=0.5)
    assert amount(table(result, "What the cost is made of")[-1][1]) == pytest.approx(
        result.cost, abs=0.5
    )
    assert amount(table(result, "What to buy")[0][-1]) == 12_300
    assert table(result, "Carbon dioxide")[-1] == ("As the site stands", "43.8")
    words = " ".join(repr(result).split())
    assert f"internal rate of return {finance.internal_rate_of_return:.1%}" in words
    assert "43.8 t as the site stands" in words
    assert result.to_dict()["ranges"] == "pv.output fading to 90.0% by year 2"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"pv.rebate_per_kw": 600}, "pays back at once"),
        ({"pv.cost_per_kw": 900, "economics.tax_rate": 0.1}, "does not pay back in 2 years"),
        ({"pv.upkeep_per_kw_year": 500}, "never pays back"),
    ],
)
def test_a_payback_that_is_no_number(tmp_path, keys, words):
    result = firmgrid.solve(sunny(tmp_path), overrides=keys | {"pv.capacity_kw": 20})
    assert words in " ".join(repr(result).split())


def test_the_horizon_basis_has_no_returns(tmp_path):
    page = page_of(firmgrid.solve(sunny(tmp_path), overrides={"economics": None}))
    assert not {s.title for s in page.sections if s.blocks} & {"Returns", "Emissions"}
