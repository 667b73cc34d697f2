"""What each kind of page says and draws, against figures found another way."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

import firmgrid
from firmgrid.model.battery import Battery
from firmgrid.model.money.economics import Economics, Prices
from firmgrid.reporting import page_of
from firmgrid.reporting.parts.page import Table
from firmgrid.reporting.render import render
from firmgrid.results.words.summary import CAVEAT
from tests.problems import PV, make_problem, random_problem
from tests.reporting import answers
from tests.shared import YEAR


def html(page):
    return "".join(render(page))


def traces(answer, name):
    chart = next(chart for chart in page_of(answer).charts if chart.name == name)
    return {trace.get("name", "map"): trace for trace in chart.figure["data"]}


def table(answer, title):
    blocks = (block for section in page_of(answer).sections for block in section.blocks)
    return next(b for b in blocks if isinstance(b, Table) and b.title == title).rows


def amount(text):
    return float(text.split()[0].replace(",", ""))


def test_the_day_opens_with_what_to_buy_and_what_is_guaranteed():
    answer = page_of(answers.day()).answer
    # 21 packs of 326 kWh at 200 each kWh, and 16 arrays of 90.84 kW at 1,500 each kW.
    assert answer.headline == "Buy 6,846 kWh of battery and 1,453 kW of PV."
    assert ("Up-front cost", "3,550,000 GBP", "paid once") in answer.tiles
    assert ("Battery", "6,846 kWh", "1,890 kW, 21 packs") in answer.tiles
    facts = dict(answer.facts)
    assert "import stays within 250.1 kW" in facts["Guarantee"]
    assert "at most 3,550,062 GBP" in facts["Guarantee"]
    assert CAVEAT in facts["Guarantee"]
    assert facts["Ranges"].startswith("Load ±10%, PV output ±10%")


@pytest.mark.parametrize(
    ("sizes", "headline"),
    [
        ({}, "The site as it stands keeps every limit."),
        ({"pv_kw": 2.0, "costs": (0, 0, 0)}, "The installed system keeps every limit."),
        ({"pv_kw": 2.0}, "Buy 2 kW of PV."),
        ({"pv_kw": (0, 5)}, "Buy nothing: the site as it stands keeps every limit."),
        ({"pv_kw": (3, 5)}, "Buy 3 kW of PV."),
        (
            {"pv_kw": 2.0, "kwh": (4, 9), "costs": (99, 0, 0)},
            "Add 4 kWh of battery to the installed 2 kW of PV.",
        ),
    ],
)
def test_only_what_is_not_installed_is_bought(sizes, headline):
    problem = make_problem(2, pv=0.1, **{"costs": (99, 0, 99)} | sizes)
    assert page_of(answers.solved(problem)).answer.headline == headline


def test_a_size_held_back_by_its_bound_and_a_negative_cost_are_explained():
    answer = page_of(answers.solved(make_problem(2, pv=1.0, sell=0.5, pv_kw=(0, 5)))).answer
    assert ("PV", "5 kW", "the most allowed") in answer.tiles
    # Each of two hours exports 4 kW at 0.5.
    assert "at most -4.00 EUR" in dict(answer.facts)["Guarantee"]
    assert "money earned" in answer.lead


def test_the_tightest_moment_is_marked_on_the_limit():
    drawn = traces(answers.day(), "grid")
    (mark,) = (trace for name, trace in drawn.items() if name.startswith("Tightest"))
    limit_kw = answers.day().problem.ranges["import_limit_kw"].nominal[0]
    assert mark["y"] == pytest.approx([limit_kw], rel=1e-6)
    step = drawn["Range"]["x"].index(mark["x"][0])
    assert drawn["Range"]["y"][step] == pytest.approx(limit_kw, rel=1e-6)


def test_a_plan_cut_short_opens_with_what_the_cheapest_may_cost():
    hasty, whole = (firmgrid.solve(YEAR, time_limit=seconds) for seconds in (1e-9, 600))
    assert hasty.lower_bound < whole.cost < 0.99 * hasty.cost
    doubt = dict(page_of(hasty).answer.facts)["Room to improve"]
    assert f"as little as {hasty.lower_bound:,.0f} EUR (the time limit" in doubt
    assert "Room to improve" not in dict(page_of(whole).answer.facts)


def test_an_unproven_plan_is_never_dressed_as_safe():
    page = page_of(answers.unproven())
    text = html(page).partition('<script type="application/json"')[0]
    for claim in ("Proven robust", "Buy 6,846", "at most", "Guaranteed bound", "The proof"):
        assert claim not in text
    assert "the exact check overrules" in text
    assert dict(page.answer.facts)["Guarantee"].startswith("None.")
    assert traces(answers.unproven(), "grid")["Broken, 2016-05-01 03:00"]["x"] == [
        "2016-05-01T03:00:00"
    ]
    outcomes = {
        limit: outcome for limit, _, outcome in table(answers.unproven(), "The exact check")
    }
    assert outcomes["Import limit"].startswith("broken by")


def test_a_search_that_found_nothing_says_so():
    result = replace(answers.day(), plan=None, check=None, monte_carlo=None, stopped="time ran out")
    page = page_of(result)
    assert page.answer.headline == "No safe plan was found."
    assert "time ran out" in page.answer.lead
    assert "grid" not in [chart.name for chart in page.charts]


def test_samples_that_contradict_the_check_come_first():
    result = answers.day()
    result = replace(result, monte_carlo=replace(result.monte_carlo, feasible_share=0.5))
    assert page_of(result).answer.facts[0][0] == "Warning"


def test_an_infeasible_case_marks_when_it_fails_and_lists_what_would_mend_it():
    result = answers.solved(make_problem(6, load=[1, 1, 1, 5, 1, 1], import_limit_kw=2.0))
    drawn = traces(result, "failure")
    assert drawn["Fails, 2024-01-01 03:00"]["x"] == ["2024-01-01T03:00:00"]
    assert drawn["Highest draw"]["y"][3] == 5
    assert drawn["Import limit, 2 kW"]["y"] == [2, 2]
    flags = [flag for _, flag in table(answers.infeasible(), "What would mend it")]
    assert any(flag.startswith("--set battery.soc_initial=0.27") for flag in flags)


def test_the_parts_of_the_cost_add_up_to_it():
    for result, total in ((answers.year(), "Total at nominal values"), (answers.day(), None)):
        parts = {label: amount(text) for label, text in table(result, "What the cost is made of")}
        added = sum(value for label, value in parts.items() if not label.startswith("Total"))
        assert added == pytest.approx(result.cost, abs=3)
        assert parts[total or "Total at worst"] == pytest.approx(result.cost, abs=1)


def test_a_year_has_its_months_its_heat_map_and_its_hardest_week():
    result = answers.year()
    grid_kw = result.schedule["grid_kw"]
    peaks = traces(result, "monthly_peaks")["With this plan"]["y"]
    assert peaks == pytest.approx(grid_kw.groupby(grid_kw.index.month).max().tolist(), abs=1e-5)
    cells = traces(result, "heat_map")["map"]["z"]
    assert cells[13][181] == pytest.approx(grid_kw["2025-07-01 13:00"], abs=1e-3)
    assert cells[2][88] is None  # 02:00 on 30 March does not exist
    week = traces(result, "week_grid")["Nominal"]["x"]
    assert np.datetime64(week[-1]) - np.datetime64(week[0]) == np.timedelta64(7, "D")
    weekly_kwh = grid_kw.clip(lower=0).resample("D").sum().rolling(7).sum()
    last_day = np.datetime64(week[-1], "D") - 1
    assert weekly_kwh[str(last_day)] > 0.98 * weekly_kwh.max()
    assert table(result, "Sized with and without the ranges")


def test_ten_years_stay_small_and_keep_their_one_peak():
    load = np.ones(87_660)
    load[51_234] = 7.25
    problem = make_problem(len(load), load=load, policy="feedback")
    result = answers.solved(problem)
    assert max(traces(result, "load")["Load"]["y"]) == 7.25
    assert np.nanmax(np.array(traces(result, "heat_map")["map"]["z"], dtype=float)) == 7.25
    assert len(html(page_of(result)).encode()) < 7e6


def test_a_loss_is_not_called_a_saving():
    problem = make_problem(24, pv_kw=2.0, economics=Economics(basis="lifetime", years=5))
    result = answers.solved(problem.with_asset(PV, prices=Prices(1, upkeep_per_year=9)))
    tiles = {tile.label: tile for tile in page_of(result).answer.tiles}
    assert tiles["Extra cost"].value == "18.00 EUR"
    assert tiles["Payback"].detail == "never pays back"


@pytest.mark.parametrize(
    "problem",
    [
        make_problem(1),
        make_problem(1, kwh=2.0, kw=1.0, policy="feedback"),
        make_problem(3, load=0.0, buy=0.0),
        make_problem(4, buy=-1.0, kwh=(0, 5), kw=(0, 5), battery=Battery(soc_final="free")),
        make_problem(60, step_minutes=1440, kwh=2.0, kw=1.0, policy="feedback"),
        make_problem(120, step_minutes=360, kwh=2.0, kw=1.0, policy="feedback"),
        make_problem(2880, step_minutes=1, kwh=2.0, kw=1.0, policy="feedback"),
        make_problem(2, pv=1.0, pv_kw=9.0, curtail=False, export_limit_kw=0.0),
        make_problem(2, import_limit_kw=1e9, export_limit_kw=0.0),
        *(
            random_problem(seed, 6, policy=policy, awkward=seed % 3 == 0, curtail=seed % 2 == 0)
            for seed in range(5)
            for policy in ("open_loop", "feedback")
        ),
    ],
)
def test_odd_cases_draw_whole_traces_on_named_axes(problem):
    result = answers.solved(problem, currency="")
    page = page_of(answers.sampled(result) if result.plan else result)
    text = html(page).partition('<script type="application/json"')[0].partition("<body>")[2]
    assert not re.search(r"\b(nan|inf)\b", text)
    for chart in page.charts:
        assert all(chart.figure["layout"][axis]["title"]["text"] for axis in ("xaxis", "yaxis"))
        for trace in chart.figure["data"]:
            assert trace["type"] == "heatmap" or len(trace["x"]) == len(trace["y"]) > 0


def test_a_map_shows_robust_cells_and_marks_the_others():
    drawn = traces(answers.sweep(), "cost")
    assert drawn["map"]["z"] == [[None, 1010, None], [1030, None, 1050]]
    marked = {name: (*drawn[name]["y"], *drawn[name]["x"]) for name in drawn if name != "map"}
    assert marked == {
        "Infeasible": ("0.2", "0.4"),
        "Unproven": ("0.2", "0.8"),
        "Failed": ("0.4", "0.6"),
    }
    assert page_of(answers.sweep()).answer.headline.startswith("3 of 6 cases")


def test_whole_packs_are_mapped_as_counts():
    sweep = answers.sweep()
    sweep.table["battery_packs"] = sweep.table["battery_kwh"] / 5
    (chart,) = (chart for chart in page_of(sweep).charts if chart.name == "battery")
    assert chart.title == "Battery (packs of 5 kWh)"
    assert chart.figure["data"][0]["z"] == [[None, 1, None], [3, None, 5]]


def test_a_curve_is_in_the_order_of_its_key_and_ignores_keys_with_one_value():
    sweep = answers.sweep({"policy": ["feedback"], "load.error": [0.3, 0.1, 0.2]}, ["robust"])
    curve = traces(sweep, "cost")["Robust"]
    assert (curve["x"], curve["y"]) == ([0.1, 0.2, 0.3], [1010, 1020, 1000])


def test_texts_and_mixed_values_keep_their_order_and_stay_distinct():
    sweep = answers.sweep({"battery.soc_final": ["free", 0.5, "0.5", None]}, ["robust"])
    labels = traces(sweep, "cost")["Robust"]["x"]
    assert [label.strip("\u200b") for label in labels] == ["free", "0.5", "0.5", "none"]
    assert len(set(labels)) == 4


def test_three_keys_share_the_rows_of_one_map():
    files = ["data/meters/north-2024.csv", "data/meters/north-2025.csv"]
    varied = {"load.file": files, "pv.curtail": [True, False], "load.error": [0, 0.1]}
    cells = traces(answers.sweep(varied, ["robust"]), "cost")["map"]
    assert cells["y"][2] == "…2025.csv · true"
    assert cells["z"][2] == [1040, 1050]


def test_a_grid_too_large_to_map_shows_each_key_in_turn():
    sweep = answers.sweep({key: list(range(7)) for key in "abc"}, ["robust"])
    (trace,) = traces(sweep, "cost_by_key_1").values()
    assert trace["y"] == [1000 + 10 * (49 * a + 24) for a in range(7)]
    assert trace["error_y"]["array"] == [240] * 7


def test_a_sweep_with_nothing_robust_promises_nothing():
    page = page_of(answers.sweep(statuses=["infeasible", "failed"]))
    assert page.answer.headline == "No case has a plan that is proven safe."
    assert "Guarantee" not in dict(page.answer.facts)
    assert "Reason 5." in html(page)


def test_a_backtest_leads_with_its_breaches_and_marks_them():
    test = answers.backtest()
    assert page_of(test).answer.headline.endswith("a grid limit was broken in 1 step.")
    assert traces(test, "bills")["map"]["x"] == [900, 1200, 950, 1100, 850, 940]
    for name in ("grid", "week_grid"):
        breach = traces(test, name)["Breach"]
        assert (breach["x"], breach["y"]) == (["2025-03-27T05:00:00"], [17])


def test_a_backtest_with_no_limit_leads_with_its_saving():
    page = page_of(answers.backtest(days=1, limit_kw=math.inf))
    assert page.answer.headline == "On 1 measured day, the battery saved 300.00 EUR."
    assert [chart.name for chart in page.charts] == ["bills", "grid", "forecast", "soc", "schedule"]


def test_beating_hindsight_by_emptying_the_battery_is_explained():
    test = answers.backtest(days=1)
    assert "less charge" not in page_of(test).answer.lead
    drained = replace(test, controller=replace(test.controller, bill=800.0, final_soc=0.1))
    assert "ends with less charge" in page_of(drained).answer.lead
