import pytest

from firmgrid.case import load_case
from firmgrid.errors import InputError
from tests.case.cases import CASE, problem_of


def test_ranges_and_limits_come_out_in_the_units_of_the_model(tmp_path):
    pv = {"output": {"value": 3, "error": 0.5}, "rated_kw": 6, "arrays": 2}
    overrides = {"pv": pv, "grid.limit_fraction": 0.5, "battery.charge_efficiency.error": 0.2}
    problem = problem_of(tmp_path, overrides)
    spans = [(s.low[0], s.nominal[0], s.high[0]) for s in problem.ranges.values()]
    expected = [(3, 4, 5), (0.25, 0.5, 0.75), *[(2.5,) * 3] * 2, (0.2,) * 3, (0.05,) * 3]
    expected += [(0.72, 0.9, 1), (1, 1.25, 2)]
    assert spans == [pytest.approx(span) for span in expected]
    assert problem.steps == 48
    assert problem.catalogue.sizes(problem.catalogue.high) == (10, 5, (0, 12, 0))


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("power_kw", "powr_kw", ["battery.powr_kw", "Did you mean power_kw?"]),
        ("value = 4", 'file = "absent.csv"', ["load", "absent.csv"]),
        ("error = 0.25", "low = 6\nhigh = 3", ["load.low", "above high"]),
        ("error = 0.25", "low = 5", ["load.low", "above the nominal"]),
        ("= 0.9", "= 95", ["battery.charge_efficiency", "0.95"]),
        ("buy = 0.2", "buy = nan", ["tariff.buy", "finite"]),
        ("buy = 0.2", "buy = 0,2", ["not valid TOML", "line 19"]),
    ],
)
def test_a_mistake_gets_one_line_that_names_the_file_and_the_key(tmp_path, right, wrong, words):
    with pytest.raises(InputError) as raised:
        problem_of(tmp_path, text=CASE.replace(right, wrong))
    (message,) = str(raised.value).splitlines()
    assert [word for word in ["site.toml", *words] if word not in message] == [], message


def test_a_missing_case_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: cannot read"):
        load_case(tmp_path / "absent.toml")


@pytest.mark.parametrize("ends", [("0225-01-01", "2025-01-02"), ("2025-01-01", "2925-01-02")])
def test_a_mistyped_year_is_refused_on_every_pandas(ends):
    time = {"timezone": "Europe/Berlin", "start": ends[0], "end": ends[1]}
    with pytest.raises(InputError, match="time: "):
        load_case({"time": time, "load": {"value": 1}, "tariff": {"buy": 1}})
