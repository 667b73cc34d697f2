import re

import pytest

from firmgrid.case import load_case
from firmgrid.errors import InputError
from tests.money import sunny

BATTERY = {"battery": {"capacity_kwh": 10, "c_rate": 0.5, "cost_per_kwh": 100}}
FACTOR = {"economics": {"annuity_factor": 9}}
REPLACED = {"pv.replacement": {"year": 1, "cost_per_kw": 5}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"pv.tax_credit": 30}, "pv.tax_credit: must be from 0 to 1, not 30. Write 30% as 0.3"),
        ({"economics.tax_rate": 1}, "economics.tax_rate: must be below 1"),
        ({"pv.degradation_per_year": 0.5}, "Write 0.5% as 0.005"),
        ({"pv.depreciation": "macrs-6"}, 'pv.depreciation: must be "macrs-5", "macrs-7"'),
        ({"pv.depreciation": 0.2}, "years of a straight line"),
        ({"pv.depreciation": True}, "years of a straight line"),
        ({"pv.depreciation": [60, 40]}, "Write 20% as 0.2"),
        ({"pv.depreciation": [float("nan")]}, "Write 20% as 0.2"),
        ({"pv.rebate_per_kwh": 1}, "pv.rebate_per_kwh: is for each kWh of a battery's"),
        ({"pv.replacement": {"year": 1, "cost_per_kwh": 5}}, "Use replacement.cost_per_kw."),
        ({"pv.replacement": {"year": 1}}, "pv.replacement.cost_per_kw: is missing"),
        ({"grid.fixed_cost": 5}, "grid.fixed_cost: needs a size"),
        ({"grid.co2_kg_per_kwh": 400}, "Write 400 g as 0.4"),
        ({"grid.co2_kg_per_kwh": {"value": 0.4, "error": 0.1}}, "grid.co2_kg_per_kwh.error"),
        (FACTOR | {"pv.tax_credit": 0.3}, "pv.tax_credit: needs each year's money"),
        (FACTOR | REPLACED, "economics.years: is missing"),
        (
            {
                "pv.degradation_per_year": 0.01,
                "pv.output": {"value": 1, "low": 0, "budget_hours": 2},
            },
            "cannot stand beside output.budget_hours",
        ),
    ],
)
def test_refusals(tmp_path, keys, words):
    with pytest.raises(InputError, match=re.escape(words)):
        load_case(sunny(tmp_path), keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"pv.depreciation": 5}, "pv.depreciation: no tax is saved"),
        ({"economics.credit_basis_reduction": 0.5}, "credit_basis_reduction plays no part"),
        ({"pv.existing_kw": 20, "pv.tax_credit": 0.3}, "pv.tax_credit: no part in the cost"),
        ({"pv.rebate_per_kw": 601}, "pv: its incentives are worth more than it costs"),
        (REPLACED | {"pv.life_years": 5}, "pv.life_years plays no part"),
        (REPLACED | {"economics.years": 1}, "pv.replacement is not bought"),
        ({"pv.degradation_per_year": 0.01, "policy": "open_loop"}, "cost of the worst year"),
    ],
)
def test_notes(tmp_path, keys, words):
    assert words in " ".join(load_case(sunny(tmp_path), keys).notes)
    assert words not in " ".join(load_case(sunny(tmp_path)).notes)


def test_the_horizon_basis_counts_the_purchase_and_names_what_it_leaves_out(tmp_path):
    names = ["pv.tax_credit", "pv.bonus_depreciation", "pv.degradation_per_year"]
    names += ["economics.tax_rate", "economics.upkeep_escalation"]
    idle = dict.fromkeys(names, 0.1) | REPLACED | {"pv.depreciation": 5}
    keys = {"economics.basis": "horizon", "pv.rebate_per_kw": 100, "pv.fixed_cost": 7}
    case = load_case(sunny(tmp_path), keys | idle)
    problem = case.problem
    assert (problem.size_costs.max(), problem.purchases[0].cost, problem.bill_weight) == (500, 7, 1)
    assert problem.ranges["pv_per_kw"].is_certain
    assert all(key in " ".join(case.notes) for key in idle)


def test_a_battery_with_no_life_is_among_the_defaults(tmp_path):
    assert load_case(sunny(tmp_path), BATTERY).defaults["battery.life_years"] == "for ever"
    for keys in ({"battery.life_years": 9}, {"economics.basis": "horizon"}):
        assert "battery.life_years" not in load_case(sunny(tmp_path), BATTERY | keys).defaults
