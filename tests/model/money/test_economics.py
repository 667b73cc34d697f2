import pytest

from firmgrid.model.money.cash_flow import unit_costs
from firmgrid.model.money.economics import Economics, Prices


def test_the_horizon_basis_is_capital_plus_the_bill():
    economics = Economics(years=20)
    assert sum(unit_costs(Prices(1500, 9, 5), economics)) == 1500
    assert economics.bill_weight(24) == 1


def test_the_annuity_matches_interest_tables():
    assert Economics(years=20, discount_rate=0.05).annuity == pytest.approx(12.4622, abs=1e-4)
    assert Economics(years=20, discount_rate=0.05, escalation=0.05).annuity == pytest.approx(20)
    assert Economics(years=20, annuity_factor=7.5).annuity == 7.5


def test_a_lifetime_bill_is_scaled_to_a_year():
    assert Economics(basis="lifetime", annuity_factor=10).bill_weight(24) == 3650


@pytest.mark.parametrize(
    ("life_years", "share"),
    [
        (None, 0),
        (20, 0),
        (10, 1.1**-10),
        (8, 1.1**-8 + 1.1**-16 - 0.5 * 1.1**-20),
        (25, -0.2 * 1.1**-20),
    ],
)
def test_replacements_less_salvage(life_years, share):
    economics = Economics("lifetime", 20, 0.1, annuity_factor=8)
    assert sum(unit_costs(Prices(50, 4, life_years), economics)) == pytest.approx(
        50 * (1 + share) + 8 * 4
    )
