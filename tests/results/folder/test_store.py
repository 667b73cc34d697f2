import re

import numpy as np
import pandas as pd
import pytest

from firmgrid import InputError, Result
from firmgrid.case import Case
from firmgrid.results.folder.store import write_result
from firmgrid.solving import solve_case
from tests.problems import random_microgrid, random_problem


def saved(folder, seed=1, **options):
    result = solve_case(Case("site", "EUR", random_problem(seed, 9, **options), {}, {}, ()))
    write_result(result, folder)
    return result


@pytest.mark.parametrize("policy", ["open_loop", "feedback"])
@pytest.mark.parametrize("seed", range(4))
def test_a_folder_opens_as_it_was_saved(tmp_path, policy, seed):
    result = saved(
        tmp_path, seed, policy=policy, demand=seed % 2, whole=seed > 1, curtail=seed != 2
    )
    opened = Result.load(tmp_path)
    assert_same(opened, result)


@pytest.mark.parametrize("seed", range(10))
def test_a_whole_microgrid_opens_as_it_was_saved(tmp_path, seed):
    options = {"switching": seed % 2, "goal": seed % 3 == 0, "outages": seed in (1, 4, 8)}
    result = solve_case(Case("site", "EUR", random_microgrid(seed, 5, **options), {}, {}, ()))
    write_result(result, tmp_path)
    opened = Result.load(tmp_path)
    assert_same(opened, result)
    assert (opened.problem.assets, opened.sizes) == (result.problem.assets, result.sizes)


def assert_same(opened, result):
    assert opened.status == result.status == "robust"
    assert str(opened).split("Tightest")[0] == str(result).split("Tightest")[0]
    assert opened.check.cost == pytest.approx(result.check.cost, rel=1e-12)
    assert np.allclose(opened.schedule, result.schedule, atol=2e-6, equal_nan=True)
    assert opened.rounds.equals(result.rounds)
    for (_, ours), (_, theirs) in zip(
        opened.problem.ranges.items(), result.problem.ranges.items(), strict=True
    ):
        assert np.array_equal([ours.low, ours.high], [theirs.low, theirs.high])


@pytest.mark.parametrize(
    ("separator", "decimal", "encoding"),
    [(";", ",", "cp1252"), ("\t", ".", "utf-16"), ("\t", ",", "utf-16"), (",", ".", "utf-8-sig")],
)
def test_a_schedule_saved_by_a_spreadsheet_opens(tmp_path, separator, decimal, encoding):
    result, path = saved(tmp_path), tmp_path / "schedule.csv"
    table = pd.read_csv(path).rename(columns=str.title)
    table.to_csv(path, sep=separator, decimal=decimal, encoding=encoding, index=False)
    assert result.plan.battery_kw.any()
    assert np.allclose(Result.load(tmp_path).plan.battery_kw, result.plan.battery_kw)


@pytest.mark.parametrize(
    ("name", "pattern", "replacement", "message"),
    [
        (
            "schedule.csv",
            r"(23:00:00\+00:00),[^,]*",
            r"\1,lots",
            r"row \d: charge_kw must be a finite",
        ),
        ("schedule.csv", r"(23:00:00\+00:00),[^,]*", r"\1,", r"row \d: charge_kw must be a finite"),
        ("schedule.csv", r"\n.*T23:00.*", "", "8 rows for 9 steps"),
        ("schedule.csv", "T23:00", "T23:01", r"row \d: timestamp must be"),
        ("schedule.csv", "^", "My plan\n", "row 2 has more cells than the header"),
        ("schedule.csv", "timestamp", "time", "no column timestamp"),
        ("schedule.csv", "T23:00", "\0", "not a text file"),
        ("inputs.csv", "load_kw_high", "other", "no column load_kw_high"),
        ("result.json", r'"cost": [^,]*', '"cost": "low"', "cost: Input should be a valid number"),
        ("result.json", r"\}\n$", "", "not valid JSON"),
    ],
)
def test_a_damaged_folder_gets_a_message(tmp_path, name, pattern, replacement, message):
    saved(tmp_path)
    path = tmp_path / name
    path.write_text(re.sub(pattern, replacement, path.read_text()))
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        Result.load(tmp_path)
