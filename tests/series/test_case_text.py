import pytest

from firmgrid.case.reading.document import read_case_file
from firmgrid.errors import InputError

CASE = """name = "Café £ #1 "  # It's ours.
[time]
timezone = "UTC"
start = "2024-01-01"
[load]
value = 4
[grid]
import_limit_kw = 10
[tariff.buy]
value = 0.2
"""


@pytest.mark.parametrize("space", ["\xa0", "\u202f"])
def test_no_break_spaces_are_spaces_except_in_quotes(save, space):
    plain = read_case_file(save(CASE)).tables
    assert read_case_file(save(CASE.replace(" ", space))).tables == plain | {
        "name": f"Café{space}£{space}#1{space}"
    }


def test_a_code_page_is_named(save):
    with pytest.raises(InputError, match=r"line 1 .* Windows-1252 .* Save the file as UTF-8"):
        read_case_file(save(CASE.encode("cp1252")))
