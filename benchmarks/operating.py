"""Prints the table of backtests in docs/operating.md: `python -m benchmarks.operating`."""

from typing import Any

from benchmarks.common import CASES
from firmgrid import Backtest, backtest


def dates(start: str, end: str) -> dict[str, str]:
    return {"time.start": start, "time.end": end}


ROWS: dict[str, tuple[str, dict[str, Any]]] = {
    "Solar home, 1 August to 28 November 2011": ("solar-home", dates("2011-08-01", "2011-11-29")),
    "Solar home, 29 December 2011 to June 2012": ("solar-home", dates("2011-12-29", "2012-07-01")),
    "Tsukuba 2016, limit 905 kW": (
        "tsukuba-2017",
        dates("2016-01-01", "2017-01-01") | {"grid.import_limit_kw": 905},
    ),
    "Swiss year, 95.4 kWh and 73.614 kW of PV": (
        "swiss-year",
        {"battery.capacity_kwh": 95.4, "pv.capacity_kw": 73.614},
    ),
    "DER-VET, 11,958 kWh and 1,993 kW": (
        "dervet-year",
        {"battery.capacity_kwh": 11958, "battery.power_kw": 1993},
    ),
    "**Solar home bench**, 30 days": ("solar-home", {}),
    "**Tsukuba 2017**": ("tsukuba-2017", {}),
}


def cells(run: Backtest) -> list[str]:
    """The share is of what hindsight saves over a battery that is kept full."""
    greedy, full, best = (run.baselines[key].bill for key in ("greedy", "keep_full", "hindsight"))
    bills = [f"{bill:,.{2 if run.bill < 1000 else 0}f}" for bill in (run.bill, greedy, best)]
    share = (full - run.bill) / (full - best)
    return [*bills, f"{share:.0%}", str(run.breach_steps), f"{run.range_coverage:.1%}"]


def main() -> None:
    print("| case | bill | greedy | hindsight | share | breach steps | ranges held |")
    print("| --- " * 7 + "|")
    for label, (case, overrides) in ROWS.items():
        run = backtest(CASES / f"{case}.toml", overrides=overrides)
        print("|", " | ".join([label, *cells(run)]), "|", flush=True)


if __name__ == "__main__":
    main()
