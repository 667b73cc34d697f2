import numpy as np
import pandas as pd
import pytest

from firmgrid import InputError

FIRST = 1715558400
USED = np.arange(48) * 7 % 11 * 100 + 100


def tags(**facts):
    return "".join(f"<{name}>{value}</{name}>" for name, value in facts.items())


def entry(content, **links):
    linked = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links.items())
    return f"<entry>{linked}<content>{content}</content></entry>"


def block(values, first=FIRST, timed=True, extra=""):
    periods = [
        tags(timePeriod=tags(duration=3600, start=first + 3600 * n)) for n in range(len(values))
    ]
    readings = (
        tags(IntervalReading=p * timed + extra + tags(value=v))
        for p, v in zip(periods, values, strict=True)
    )
    interval = tags(interval=tags(duration=3600 * len(values), start=first))
    return tags(IntervalBlock=interval + "".join(readings))


def stream(blocks, number=1, service=0, **facts):
    point, meter = f"u/{number}", f"u/{number}/MeterReading/1"
    return (
        entry(tags(UsagePoint=tags(ServiceCategory=tags(kind=service))), self=point)
        + entry("<MeterReading/>", self=meter, related=f"t/{number}")
        + entry(tags(ReadingType=tags(uom=72, **facts)), self=f"t/{number}")
        + entry(blocks, up=f"{meter}/IntervalBlock")
    )


def feed(*entries):
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{"".join(entries)}</feed>'


def check(series, first=FIRST):
    assert series.start == pd.Timestamp(first, unit="s", tz="UTC")
    assert series.values == pytest.approx(USED / 1000)


@pytest.mark.parametrize("gas", [{"commodity": 7}, {"service": 1}, {"commodity": 12}])
def test_gas_in_wh_is_no_load(read, gas):
    other = stream(block(np.tile(USED, 2) * 9), 2, **gas)
    check(read(feed(other, stream(block(USED))), role="load", strict=True))
    with pytest.raises(InputError, match="unit"):
        read(feed(other))


@pytest.mark.parametrize("facts", [{"intervalLength": 3600}, {}])
def test_a_block_places_readings_without_a_time(read, facts):
    days = block(USED[24:], FIRST + 86400, timed=False) + block(USED[:24], timed=False)
    check(read(feed(stream(days, **facts))))


def test_readings_that_nothing_places_are_refused(read):
    with pytest.raises(InputError, match="no timePeriod"):
        read(feed(stream(tags(IntervalBlock=tags(IntervalReading=tags(value=1))))))


@pytest.mark.parametrize("behaviour", [1, 3, 9])
def test_the_reading_type_says_what_is_a_counter(read, behaviour):
    counted = block(np.append(0, np.cumsum(USED[:12])), FIRST - 3600)
    series = read(feed(stream(counted, accumulationBehaviour=behaviour)))
    assert series.values == pytest.approx(USED[:12] / 1000)
    check(read(feed(stream(block(USED), accumulationBehaviour=behaviour))))
    assert not read(feed(stream(block(np.arange(9000, 9048)), accumulationBehaviour=4))).cumulative


@pytest.mark.parametrize(
    ("rule", "zone"), [("360E2000", "America/Denver"), ("ffffffff", "UTC-07:00")]
)
def test_summer_time_may_be_switched_off(read, rule, zone):
    clock = tags(LocalTimeParameters=tags(dstStartRule=rule, dstOffset=3600, tzOffset=-25200))
    assert read(feed(entry(clock), stream(block(USED)))).timezone == zone


def test_estimates_are_counted(read):
    guessed = block(USED[36:], FIRST + 36 * 3600, extra=tags(ReadingQuality=tags(quality=8)))
    series = read(feed(stream(block(USED[:36]) + guessed)))
    check(series)
    assert any("(25%) as estimated" in note for note in series.notes)
