"""Write the table that ships: `python -m calibration.fit [FOLDER]`."""

import json
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from calibration.buildings import CREDIT, Years, first_years, read_buildings
from calibration.peak_shaving import HOURS, needed_error
from firmgrid.risk.evidence import LEAST_RISK, typical_change, yearly_change
from firmgrid.risk.table import PATH, Table

DAYS = [1, 7, 30, 91, 365, 730, 1460]
CHANCES = [0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.075, 0.05, 0.03, 0.02, LEAST_RISK]
LIMITS = (0.7, 0.8, 0.9, 0.95)
"""Import limits, as shares of the first period's peak."""
BATTERY_HOURS = {"energy": HOURS, "power": 0.0}
USUAL_KW = 50.0
_WINDOWS = 12
_SAME_WEEKDAY_HOURS = 364 * 24


def periods(years: Years, year: int, days: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """`days` of data that end in `year`, each with the same dates of the next year."""
    if days >= 365:
        wanted = range(year + 1 - days // 365, year + 1)
        if all(earlier in years for earlier in wanted):
            yield np.concatenate([years[earlier] for earlier in wanted]), years[year + 1]
        return
    both = np.concatenate([years[year], years[year + 1]])
    for day in np.linspace(2, 365 - days, min(_WINDOWS, 365 // days)).astype(int):
        past, coming = (both[24 * day + shift :][: 24 * days] for shift in (0, _SAME_WEEKDAY_HOURS))
        if np.mean(past == 0) < 0.02:  # Missing readings are 0.
            yield past, coming


def needs(buildings: dict[str, Years], spans: Sequence[int] = DAYS) -> pd.DataFrame:
    """A row for each period, limit and kind of battery."""
    rows = [
        (name, year, days, binding, past.mean(), needed_error(past, coming, share * past.max(), h))
        for name, years in buildings.items()
        for year in first_years(years)
        for days in spans
        for past, coming in periods(years, year, days)
        for share in LIMITS
        for binding, h in BATTERY_HOURS.items()
    ]
    return pd.DataFrame(rows, columns=["building", "year", "days", "binding", "mean_kw", "error"])


def size_exponent(annual: pd.DataFrame) -> float:
    """That with the least quantile loss at the risks that people choose."""
    risks, errors = np.array([0.05, 0.1, 0.2]), annual.error.to_numpy()

    def loss(exponent: float) -> float:
        factors = (annual.mean_kw.to_numpy() / USUAL_KW) ** -exponent
        misses = errors[:, None] - np.outer(factors, np.quantile(errors / factors, 1 - risks))
        return np.maximum((1 - risks) * misses, -risks * misses).mean()

    return round(float(min(np.arange(0, 0.31, 0.01), key=loss)), 2)


def fit(buildings: dict[str, Years], found: pd.DataFrame) -> Table:
    """Only the rows of `found` that belong to `buildings` are used."""
    found = found[found.building.isin(buildings)]
    annual = found[found.days == 365]
    exponent = size_exponent(annual)
    least_kw, most_kw = (round(float(kw), 1) for kw in annual.mean_kw.agg(["min", "max"]))

    def factor(mean_kw):
        return (np.clip(mean_kw, least_kw, most_kw) / USUAL_KW) ** -exponent

    pairs = [(own[y], own[y + 1]) for own in buildings.values() for y in first_years(own)]
    changes = [typical_change([yearly_change(*pair)]) / factor(pair[0].mean()) for pair in pairs]
    groups = (found.error / factor(found.mean_kw)).groupby([found.binding, found.days])
    days = sorted(set(found.days))
    errors = {
        binding: [_quantiles(groups.get_group((binding, span))) for span in days]
        for binding in BATTERY_HOURS
    }
    return Table(
        credit=CREDIT,
        buildings=len(buildings),
        pairs=len(pairs),
        least_kw=least_kw,
        usual_kw=USUAL_KW,
        most_kw=most_kw,
        size_exponent=exponent,
        usual_change=round(float(np.mean(changes)), 4),
        days=days,
        chances=CHANCES,
        errors=errors,
    )


def _quantiles(errors: pd.Series) -> list[float]:
    return np.quantile(errors, 1 - np.array(CHANCES)).round(4).tolist()


def main() -> None:
    buildings = read_buildings(*map(Path, sys.argv[1:2]))
    text = json.dumps(asdict(fit(buildings, needs(buildings))), indent=2)
    flat = re.sub(r"\[[^][]*]", lambda row: json.dumps(json.loads(row[0])), text)
    PATH.write_text(flat + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
