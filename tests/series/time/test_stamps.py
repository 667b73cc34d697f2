import numpy as np
import pandas as pd
import pytest

from firmgrid import InputError

TIMES = pd.date_range("2024-01-12 22:00", periods=60, freq="30min")
VALUES = [(7 * n) % 11 + 0.5 for n in range(len(TIMES))]
HALF = pd.Timedelta("30min")


def table(spell, heading="time", times=TIMES):
    return [f"{heading};kW", *(f"{spell(t)};{v}" for t, v in zip(times, VALUES, strict=False))]


def check(series):
    assert (series.start, series.step_minutes) == (TIMES[0].tz_localize("UTC"), 30)
    assert series.values.tolist() == VALUES


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S.000Z", "%Y/%m/%d %H:%M:%S", "%Y.%m.%d. %H:%M"),
        *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H:%M", "%d-%m-%Y %H.%M"),
        *("%d %b %Y %H:%M", "%d-%b-%y %H:%M", "%B %d, %Y %I:%M%p", "%a, %d %b %Y %H:%M:%S GMT"),
        *("%Y%m%d%H%M", "%Y%m%d:%H%M", "%Y%m%dT%H%M%SZ", "%y-%m-%d %H:%M", "%d/%m/%Y %Hh%M"),
        *("%d. Januar %Y, %H:%M Uhr", "%d janv. %Y %H:%M", "%d de enero de %Y %H:%M"),
        *("%Y年%m月%d日 %H:%M", "%d.%m.%Y - %H:%M", "%Y-%m-%d %H:%M:%S +0000", "'%Y-%m-%d %H:%M"),
        *("%a %b %d %H:%M:%S %Y", '="%Y-%m-%d %H:%M"', "%Y-%m-%d %H:%M:%S.0000000 +00:00"),
    ],
)
def test_spellings(read, form):
    check(read(table(lambda t: t.strftime(form))))


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:{t:%M}",
        lambda t: f"{t:%Y-%m-%d %H:%M}".removesuffix(" 00:00"),
        lambda t: f"{t:%d.%m.%Y %H:%M} - {t + HALF:%d.%m.%Y %H:%M}",
        lambda t: f"{t:%Y-%m-%d %H:%M:%S} to {t + HALF:%Y-%m-%d %H:%M:%S}",
        lambda t: f"{t:%Y-%m-%d %H:%M}-{t + HALF:%H:%M}",
        lambda t: f"{t:%Y-%m-%dT%H:%MZ}/{t + HALF:%Y-%m-%dT%H:%MZ}",
        lambda t: t.tz_localize("UTC").tz_convert("America/St_Johns").isoformat(),
        lambda t: f"{t - pd.Timedelta('5h'):%Y-%m-%d %H:%M} EST",
        lambda t: int(t.timestamp()),
        lambda t: int(t.timestamp()) * 1000,
        lambda t: f"{t.timestamp() / 86400 + 25569:.5f}",
    ],
)
def test_ranges_offsets_and_counts(read, spell):
    check(read(table(spell)))


@pytest.mark.parametrize(
    ("heading", "spell"),
    [
        ("Date;Time", lambda t: f"{t:%d/%m/%Y;%H:%M}"),
        ("Time;Date", lambda t: f"{t:%I:%M %p;%Y%m%d}"),
        ("Date;Time", lambda t: f"{t:%Y-%m-%d 00:00:00;%H:%M}"),
        ("Date;Period", lambda t: f"{t:%Y-%m-%d;%H:%M} - {t + HALF:%H:%M}"),
        ("Date;Start;End", lambda t: f"{t:%Y-%m-%d;%H:%M};{t + pd.Timedelta('29min'):%H:%M}"),
        ("Date;End time", lambda t: f"{t:%Y-%m-%d};{t + HALF:%H:%M}"),
        ("Date;Time", lambda t: f"{t:%Y-%m-%d};{t + HALF:%H:%M}".replace("00:00", "24:00")),
        ("Date;Time", lambda t: f"{t:%Y-%m-%d};{t.hour * 100 + t.minute}"),
        ("Date;Settlement period", lambda t: f"{t:%Y-%m-%d};{t.hour * 2 + t.minute // 30 + 1}"),
        ("Year;Month;Day;Hour;Minute", lambda t: f"{t:%Y;%m;%d;%H;%M}"),
        ("Start date;End date;Stamp", lambda t: f"2024-01-12 00:00;2024-01-15 00:00;{t}"),
        ("End;Start", lambda t: f"{t + HALF};{t}"),
        ("Revision date;Date;Time", lambda t: f"{t + 50 * HALF};{t:%Y-%m-%d;%H:%M}"),
        ("local_time;time (UTC)", lambda t: f"{t + 2 * HALF};{t}"),
        ("Read date and end time", lambda t: t + HALF),
        ("Date;Time", lambda t: f"{t:%F;%R}" if t == TIMES[0] or t == t.floor("D") else f";{t:%R}"),
    ],
)
def test_time_in_several_columns(read, heading, spell):
    check(read(table(spell, heading)))


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_consecutive_days_settle_the_order(read, form):
    series = read(table(lambda t: t.strftime(form), times=TIMES - pd.Timedelta(days=10)))
    assert series.start == pd.Timestamp("2024-01-02 22:00Z")
    assert "`date_order`" in series.notes[0]


def test_one_day_needs_the_order(read):
    lines = ["time,kW", "03/04/2024 00:00,1", "03/04/2024 01:00,2"]
    with pytest.raises(InputError, match=r"2024-04-03 or 2024-03-04.*date_order"):
        read(lines)
    assert read(lines, date_order="month_first").start.month == 3
    assert read([line.replace("/", ".") for line in lines]).start.month == 4


@pytest.mark.parametrize("stamp", ["2024-02-30 01:00", "2024-01-13 26:00", "2024-01-1x 01:00"])
def test_a_faulty_stamp_is_refused_by_line(read, stamp):
    lines = table(str)
    lines[7] = f"{stamp};1"
    with pytest.raises(InputError, match=f'line 8: "{stamp}"'):
        read(lines)


def test_unknown_dates_do_not_pass_for_a_bare_day(read):
    with pytest.raises(InputError, match="not a date that can be read"):
        read(["when,kW", *(f"week 3 hour {n},1" for n in range(24))])


def test_random_instants_agree_with_pandas(read):
    rng = np.random.default_rng(4)
    for _ in range(20):
        start = pd.Timestamp("1995-01-01") + pd.Timedelta(days=int(rng.integers(15_000)))
        times = pd.date_range(start, periods=40, freq="12h")
        form = rng.choice(["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d %B %Y %H:%M"])
        series = read(table(lambda t, form=form: t.strftime(form), times=times))
        assert (series.start, len(series.values)) == (start.tz_localize("UTC"), 40)
