"""What a replay on measured days found, and its folder."""

import math
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from firmgrid.errors import InputError
from firmgrid.model.timeline import zone_named
from firmgrid.operation.text_table import aligned
from firmgrid.results.files import FORMAT_VERSION, read_csv, read_json, write_csv, write_json
from firmgrid.results.summary import default_rows
from firmgrid.text import Described, Rows, counted, money, number

SUMMARY_FILE, STEPS_FILE, MONTHS_FILE = "backtest.json", "steps.csv", "months.csv"

BASELINES = {
    "no_battery": "No battery",
    "greedy": "Greedy self-consumption",
    "keep_full": "Keep full",
    "hindsight": "Hindsight",
}
"""The key and the label of each baseline."""

_LIMITS = ("import_limit_kw", "export_limit_kw")


class MainSizes(NamedTuple):
    battery_kwh: float
    battery_kw: float
    pv_kw: float


@dataclass(frozen=True)
class Outcome:
    """One way of running the battery, over the whole window.

    `bill` is the sum of its three parts. A breach is flow past the import or export limit.
    """

    bill: float
    energy_bill: float
    demand_bill: float
    wear_bill: float
    breach_steps: int
    breach_kwh: float
    peak_import_kw: float
    final_soc: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Described):
    """The controller beside its baselines. An absent limit is infinite.

    `range_coverage` is the share of steps whose measured load and PV both lay inside the
    ranges of that day's first plan, and `coverage` is the share that was asked for.

    `steps` is indexed by local `timestamp`: load_kw, pv_kw (before curtailment), net_low_kw and
    net_high_kw (the range of load less PV), buy_per_kwh, sell_per_kwh, charge_kw, discharge_kw,
    grid_kw (import is positive), breach_kw, and soc and soc_floor at the end of the step.

    `months` is indexed by `month` ("2025-01"), with `<key>_bill` and `<key>_peak_kw` for
    `controller` and each key of `BASELINES`.
    """

    name: str
    currency: str
    policy: str
    sizes: MainSizes
    import_limit_kw: float
    export_limit_kw: float
    soc_min: float
    soc_max: float
    initial_soc: float
    timezone: str
    step_minutes: float
    coverage: float
    range_coverage: float
    controller: Outcome
    baselines: dict[str, Outcome]
    inputs: dict[str, Any]
    defaults: dict[str, Any]
    notes: tuple[str, ...]
    steps: pd.DataFrame
    months: pd.DataFrame

    @property
    def bill(self) -> float:
        return self.controller.bill

    @property
    def breach_steps(self) -> int:
        return self.controller.breach_steps

    @property
    def breach_kwh(self) -> float:
        return self.controller.breach_kwh

    @property
    def final_soc(self) -> float | None:
        return self.controller.final_soc

    @property
    def start(self) -> pd.Timestamp:
        return pd.DatetimeIndex(self.steps.index)[0]

    @property
    def end(self) -> pd.Timestamp:
        return pd.DatetimeIndex(self.steps.index)[-1] + pd.Timedelta(minutes=self.step_minutes)

    @property
    def days(self) -> float:
        return len(self.steps) * self.step_minutes / 1440

    @property
    def comparison(self) -> pd.DataFrame:
        """One row for the controller and one for each baseline."""
        outcomes = {"controller": self.controller, **self.baselines}
        return pd.DataFrame([asdict(item) for item in outcomes.values()], index=list(outcomes))

    def to_dict(self) -> dict[str, Any]:
        """Everything but the two tables, as plain values."""
        plain = {name: getattr(self, name) for name in _plain_fields()}
        return {
            "format_version": FORMAT_VERSION,
            **asdict(self.controller),
            "baselines": {key: asdict(item) for key, item in self.baselines.items()},
            "start": self.start.isoformat(),
            "end": self.end.isoformat(),
            "days": self.days,
            **self.sizes._asdict(),
            **plain,
            **{key: None for key in _LIMITS if math.isinf(plain[key])},
            "notes": list(self.notes),
        }

    def write_into(self, folder: Path) -> None:
        """Write the three files into a folder that exists."""
        write_json(folder / SUMMARY_FILE, self.to_dict())
        write_csv(folder / STEPS_FILE, self.steps)
        write_csv(folder / MONTHS_FILE, self.months.reset_index())

    @classmethod
    def load(cls, folder: str | Path) -> "Backtest":
        """Read a folder written by `firmgrid backtest --out`."""
        try:
            return _read(Path(folder))
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{folder}: not a whole backtest ({error}). "
                "Write it again with `firmgrid backtest CASE --out DIR`."
            ) from None

    def _describe(self) -> tuple[str, Rows]:
        kwh, kw, pv_kw = map(number, self.sizes)
        coverage = f"{self.range_coverage:.1%} of steps; {100 * self.coverage:g}% was asked for"
        rows = [
            ("Window", f"{self.start:%F %H:%M} to {self.end:%F %H:%M} ({self.timezone})"),
            ("System", f"{kwh} kWh, {kw} kW, and {pv_kw} kW of PV; policy {self.policy}"),
            ("Bill", f"{money(self.bill, self.currency)}{self._saving_words()}"),
            ("Breaches", f"{counted(self.breach_steps, 'step')}, {number(self.breach_kwh)} kWh"),
            ("Ranges held", coverage),
            *default_rows(self.defaults),
        ]
        title = f"{self.name}: backtest of {number(self.days)} day{'s' * (self.days != 1)}"
        return title, rows + [("Note", note) for note in self.notes]

    def _saving_words(self) -> str:
        """Against a full battery where that is needed to keep the limits, else against none."""
        needed = self.baselines["no_battery"].breach_steps > 0
        key, label = ("keep_full", "a full battery") if needed else ("no_battery", "no battery")
        base = self.baselines[key].bill
        saved, possible = base - self.bill, base - self.baselines["hindsight"].bill
        words = f", {money(abs(saved), self.currency)} {'less' if saved >= 0 else 'more'}"
        share = f": {saved / possible:.0%} of what hindsight saves" if 0 < saved < possible else ""
        return f"{words} than with {label}{share}{self._hindsight_words()}"

    def _hindsight_words(self) -> str:
        """Nothing beats hindsight on equal terms, so say which terms were not."""
        best = self.baselines["hindsight"]
        if self.bill >= best.bill - 1e-6 * abs(best.bill) - 1e-9:
            return ""
        own_soc, best_soc = self.final_soc or 0.0, best.final_soc or 0.0
        causes = {
            f"ending emptier ({own_soc:.0%} against {best_soc:.0%})": own_soc < best_soc - 1e-6,
            "breaching more": self.breach_kwh > best.breach_kwh + 1e-6,
        }
        found = " and ".join(words for words, holds in causes.items() if holds)
        return f". It beats hindsight only by {found}" if found else ""

    def __repr__(self) -> str:
        rows = [["", "bill", "breach steps", "breach kWh", "peak kW", "final SoC"]]
        for key, item in {"controller": self.controller, **self.baselines}.items():
            final = "" if item.final_soc is None else f"{item.final_soc:.0%}"
            figures = map(number, (item.breach_steps, item.breach_kwh, item.peak_import_kw))
            rows.append([BASELINES.get(key, "Controller"), money(item.bill, ""), *figures, final])
        return f"{super().__repr__()}\n\n{aligned(rows)}"

    def _repr_html_(self) -> str:
        return super()._repr_html_() + self.comparison.to_html()


def _plain_fields() -> list[str]:
    nested = ("sizes", "controller", "baselines", "steps", "months", "notes")
    return [field.name for field in fields(Backtest) if field.name not in nested]


def _read(folder: Path) -> Backtest:
    saved = read_json(folder / SUMMARY_FILE)
    steps = read_csv(folder / STEPS_FILE, index_col="timestamp").astype(float)
    steps.index = pd.to_datetime(steps.index, utc=True).tz_convert(zone_named(saved["timezone"]))
    plain = {name: saved[name] for name in _plain_fields()}
    plain.update({key: math.inf for key in _LIMITS if plain[key] is None})
    return Backtest(
        **plain,
        sizes=MainSizes(*(saved[name] for name in MainSizes._fields)),
        controller=Outcome(*(saved[field.name] for field in fields(Outcome))),
        baselines={key: Outcome(**item) for key, item in saved["baselines"].items()},
        notes=tuple(saved["notes"]),
        steps=steps,
        months=read_csv(folder / MONTHS_FILE, index_col="month"),
    )
