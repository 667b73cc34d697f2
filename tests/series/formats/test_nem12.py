import numpy as np
import pytest

from firmgrid import InputError


def channel(suffix, unit="kWh", minutes=30, suffixes="E1E2B1", meter="NMI1"):
    return f"200,{meter},{suffixes},1,{suffix},N1,M1,{unit},{minutes},"


def day(number, value, quality="A", updated="20240201000000", count=48):
    values = np.broadcast_to(value, count)
    return f"300,2024010{number},{','.join(map(str, values))},{quality},,,{updated},"


def test_intervals_flagged_null_are_gaps_and_estimates_are_counted(read):
    flags = ["400,1,4,N,,", "400,5,28,S53,79,", "400,29,48,A,,"]
    series = read([channel("E1"), day(1, 1), day(2, [0] * 4 + [1] * 44, "V"), *flags])
    np.testing.assert_equal(series.values, [2] * 48 + [np.nan] * 4 + [2] * 44)
    assert any("24 of 96 values (25%) as estimated" in note for note in series.notes)
    with pytest.raises(InputError, match="line 3: a NEM12 400 record"):
        read([channel("E1"), day(1, 1, "V"), "400,1,96,N,,"])


def test_channels_of_one_flow_add_up_whatever_their_unit_and_step(read):
    lines = [channel("E2", "Wh", 15), day(1, 250, count=96), channel("B1"), day(1, 3)]
    lines += [channel("E1"), day(1, 1), channel("Q1", "kVArh"), day(1, 9)]
    assert read(lines, role="load", strict=True).values == pytest.approx([3] * 96)
    assert read(lines, column="E1").values.tolist() == [2] * 48
    assert read(lines, column="export").values.tolist() == [6] * 48


def test_the_channels_of_two_meters_stay_apart(read):
    lines = [channel("E1"), day(1, 1), channel("E1", meter="NMI2"), day(1, 2)]
    assert read(lines, column="NMI2").values.tolist() == [4] * 48


@pytest.mark.parametrize("second", [[day(2, 0, "N")], []])
def test_a_gap_in_one_channel_is_a_gap_in_the_sum(read, second):
    lines = [channel("E1"), day(1, 1), day(2, 1), day(3, 1), channel("E2"), day(1, 2), day(3, 2)]
    np.testing.assert_equal(read([*lines, *second]).values, np.repeat([6, np.nan, 6], 48))


def test_a_channel_that_is_added_later_leaves_no_gap(read):
    lines = [channel("E1", suffixes="E1"), day(1, 1), channel("E1"), day(2, 1)]
    assert read([*lines, channel("E2"), day(2, 2)]).values.tolist() == [2] * 48 + [6] * 48


@pytest.mark.parametrize(
    ("newer", "older"),
    [
        (("A", "20240210000000"), ("E52", "20240103000000")),
        (("S53", "202402100000"), ("A", "20240103000000")),
        (("A", "2.02402E+13"), ("E52", "2.02401E+13")),
        (("A", ""), ("N", "")),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_the_later_update_of_a_day_holds(read, newer, older, order):
    versions = [
        [channel("E1"), day(1, 5, *newer)],
        [channel("E1", minutes=15), day(1, 1, *older, 96)],
    ]
    assert read([line for one in versions[::order] for line in one]).values.tolist() == [10] * 48


def test_rising_values_are_no_counter(read):
    rising = np.arange(1000, 1096)
    series = read([channel("E1"), day(1, rising[:48]), day(2, rising[48:])])
    assert series.values.tolist() == (2 * rising).tolist()
