"""What a buyer reads first, and what each figure says that it assumes."""

from dataclasses import replace
from pathlib import Path

import pytest

import firmgrid
from firmgrid.reporting import page_of
from firmgrid.reporting.parts.page import Table
from firmgrid.reporting.result.buyer.rounding import round_money, round_sizes
from firmgrid.results.figures.alternative import Alternative
from tests.reporting import answers

FIRST_RELEASE = Path(__file__).parents[2] / "fixtures" / "format-1"


def table(result, title):
    blocks = (block for section in page_of(result).sections for block in section.blocks)
    return next(block for block in blocks if isinstance(block, Table) and block.title == title)


def terminal(result):
    return dict(result._describe()[1])


def test_figures_keep_three_digits_and_a_battery_is_rounded_up():
    amounts = [round_money(value, "EUR") for value in (296_923, -1_092.6, 12.345, 999.7, -0.001)]
    assert amounts == ["297,000 EUR", "-1,090 EUR", "12.30 EUR", "1,000 EUR", "0 EUR"]
    sizes = {"battery": {"kwh": 164.2, "kw": 30.8}, "pv": {"kw": 164.2}}
    assert round_sizes(sizes) == {"battery": {"kwh": 165, "kw": 30.8}, "pv": {"kw": 164}}
    assert round_sizes({"pv": {"kw": 22_070_973.2}}) == {"pv": {"kw": 22_070_000}}


def test_the_buyer_s_sections_come_before_the_engineer_s(tmp_path):
    changes = {"time.end": "2025-01-08", "grid.co2_kg_per_kwh": 0.4}
    firmgrid.solve(answers.EXAMPLES / "year.toml", overrides=changes, out=tmp_path)
    titles = [s.title for s in page_of(firmgrid.Result.load(tmp_path)).sections if s.blocks]
    first = ["The options", "Cash flow", "Bills before and after", "Emissions", "The equipment"]
    assert titles[:5] == first


def test_the_saving_as_operated_leads_and_hindsight_s_is_the_ceiling():
    result = answers.year()
    operated, best, answer = result.operated, result.finance, page_of(result).answer
    assert operated.saving_per_year < 0.99 * best.saving_per_year
    tiles = {tile.label: tile for tile in answer.tiles}
    assert tiles["Saving"][1:] == (
        round_money(operated.saving_per_year, "EUR"),
        "a year, as operated",
    )
    assert tiles["Net present value"].value == round_money(operated.net_present_value, "EUR")
    assert f"pays back in {operated.payback_years:.1f} years" in answer.lead
    assert round_money(best.net_present_value, "EUR") in dict(answer.facts)["Ceiling"]
    rows = terminal(result)
    assert list(rows)[:5] == ["Battery", "PV", "Saving", "Return", "Ceiling"]
    assert f"{operated.net_present_value:,.0f}" in rows["Return"]
    assert f"{best.net_present_value:,.0f}" in rows["Ceiling"]
    assert table(result, "Year by year").rows[-1][-1] == f"{operated.net_present_value:,.0f}"


def test_a_replay_s_breaches_and_the_lack_of_a_replay_are_both_said():
    result = answers.year()
    broken = replace(result, operated=replace(result.operated, breach_steps=3, breach_kwh=7.0))
    unplayed = replace(result, operated=None)
    for rows in (terminal, lambda one: dict(page_of(one).answer.facts)):
        assert "in 3 steps of 8,760, by 7 kWh" in rows(broken)["Breaches"]
        assert "assumes foresight" in rows(unplayed)["Foresight"]
        assert "Ceiling" not in rows(unplayed)
    compared = replace(broken, alternatives=(Alternative("Do nothing"),))
    assert table(compared, "Side by side").rows[-1][-1].endswith("in 3 steps of the replay")


def test_a_day_is_not_shown_as_an_investment():
    answer = page_of(answers.day()).answer
    assert [tile.label for tile in answer.tiles] == ["Battery", "PV", "Up-front cost"]
    assert answer.lead == "It costs about 3,550,000 GBP up front."
    assert "no investment case" in dict(answer.facts)["Payback"]


def test_only_notes_that_could_change_the_answer_are_on_the_first_screen(tmp_path):
    rows = [f"2025-03-03 {hour:02}:00,{2 + hour % 3}" for hour in (0, 1, 2, 2, 3, 4, 5)]
    (tmp_path / "load.csv").write_text("\n".join(["time,load_kw", *rows[:-2], rows[-1]]))
    case = {
        "time": {"timezone": "UTC", "step_minutes": 30},
        "load": {"file": str(tmp_path / "load.csv")},
        "tariff": {"buy": 1},
    }
    page = page_of(firmgrid.solve(case))
    first = [text for label, text in page.answer.facts if label == "Note"]
    last = " ".join(text for _, text in page.sections[-1].blocks[0].rows)
    assert [text.split(" in ")[0] for text in first] == ["load: Filled 1 missing step"]
    assert "1 repeated row" in last
    assert "Held level" in last


@pytest.mark.parametrize(
    ("kind", "limit", "assumed"),
    [
        ("year", "Import limit", "on the worst path, if any battery discharges at full power"),
        ("year", "Export limit", "on the worst path, if any battery charges at full power"),
        ("year", "Stated cost", "at nominal values"),
        ("day", "Import limit", "on the worst path, if the battery keeps to its schedule"),
    ],
)
def test_a_margin_says_what_it_assumes(kind, limit, assumed):
    result = answers.KINDS[kind]()
    outcomes = {row[0]: row[-1] for row in table(result, "The exact check").rows}
    assert outcomes[limit].endswith(assumed)
    margins = {item["limit"]: item for item in result.to_dict()["check"]["margins"]}
    assert margins[limit.lower()]["assumes"] == assumed


def test_the_first_release_s_rounds_are_labelled_by_what_they_did():
    result = firmgrid.Result.load(FIRST_RELEASE / "feedback")
    rounds = table(result, "Rounds of local reduction")
    deeds = [row[rounds.head.index("What it did")] for row in rounds.rows]
    assert "costs more than its bound" in result.history[-1].label
    assert deeds[-1].endswith("the cheapest proven")
    assert deeds[0].startswith("Added a scenario: too little storage")
    assert not [deed for deed in deeds if "costs more" in deed]
