"""Hold out each building, and count breaches: `python -m calibration.validate [FOLDER]`."""

import sys
import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import firmgrid
from calibration.buildings import Years, first_years, read_buildings, years_up_to
from calibration.fit import fit, needs
from calibration.peak_shaving import EFFICIENCY, design, serves
from firmgrid.risk import Evidence, own_changes

RISKS = (0.05, 0.1, 0.2)
LIMITS = (0.7, 0.75, 0.85, 0.95)
BATTERY_HOURS = (1.0, 2.0, 4.0, 0.0)
SOLVED_PAIRS = 120


def held_out(buildings: dict[str, Years]) -> pd.DataFrame:
    """A row for each design, sized with a table that never saw its building."""
    found, rows = needs(buildings, [365]), []
    for name, years in buildings.items():
        table = fit({other: own for other, own in buildings.items() if other != name}, found)
        for year, hours in product(first_years(years), BATTERY_HOURS):
            past, coming = years[year], years[year + 1]
            alone = Evidence("energy" if hours else "power", 365, past.mean(), (), table)
            informed = replace(alone, changes=own_changes(years_up_to(years, year)))
            kinds = [alone, informed] if informed.changes else [alone]
            for evidence, risk, share in product(kinds, RISKS, LIMITS):
                error, limit_kw = evidence.error(risk), share * past.max()
                kwh, kw = design(past, error, limit_kw, hours)
                if np.isfinite(kwh):
                    breach = not serves(coming, limit_kw, kwh, kw)
                    own = bool(evidence.changes)
                    rows.append((name, year, past.mean(), own, hours, share, risk, error, breach))
    names = ["building", "year", "mean_kw", "own", "hours", "limit", "risk", "error", "breach"]
    return pd.DataFrame(rows, columns=names)


def solved_breach(past, coming, error: float, share: float, hours: float, folder: Path):
    """By `solve`: size on one year, and ask for a checked plan for the next. None if unsized."""
    battery = {"charge_efficiency": EFFICIENCY, "discharge_efficiency": EFFICIENCY}
    battery |= {"cost_per_kwh": 400, "cost_per_kw": 100}

    def solve(load_kw, error, kwh, kw):
        stamps = pd.date_range("2001-01-01", periods=len(load_kw), freq="h", name="time")
        pd.Series(load_kw, stamps, name="load_kw").to_csv(folder / "load.csv")
        rating = {"c_rate": 1 / hours} if hours else {"power_kw": kw}
        return firmgrid.solve(
            {
                "time": {"timezone": "UTC"},
                "load": {"file": str(folder / "load.csv"), "stamps": "start", "error": error},
                "battery": battery | {"capacity_kwh": kwh} | rating,
                "grid": {"import_limit_kw": float(share * past.max())},
                "tariff": {"buy": 0.2},
            }
        )

    sized = solve(past, error, {"max": 1e7}, {"max": 1e5})
    if sized.status != "robust":
        return None
    return solve(coming, 0.0, sized.battery_kwh, sized.battery_kw).status != "robust"


def solved_sample(buildings: dict[str, Years], designs: pd.DataFrame, pairs: int) -> pd.DataFrame:
    """One limit and one kind of battery for each of some pairs of years, at every risk."""
    keys = ["building", "year", "hours", "limit"]
    plain = designs[~designs.own]
    chosen = plain[keys].sample(frac=1, random_state=0).drop_duplicates(keys[:2]).head(pairs)
    sample, solved = plain.merge(chosen), []
    with tempfile.TemporaryDirectory() as folder:
        for row in sample.itertuples():
            years = [buildings[row.building][row.year + on] for on in (0, 1)]
            solved.append(solved_breach(*years, row.error, row.limit, row.hours, Path(folder)))
    return sample.assign(solved=solved)


def shares(designs: pd.DataFrame, by=None, column: str = "breach") -> str:
    groups = np.full(len(designs), "all") if by is None else by
    table = designs.groupby([groups, "risk"], observed=True)[column].mean().unstack()
    return (100 * table.astype(float)).round(1).to_string()


def main() -> None:
    buildings = read_buildings(*map(Path, sys.argv[1:2]))
    designs = held_out(buildings)
    plain, own = designs[~designs.own], designs[designs.own]
    print("Designs that break their limit next year, in %, by risk")
    sizes, eras = pd.cut(plain.mean_kw, [0, 20, 100, np.inf]), pd.cut(plain.year, [0, 2014, 9999])
    for by in (None, "hours", "limit", sizes, eras):
        print(shares(plain, by), end="\n\n")
    print("With own years", shares(own), sep="\n")
    same = plain.merge(own[["building", "year"]].drop_duplicates())
    print("The same pairs without them", shares(same), sep="\n")
    print("Mean range, in %", shares(own, column="error"), shares(same, column="error"), sep="\n")
    each = plain.groupby(["building", "risk"]).breach.agg(["sum", "count"]).unstack()
    draws = [each.sample(frac=1, replace=True, random_state=seed).sum() for seed in range(500)]
    spread = 100 * np.std([draw["sum"] / draw["count"] for draw in draws], axis=0)
    print(f"Standard error over as many other buildings, in points: {spread.round(1)}")
    sample = solved_sample(buildings, designs, SOLVED_PAIRS)
    print(f"`solve` agrees on {(sample.solved == sample.breach).sum()} of {len(sample)} designs")
    print("It differs on", sample[sample.solved != sample.breach].to_string(), sep="\n")
    print(shares(sample, column="solved"))


if __name__ == "__main__":
    main()
