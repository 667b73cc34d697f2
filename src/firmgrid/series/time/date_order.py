"""From the numbers in a date to a day, settling whether the day or the month comes first."""

import numpy as np

from firmgrid.model.arrays import Flags, Ints
from firmgrid.series.time.stamps import ABSENT, DOTTED, ORDERED, Stamps
from firmgrid.series.types import DAY, DateOrder, Unsettled
from firmgrid.series.wording import clock_text

COMMON_YEAR, LEAP_YEAR = 2001, 2004
"""The years that stand in where a file names none."""


def midnights(year: Ints, month: Ints, day: Ints) -> tuple[Ints, Flags]:
    """Seconds from 1970 to each date, and whether the date exists."""
    leap = ((month == 2) & (day == 29)).any()
    year = np.where(year == ABSENT, LEAP_YEAR if leap else COMMON_YEAR, year)
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    exists = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    firsts = np.arange("1900-01", "2200-02", dtype="datetime64[M]").astype("datetime64[D]")
    first_days = firsts.astype(np.int64)
    months = np.where(exists, (year - 1900) * 12 + month - 1, 0)
    days = first_days[months] + day - 1
    return days * DAY, exists & (days < first_days[months + 1])


def read_dates(stamps: Stamps, order: DateOrder | None) -> tuple[Ints, Flags, list[str]]:
    """Each row's midnight, whether that date exists, and a note if the order was a judgement."""
    either = stamps.form > ORDERED
    if not either.any():
        return *midnights(stamps.year, stamps.first, stamps.second), []
    readings = _readings(stamps, either)
    if order is not None:
        return *readings[order], []
    faults = {name: np.count_nonzero(either & ~ok) for name, (_, ok) in readings.items()}
    fewest = min(faults.values())
    possible = [name for name in readings if faults[name] == fewest]
    if len(possible) == 1 or fewest:
        return *readings[possible[0]], []
    # The right order puts the days next to one another.
    spans = {name: np.ptp(readings[name][0][stamps.dated]) for name in possible}
    best, other = sorted(possible, key=spans.__getitem__)[:2]
    one, another = (readings[name][0][either] for name in (best, other))
    if spans[best] < spans[other]:
        how = best.replace("_", " ")
        note = f"Dates are read {how}, which makes the days consecutive (`date_order`)."
        return *readings[best], [note]
    if (stamps.form[either] == DOTTED).all() or np.array_equal(one, another):
        return *readings[best], []
    raise Unsettled(
        f"the first date may be {clock_text(one[0])[:10]} or {clock_text(another[0])[:10]}. "
        "Set `date_order` to day_first or month_first.",
        "date_order",
        "day_first",
    )


def _readings(stamps: Stamps, either: Flags) -> dict[str, tuple[Ints, Flags]]:
    year, first, second = stamps.year, stamps.first, stamps.second
    readings = {
        "day_first": midnights(
            year, np.where(either, second, first), np.where(either, first, second)
        ),
        "month_first": midnights(year, first, second),
    }
    if (either == stamps.dated).all() and ((year[either] >= 0) & (year[either] < 100)).all():
        readings["year_first"] = midnights(first, second, year)
    return readings
