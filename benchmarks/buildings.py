"""The controller under a demand charge, on measured buildings: `python -m benchmarks.buildings`.

Every other building is kept for scoring. `tuning` runs those on which the defaults were chosen,
and `sizes` compares `solve --operated` with `solve`.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import firmgrid
from benchmarks.common import CASES
from calibration.buildings import read_buildings

SUN = CASES.parent / "data" / "sites" / "aew_site_b_15min.csv"
PEAK_PRICE = {"days": "weekdays", "from": "07:00", "to": "20:00", "value": 0.28}


def sun_per_kw() -> np.ndarray:
    """The buildings have no PV, so they borrow a measured Swiss year."""
    return pd.read_csv(SUN)["Generation_kW"].to_numpy()[:35040].reshape(-1, 4).mean(axis=1) / 160


def building_case(year: int, load_kw: np.ndarray, folder: Path) -> dict[str, Any]:
    """PV of 0.8 times the peak, and a battery that holds the peak for an hour."""
    times = pd.date_range(f"{year}-01-01", periods=8760, freq="h")
    table = {"time": times, "load_kw": load_kw[:8760], "pv_kw": sun_per_kw()}
    pd.DataFrame(table).to_csv(file := str(folder / "building.csv"), index=False)
    peak_kw = float(load_kw.max())
    return {
        "time": {"timezone": "UTC"},
        "load": {"file": file, "column": "load_kw"},
        "pv": {
            "output": {"file": file, "column": "pv_kw"},
            "rated_kw": 1,
            "capacity_kw": 0.8 * peak_kw,
        },
        "battery": {"capacity_kwh": peak_kw, "c_rate": 0.5, "soc_min": 0.1},
        "tariff": {
            "buy": {"value": 0.18, "periods": [PEAK_PRICE]},
            "sell": 0.06,
            "demand": [{"per_kw_month": 15}],
        },
    }


def chosen_years(tuning: bool) -> dict[str, tuple[int, np.ndarray]]:
    """Each building's middle year."""
    buildings = list(read_buildings().items())[int(not tuning) :: 2]
    middles = {name: sorted(years)[len(years) // 2] for name, years in buildings}
    return {name: (middles[name], years[middles[name]]) for name, years in buildings}


def shares(case: dict[str, Any]) -> list[float]:
    """Of the battery's saving with hindsight: in all, and on the demand charge."""
    run = firmgrid.backtest(case)
    outcomes = run.baselines["no_battery"], run.controller, run.baselines["hindsight"]
    bare, own, best = np.array([[item.bill, item.demand_bill] for item in outcomes])
    found: list[float] = ((bare - own) / (bare - best)).tolist()
    return found


def resized(case: dict[str, Any]) -> list[float]:
    """The battery and the cost as operated with `operated`, as shares of those without."""
    peak_kw = case["battery"]["capacity_kwh"]
    case["battery"] |= {"capacity_kwh": {"max": 4 * peak_kw}, "cost_per_kwh": 450}
    case["pv"] |= {"capacity_kw": {"max": 2 * peak_kw}, "cost_per_kw": 1400}
    case["economics"] = {"years": 15, "discount_rate": 0.05}
    plain, best = (firmgrid.solve(case, operated=flag) for flag in (False, True))
    return [best.battery_kwh / plain.battery_kwh, best.operated.cost / plain.operated.cost]


def main(words: list[str]) -> None:
    measure, rows = resized if "sizes" in words else shares, []
    with tempfile.TemporaryDirectory() as folder:
        for name, (year, load_kw) in chosen_years("tuning" in words).items():
            rows.append(measure(building_case(year, load_kw, Path(folder))))
            print(name, year, *(f"{share:.2%}" for share in rows[-1]), flush=True)
    for label, figure in (("least", np.min), ("median", np.median), ("most", np.max)):
        print(label, *(f"{share:.2%}" for share in figure(rows, axis=0)))


if __name__ == "__main__":
    main(sys.argv[1:])
