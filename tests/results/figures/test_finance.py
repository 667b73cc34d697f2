import numpy as np
import pytest

from firmgrid.model.battery import Battery
from firmgrid.model.billing import DemandCharge
from firmgrid.model.money.economics import Economics, Prices
from firmgrid.results.figures.baseline import baseline_plan
from firmgrid.results.figures.finance import appraise
from tests.problems import make_plan, make_problem


def test_the_figures_by_hand():
    """The last hour of January, and two of February. 5 kW of PV: 2 stored, 1 sold, 1 curtailed."""
    problem = make_problem(
        3,
        start="2024-01-31 23:00",
        load=[1, 6, 3],
        pv=[1, 0, 0],
        buy=0.5,
        sell=0.1,
        import_limit_kw=5,
        export_limit_kw=1,
        demand=(DemandCharge.flat(348, np.ones(3, dtype=bool)),),  # 1 a kW for 2 of 696 hours.
        battery=Battery(wear_per_kwh=0.05),
        costs=(1000, 0, 0),
        economics=Economics("lifetime", years=10, twelve_months=False),
    ).with_asset(1, prices=Prices(2000, 100))
    plan = make_plan(problem, (2, 2, 5), 0, [2, -2, 0])
    money = appraise(problem, plan, baseline_plan(problem, plan))
    january, february = money.months
    assert (january.month, january.peak_kw, january.bill) == ("2024-01", 0, pytest.approx(-0.1))
    assert (february.peak_kw, february.peak_without_kw) == (4, 6)
    assert (february.bill, february.bill_without) == pytest.approx((3.5 + 4, 4.5 + 6))
    assert (money.import_kwh, money.export_kwh, money.curtailed_kwh) == (7, 1, 1)
    assert money.self_sufficiency == pytest.approx(0.3)
    assert money.steps_over_limit_without == 1
    saving = (11 + 348 / 744 - 7.4 - 0.1) * 8760 / 3 - 500
    assert money.net_present_value == pytest.approx(10 * saving - 12_000)
    assert money.payback_years == pytest.approx(12_000 / saving)
