import random
import re
import tomllib

import pytest

import firmgrid
from firmgrid.case.reading.overrides import apply
from firmgrid.case.reading.placeholders import made_up
from firmgrid.server.case_edits import differences, edited
from tests.server.served import SMALL
from tests.shared import ROOT, YEAR

DOTTED = """\
time.timezone = "UTC"  # Dotted.
[pv.output]  # Before its parent.
value = 1
[load]
value = 2  # Apart.
[pv]
rated_kw = 3
[[tariff.demand]]
per_kw_month = 4  # In a list.
"""


def leaves(node, path=()):
    if isinstance(node, dict) or (isinstance(node, list) and isinstance(node[0], dict)):
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from leaves(item, (*path, key))
    else:
        yield path


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    out = tmp_path_factory.mktemp("init") / "case.toml"
    data = YEAR.with_suffix(".csv")
    return firmgrid.init(load=data, pv=data, out=out).path.read_text()


def test_one_change_touches_one_line():
    changed = edited(SMALL, [(["battery", "capacity_kwh", "max"], 80)])
    assert changed == SMALL.replace("max = 500", "max = 80")


def test_tables_and_items_come_and_go():
    item = {"name": "diesel", "capacity_kw": {"min": 0, "max": 9}}
    added = edited(SMALL, [(["generators"], [{}]), (["generators", 1], item), (["policy"], "x")])
    assert "[[generators]]" in added
    assert tomllib.loads(added) == tomllib.loads(SMALL) | {"generators": [{}, item], "policy": "x"}
    removals = [(["generators", 0], None), (["generators", 0], None), (["policy"], None)]
    assert edited(added, removals).split() == SMALL.split()


def test_random_changes_agree_with_overrides_and_keep_comments(starter):
    rng = random.Random(17)
    texts = [path.read_text() for path in sorted((ROOT / "examples").glob("*.toml"))]
    for original in [*texts, starter, SMALL, DOTTED] * 3:
        text = original
        for _ in range(5):
            tables = tomllib.loads(text)
            path = rng.choice(list(leaves(tables)))
            path = rng.choice([path, (*path[:-1], f"new{rng.randrange(99)}")])
            value = rng.choice([1.5, 7, True, 'a "b"\\\n', [1, 2], {"max": 3}, [{"value": 1}]])
            wanted = apply(tables, {".".join(map(str, path)): value})
            text = edited(text, [(path, value)])
            assert tomllib.loads(text) == wanted
            assert not list(differences(tomllib.loads(text), wanted))
        for comment in re.findall(r"# (?!PLACEHOLDER).*", original):
            assert comment in text


def test_a_figure_that_is_given_or_kept_is_no_placeholder(starter):
    marked = made_up(starter)
    given = {"battery.cost_per_kwh", "pv.capacity_kw", "economics.years"}
    assert given < set(marked)
    changes = [
        (["battery", "cost_per_kwh"], 300),
        (["pv", "capacity_kw", "max"], 50),
        (["economics", "years"], tomllib.loads(starter)["economics"]["years"]),
    ]
    text = edited(starter, changes)
    assert set(made_up(text)) == set(marked) - given
    assert "max = 50 }  # what the roof can take" in text


@pytest.mark.parametrize(
    "path", [["name", "part"], ["load", "periods", 5], ["load", "periods", "a"]]
)
def test_a_change_that_does_not_fit_is_refused(path):
    with pytest.raises(firmgrid.InputError, match="unchanged"):
        edited(SMALL, [(path, 1)])
