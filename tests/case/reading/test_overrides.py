import pytest

from firmgrid.case.reading.overrides import apply, parse_value, split_assignment
from firmgrid.errors import InputError


@pytest.mark.parametrize(
    ("text", "value"),
    [("0.1", 0.1), ("false", False), ("free", "free"), ("{ max = 3 }", {"max": 3}), ("", None)],
)
def test_values_are_toml_or_bare_words(text, value):
    assert parse_value(text) == value


@pytest.mark.parametrize(
    ("overrides", "changed"),
    [
        ({"grid.import_limit_kw": 5}, {"grid": {"import_limit_kw": 5}}),
        ({"load.error": 0.1}, {"load": {"value": 4, "error": 0.1}}),
        ({"packs.max": 9}, {"packs": {"min": 2, "max": 9}}),
        ({"demand.0.per_kw_month": 7}, {"demand": [{"per_kw_month": 7}]}),
        ({"demand.0": None}, {"demand": []}),
    ],
)
def test_an_override_changes_a_copy(overrides, changed):
    document = {"load": 4, "packs": 2, "demand": [{"per_kw_month": 1}]}
    assert apply(document, overrides) == document | changed
    assert document == {"load": 4, "packs": 2, "demand": [{"per_kw_month": 1}]}


def test_bad_overrides_are_named():
    with pytest.raises(InputError, match=r"key\.path=value"):
        split_assignment("load.error", "--set")
    with pytest.raises(InputError, match=r"demand\.1: .* list of 1"):
        apply({"demand": [{}]}, {"demand.1": 3})
    with pytest.raises(InputError, match="no such key to remove"):
        apply({}, {"name": None})
