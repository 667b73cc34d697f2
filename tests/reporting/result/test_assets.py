"""What the report says of assets and outages, against figures found by hand."""

import re
from dataclasses import replace

import numpy as np
import pytest

import firmgrid
from firmgrid.model.battery import Battery
from firmgrid.model.problem import Outage
from firmgrid.reporting import page_of
from firmgrid.reporting.parts.page import Facts
from tests.problems import generator, make_problem, random_microgrid, source, user
from tests.reporting import answers
from tests.reporting.test_pages import html, table, traces
from tests.shared import ROOT


def facts(answer, title):
    (section,) = (section for section in page_of(answer).sections if section.title == title)
    return {k: v for block in section.blocks if isinstance(block, Facts) for k, v in block.rows}


def names(answer):
    return {chart.name for chart in page_of(answer).charts}


def words(answer):
    return html(page_of(answer)).partition('<script type="application/json"')[0].split("<body>")[1]


def test_an_island_shows_who_serves_the_load_in_each_month():
    drawn = traces(answers.island(), "monthly_supply")
    # January has 744 hours and February 696, of which 168 are calm.
    assert drawn["wind"]["y"] == [744 * 4, 528 * 4]
    assert drawn["diesel"]["y"] == [0, 168 * 3]
    assert drawn["Shed"]["y"] == [0, 168]
    assert drawn["Load"]["y"] == [744 * 4, 696 * 4]
    assert not {"grid", "prices", "monthly_bills", "heat_map"} & names(answers.island())


def test_the_hardest_week_is_the_calm():
    assert "from 10 February to 16 February 2024 leans most on fuel and shedding" in words(
        answers.island()
    )
    drawn = traces(answers.island(), "week_supply")
    assert {name: set(trace["y"]) for name, trace in drawn.items()} == {
        "diesel": {3},
        "Shed": {1},
        "Load": {4},
    }


def test_fuel_running_hours_and_shedding_are_listed():
    result = answers.island()
    assert table(result, "Each generator") == [["diesel", "3 kW", "504 kWh", "168", "252.00 EUR"]]
    pump = ["pump", "1,440 kWh", "1 kW", "168 kWh", "168", "336.00 EUR"]
    assert list(table(result, "Each user")[1]) == pump
    assert traces(result, "monthly_fuel")["Generators"]["y"] == [0, 252]


def test_survival_is_shown_with_no_stated_outage():
    # The battery stays full: 4 kWh last 4 hours in January, and 2 at February's load.
    load = np.r_[np.ones(744), np.full(696, 2.0)]
    full = Battery(soc_initial=1.0, soc_final=1.0, wear_per_kwh=0.1)
    problem = make_problem(1440, load=load, kwh=4.0, kw=4.0, battery=full, policy="feedback")
    result = answers.solved(problem)
    assert facts(result, "Outages")["Guarantee"].startswith("None.")
    assert "worst starts is Wed 2024-01-31 23:00." in facts(result, "Outages")["Survival"]
    curve = traces(result, "survival")["At nominal values"]
    chance = dict(zip(curve["x"], curve["y"], strict=True))
    # The last three starts of January run into February.
    assert [chance[2], chance[4], chance[5]] == pytest.approx([100, 100 * 741 / 1440, 0], abs=0.01)
    months = traces(result, "survival_by_month")["map"]
    assert (months["x"], months["y"]) == (["Jan", "Feb"], ["2 hours", "4 hours"])
    assert months["text"] == [["100", "100"], ["99", "0"]]
    by_hour = traces(result, "survival_by_hour")["map"]["z"][1]
    assert by_hour == pytest.approx([100 * 31 / 60] * 21 + [50] * 3, abs=0.01)


def test_a_stated_outage_has_its_worst_start_and_its_price():
    result = answers.outage()
    # The two hours from 05:00 need 3 + 4 kWh, at 10 each; with no outage nothing is bought.
    worst = {need: start for _, need, start, _ in table(result, "The worst starts")}
    assert worst["Stored energy"] == "Mon 2024-01-01 05:00"
    assert facts(result, "Outages")["Its price"].startswith("70.00 EUR. With no outages")
    assert ("Battery", "7 kWh", "0 kWh") in table(result, "Sized with and without the outages")
    assert traces(result, "survival")["Guaranteed, 2 hours"]["x"] == [2, 2]


def test_an_outage_that_cannot_be_covered_is_drawn_where_it_fails():
    result = answers.outage(most_kwh=6)
    assert result.status == "infeasible"
    span = traces(result, "failure")["The outage"]["x"]
    assert (span[0], span[-1]) == ("2024-01-01T05:00:00", "2024-01-01T07:00:00")
    assert table(result, "What would mend it")


def test_a_plan_that_fails_its_check_is_guaranteed_no_outage():
    result = answers.outage()
    longer = replace(result.problem, outages=(Outage(5),))
    case = replace(result.case, problem=longer)
    result = replace(result, case=case, check=answers.check(longer, result.plan))
    assert facts(result, "Outages")["Guarantee"].startswith("None")
    assert list(traces(result, "survival")) == ["At nominal values"]
    assert table(result, "The worst starts")[0][3].startswith("broken")


def test_fifty_assets_make_a_short_page_that_still_adds_up():
    more = [source(1.0, 0.5, f"wind {k}") for k in range(25)]
    more += [generator(1.0, 0.1 + k / 100, f"gas {k}") for k in range(15)]
    more += [user(2.0, f"farm {k}") for k in range(10)]
    result = answers.solved(make_problem(24, more=more, island=True, policy="feedback"))
    page, drawn = page_of(result), traces(result, "supply")
    assert len(page.answer.tiles) <= 6
    assert len(page.charts) <= 8
    assert len(drawn) <= 9
    assert sum(trace["y"][0] for name, trace in drawn.items() if name != "Load") == 21
    assert len(table(result, "Each source")) == 25
    # 21 kW of load, less 12.5 kW of wind, for 24 hours.
    assert "9 generators make 204 kWh" in repr(result)


@pytest.mark.parametrize("seed", range(12))
def test_any_microgrid_has_a_page_whose_layers_meet_the_load(seed):
    feedback = seed % 3 > 0
    policy = "feedback" if feedback else "open_loop"
    switching = seed % 3 == 1
    problem = random_microgrid(seed, 6, policy=policy, outages=feedback, switching=switching)
    result = answers.solved(problem, time_limit=0.3 if switching else 120)
    assert not re.search(r"\b(nan|inf)\b", words(result))
    assert firmgrid.figures(result)
    if result.plan:
        drawn = traces(result, "supply")
        load_kw = drawn.pop("Load")["y"]
        assert np.sum([t["y"] for t in drawn.values()], axis=0) == pytest.approx(load_kw, abs=1e-3)
        assert ("survival" in names(result)) == feedback


@pytest.mark.parametrize(
    ("folder", "chart"),
    [
        ("feedback", "survival"),
        ("open-loop", "supply"),
        ("infeasible", "failure"),
        ("schedule", "soc"),
        ("sweep", "cost"),
    ],
)
def test_a_folder_of_format_1_has_a_report(tmp_path, folder, chart):
    page = firmgrid.report(ROOT / "tests" / "fixtures" / "format-1" / folder, out=tmp_path)
    assert f'id="{chart}"' in page.read_text(encoding="utf-8")
