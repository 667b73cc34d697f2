"""A case is a draft while it holds a figure that `init` made up."""

import re
from pathlib import Path

import pytest

import firmgrid
from firmgrid.case import read_case_file
from firmgrid.case.reading.placeholders import made_up
from firmgrid.reporting import page_of

FIRST_RELEASE = (Path(__file__).parents[2] / "fixtures" / "first-release-init.toml").read_text()


def marked(text):
    return len(re.findall(r"^\w+ = .*# PLACEHOLDER", text, re.M))


@pytest.fixture
def case(tmp_path):
    return firmgrid.init(out=tmp_path / "case.toml").path


def test_every_marked_key_is_named_in_the_terminal_the_json_and_the_report(case, tmp_path):
    result = firmgrid.solve(case, out=tmp_path / "out")
    document = result.to_dict()
    keys = document["placeholders"]
    assert document["draft"]
    assert len(keys) == marked(case.read_text())
    assert str(result).splitlines()[0] == "My site: robust, draft"
    answer = page_of(firmgrid.Result.load(tmp_path / "out")).answer
    assert (answer.tone, answer.badge) == ("doubt", "Draft")
    verdict = str(firmgrid.verify(tmp_path / "out", samples=0))
    for text in (str(result), verdict, (tmp_path / "out" / "report.html").read_text("utf-8")):
        assert all(key in text for key in keys)


@pytest.mark.parametrize(
    ("old", "new", "gone"),
    [
        ("cost_per_kwh = 450", "cost_per_kwh = 300", {"battery.cost_per_kwh"}),
        ("cost_per_kwh = 450", "cost_per_kwh=450.0", set()),
        ("years = 15  # PLACEHOLDER", "years = 15  # From the loan", {"economics.years"}),
        ("min = 0, max = 100 ", "min = 5, max = 100 ", {"battery.capacity_kwh"}),
        ("\n", "\r\n", set()),
    ],
)
def test_a_new_figure_or_a_deleted_mark_settles_a_key(case, old, new, gone):
    before, text = set(read_case_file(case).placeholders), case.read_text()
    assert old in text
    case.write_bytes(text.replace(old, new).encode())
    assert set(read_case_file(case).placeholders) == before - gone


def test_a_key_that_is_set_is_the_user_s_own(case):
    before = set(read_case_file(case).placeholders)
    changes = {"economics.years": 15, "battery.capacity_kwh.max": 7, "load.error": 0.2}
    after = set(read_case_file(case, changes).placeholders)
    assert before - after == {"economics.years", "battery.capacity_kwh", "load.risk"}


def test_a_block_counts_once_it_is_uncommented(case):
    text = case.read_text()
    block = re.search(r"# \[\[users\]\]\n(# .*\n)+", text)[0]
    added = set(made_up(text.replace(block, block.replace("\n# ", "\n")[2:]))) - set(made_up(text))
    assert added == {"users.0.load", "users.0.shed_per_kwh"}


def test_with_every_mark_deleted_it_is_no_draft(case):
    case.write_text(re.sub(r"  # PLACEHOLDER.*", "", case.read_text()))
    result = firmgrid.solve(case)
    assert (result.to_dict()["draft"], result.to_dict()["placeholders"]) == (False, [])
    assert "draft" not in str(result).lower()
    assert page_of(result).answer.warning == ""


def test_a_sweep_names_the_placeholders_that_it_does_not_vary(case, tmp_path):
    firmgrid.sweep(case, {"economics.years": [10, 15]}, jobs=1, out=tmp_path / "out")
    found = firmgrid.Sweep.load(tmp_path / "out")
    assert set(found.placeholders) == set(read_case_file(case).placeholders) - {"economics.years"}
    assert "This is a draft" in str(found)
    assert "battery.cost_per_kwh" in page_of(found).answer.warning


def test_the_first_release_s_figures_are_known_without_a_seal():
    assert len(made_up(FIRST_RELEASE)) == marked(FIRST_RELEASE) > 10
    line = re.compile(r"(\d)( ?}?]?  # PLACEHOLDER)")
    # The array's rating came from the data, so only deleting its mark settles it.
    assert list(made_up(line.sub(r"9\1\2", FIRST_RELEASE))) == ["pv.rated_kw"]


def test_a_mark_in_a_text_is_no_placeholder():
    assert made_up('name = "a # PLACEHOLDER"\nnote = """\nb = 1  # PLACEHOLDER\n"""\n') == {}
