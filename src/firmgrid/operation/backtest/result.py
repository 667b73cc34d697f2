"""What a replay on measured days found, and its folder."""

import math
from dataclasses import MISSING, asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from firmgrid.errors import InputError
from firmgrid.model.timeline import zone_named
from firmgrid.results.disk.files import FORMAT_VERSION, read_csv, read_json, write_csv, write_json
from firmgrid.results.words.summary import default_rows
from firmgrid.text import Described, Rows, aligned, counted, money, number

SUMMARY_FILE, STEPS_FILE, MONTHS_FILE = "backtest.json", "steps.csv", "months.csv"

BASELINES = {
    "no_battery": "No battery",
    "greedy": "Greedy self-consumption",
    "keep_full": "Keep full",
    "hindsight": "Hindsight",
    "load_following": "Load following",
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

    `bill` is the sum of its seven parts. A breach is flow past the import or export limit, or an
    island's imbalance. `running_hours` adds up those of every generator.
    """

    bill: float
    energy_bill: float
    demand_bill: float
    wear_bill: float
    breach_steps: int
    breach_kwh: float
    peak_import_kw: float
    final_soc: float | None
    fuel_bill: float = 0.0
    shed_bill: float = 0.0
    generated_kwh: float = 0.0
    running_hours: float = 0.0
    shed_kwh: float = 0.0
    renewable_share: float | None = None
    fixed_bill: float = 0.0
    minimum_bill: float = 0.0


def _idle_key(baselines: dict[str, Outcome]) -> str:
    """A full battery where one is needed to keep the limits, and else none."""
    return "keep_full" if baselines["no_battery"].breach_steps else "no_battery"


def battery_share(own: Outcome, baselines: dict[str, Outcome]) -> float | None:
    """The part of hindsight's saving that `own` gets, if there is one to get."""
    base = baselines[_idle_key(baselines)].bill
    possible = base - baselines["hindsight"].bill
    return (base - own.bill) / possible if possible > 1e-6 * abs(base) + 1e-9 else None


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Described):
    """The controller beside its baselines. An absent limit is infinite, and one that varies is
    given at its highest.

    `assets` has, by name, the `kind` and size `kw` of each source, generator and user, and under
    the controller the `kwh` that it gave or shed, their `cost`, `running_hours` and
    `curtailed_kwh`.

    `modelled` names the loads and outputs that were not measured on these dates. A year under the
    lifetime basis has the returns of the purchase, if every year were like it.

    `range_coverage` is the share of steps whose measured loads and outputs all lay inside the
    ranges of that day's first plan, and `coverage` is the share that was asked for.

    `steps` is indexed by local `timestamp`: NAME_kw for each user, source (before curtailment)
    and generator, the other flows of a result, net_kw (loads less sources) with its range
    net_low_kw and net_high_kw, buy_per_kwh, sell_per_kwh, charge_kw, discharge_kw,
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
    connected: bool = True
    assets: dict[str, dict[str, Any]] = field(default_factory=dict)
    modelled: list[str] = field(default_factory=list)
    saving_per_year: float | None = None
    net_present_value: float | None = None
    payback_years: float | None = None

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
        coverage = f"{self.range_coverage:.1%} of steps; {100 * self.coverage:g}% was asked for"
        rows = [
            ("Window", f"{self.start:%F %H:%M} to {self.end:%F %H:%M} ({self.timezone})"),
            ("System", f"{self._system_words()}; policy {self.policy}"),
            ("Bill", f"{money(self.bill, self.currency)}{self._saving_words()}"),
            *self._return_rows(),
            ("Breaches", f"{counted(self.breach_steps, 'step')}, {number(self.breach_kwh)} kWh"),
            *self._use_rows(),
            ("Ranges held", coverage),
            *default_rows(self.defaults),
        ]
        title = f"{self.name}: backtest of {number(self.days)} day{'s' * (self.days != 1)}"
        return title, rows + [("Note", note) for note in self.notes]

    def _return_rows(self) -> Rows:
        if (value := self.net_present_value) is None:
            return []
        years = self.payback_years
        payback = f"pays back in {years:.1f} years" if years else "does not pay back"
        words = f"net present value {money(value, self.currency)}; {payback}"
        return [("Return", f"{words}, if every year were like this one")]

    def _system_words(self) -> str:
        kwh, kw, pv_kw = map(number, self.sizes)
        parts = [
            f"{number(item['kw'])} kW of {name}"
            for name, item in self.assets.items()
            if item["kw"] and name != "pv"
        ]
        parts[:0] = [f"{pv_kw} kW of PV"] * bool(self.sizes.pv_kw or not parts)
        return ", ".join([f"{kwh} kWh, {kw} kW", *parts[:-1], f"and {parts[-1]}"])

    def _use_rows(self) -> Rows:
        parts = [
            f"{name} sheds {number(item['kwh'])} kWh"
            if item["kind"] == "user"
            else f"{name} makes {number(item['kwh'])} kWh in {number(item['running_hours'])} "
            f"hours, for {money(item['cost'], self.currency)}"
            for name, item in self.assets.items()
            if item["kind"] != "source" and item["kwh"] > 1e-6
        ]
        return [("Use", "; ".join(parts))] * bool(parts)

    def _saving_words(self) -> str:
        key, share = _idle_key(self.baselines), battery_share(self.controller, self.baselines) or 0
        label = "a full battery" if key == "keep_full" else "no battery"
        saved = self.baselines[key].bill - self.bill
        words = f", {money(abs(saved), self.currency)} {'less' if saved >= 0 else 'more'}"
        part = f": {share:.0%} of what hindsight saves" * (0 < share < 1)
        return f"{words} than with {label}{part}{self._hindsight_words()}"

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
        rows = [
            [
                "",
                f"bill {self.currency}".strip(),
                "breach steps",
                "breach kWh",
                "peak kW",
                "final SoC",
            ]
        ]
        burns_or_sheds = any(item.generated_kwh + item.shed_kwh for item in self.baselines.values())
        rows[0] += ["fuel", "running hours", "shed kWh"] * burns_or_sheds
        for key, item in {"controller": self.controller, **self.baselines}.items():
            final = "" if item.final_soc is None else f"{item.final_soc:.0%}"
            figures = map(number, (item.breach_steps, item.breach_kwh, item.peak_import_kw))
            rows.append([BASELINES.get(key, "Controller"), money(item.bill, ""), *figures, final])
            if burns_or_sheds:
                rows[-1] += [money(item.fuel_bill, ""), number(item.running_hours)]
                rows[-1].append(number(item.shed_kwh))
        return f"{super().__repr__()}\n\n{aligned(rows)}"

    def _repr_html_(self) -> str:
        return super()._repr_html_() + self.comparison.to_html()


def _plain_fields() -> list[str]:
    nested = ("sizes", "controller", "baselines", "steps", "months", "notes")
    return [item.name for item in fields(Backtest) if item.name not in nested]


def _read(folder: Path) -> Backtest:
    saved = read_json(folder / SUMMARY_FILE)
    steps = read_csv(folder / STEPS_FILE, index_col="timestamp").astype(float)
    steps.index = pd.to_datetime(steps.index, utc=True).tz_convert(zone_named(saved["timezone"]))
    later = {f.name for f in fields(Backtest) if (f.default, f.default_factory) != (MISSING,) * 2}
    plain = {name: saved[name] for name in _plain_fields() if name in saved or name not in later}
    own = [item.name for item in fields(Outcome) if item.name in saved or item.default is MISSING]
    plain.update({key: math.inf for key in _LIMITS if plain[key] is None})
    return Backtest(
        **plain,
        sizes=MainSizes(*(saved[name] for name in MainSizes._fields)),
        controller=Outcome(**{name: saved[name] for name in own}),
        baselines={key: Outcome(**item) for key, item in saved["baselines"].items()},
        notes=tuple(saved["notes"]),
        steps=steps,
        months=read_csv(folder / MONTHS_FILE, index_col="month"),
    )
