"""A case's signals, read from their files."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

import numpy as np

from firmgrid.case.rates import price_signals
from firmgrid.case.reading.document import CaseFile
from firmgrid.case.schema.output import OutputSpec
from firmgrid.case.schema.signal import SIDES, SeriesSpec, SignalSpec, TermSpec
from firmgrid.case.values.modelled_output import modelled_output
from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.model.battery import BATTERY_UPTIME, RESERVE
from firmgrid.model.quantities import BUY, CHARGE, DRAW, SELL, Kind, Quantities, Quantity
from firmgrid.series import Quantity as Measure
from firmgrid.series import ReadOptions, Role, Series, read_series
from firmgrid.series.values.currencies import case_money
from firmgrid.weather.read import is_weather_file

_MEASURE: dict[Kind, Measure] = {
    "load": "power",
    "output": "power",
    "limit": "power",
    "price": "price",
    "sell": "price",
    "emissions": "emissions",
}
_ROLE: dict[str, Role] = {"pv_per_kw": "pv", BUY.name: "buy", SELL.name: "sell"}


@dataclass(frozen=True)
class Term:
    """One series of a signal, with the factor that brings it to the case's units."""

    series: Series
    factor: float
    align: Literal["weekdays", "calendar"] | None


@dataclass(frozen=True)
class Signal:
    """A signal whose files are read. `columns` has the terms of a `low` or `high` in columns.

    A source's output is for `rated_kw` of it, and no range passes `most`. A load is scaled to its
    bills by `month_factors`.
    """

    quantity: Quantity
    spec: SignalSpec
    terms: tuple[Term, ...]
    columns: dict[str, tuple[Term, ...]]
    rated_kw: float = 1.0
    most: float | None = None
    month_factors: Floats | None = None
    notes: tuple[str, ...] = ()
    defaults: dict[str, Any] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return self.quantity.key


def read_signals(case: CaseFile) -> Quantities[Signal]:
    """Every signal of the case. Limits that are a share of the peak are still 0."""
    battery, tariff = case.spec.battery, case.spec.tariff if case.spec.grid.connected else None
    nothing, lossless = SignalSpec(value=0.0), SignalSpec(value=1.0)
    buy, sell = price_signals(tariff, case.record) if tariff else (nothing, nothing)
    shared = {
        BUY: buy,
        SELL: sell,
        CHARGE: battery.charge_efficiency if battery else lossless,
        DRAW: battery.discharge_efficiency if battery else lossless,
    }
    if battery and battery.unavailable:
        shared[BATTERY_UPTIME] = battery.uptime()
    if battery and battery.soc_reserve:
        shared[RESERVE] = battery.soc_reserve
    stated = [(*item, part.rated_kw) for part in case.spec.parts for item in part.signals.items()]
    stated += [(*item, 1.0) for item in shared.items()]
    return Quantities({item[0].name: read_signal(case, *item) for item in stated})


def read_signal(case: CaseFile, quantity: Quantity, spec: SignalSpec, rated_kw: float) -> Signal:
    with case.blame(quantity.key):
        if isinstance(spec, OutputSpec) and spec.modelled:
            return _modelled_signal(case, quantity, spec)
        terms = tuple(_read_term(case, quantity, source) for source in spec.sources())
        columns = _read_columns(case, quantity, spec, terms)
    return Signal(quantity, spec, terms, columns, rated_kw)


def _modelled_signal(case: CaseFile, quantity: Quantity, spec: OutputSpec) -> Signal:
    series, most, from_weather, used = modelled_output(case, spec)
    term = Term(series, 1.0, "calendar" if from_weather or spec.align else None)
    defaults = {f"{quantity.key}.{key}": value for key, value in used.items()}
    most *= 1.0 if spec.scale is None else spec.scale
    return Signal(quantity, spec, (term,), {}, most=most, defaults=defaults)


def _read_columns(
    case: CaseFile, quantity: Quantity, spec: SignalSpec, terms: tuple[Term, ...]
) -> dict[str, tuple[Term, ...]]:
    """The terms that add up to each end of the range. A term with no column there is certain."""
    pairs = list(zip(spec.sources(), terms, strict=True))
    if _range_is_of_the_total(pairs):
        pairs = [(pairs[0][0].model_copy(update={"scale": None}), terms[0])]
    ends = [_read_ends(case, quantity, source, term) for source, term in pairs]
    return {
        side: tuple(own.get(side, term) for own, (_, term) in zip(ends, pairs, strict=True))
        for side in SIDES
        if any(side in own for own in ends) and not isinstance(getattr(spec, side), float)
    }


def _range_is_of_the_total(pairs: list[tuple[TermSpec, Term]]) -> bool:
    """Whether different columns of one table share `low` or `high`, which then counts once."""
    for side in SIDES:
        users: dict[tuple[str | None, ...], list[str]] = {}
        for source, term in pairs:
            if column := getattr(source, side):
                users.setdefault((source.file, source.sheet, column), []).append(term.series.column)
        for (file, _, column), nominals in users.items():
            if len(set(nominals)) > 1 and len(nominals) < len(pairs):
                raise InputError(
                    f"several terms of `sum` take `{side}` from {column!r} in {file}, which would "
                    f"count it twice. Give each term its own `{side}`."
                )
            if len(set(nominals)) > 1:
                return True
    return False


def _read_ends(
    case: CaseFile, quantity: Quantity, source: TermSpec, nominal: Term
) -> dict[str, Term]:
    """A term's columns, by the end of the sum that each gives."""
    ends = {
        side: _read_bound(case, quantity, source, nominal.series, column)
        for side in SIDES
        if (column := getattr(source, side))
    }
    middle = np.nanmean(nominal.series.values)
    above = {side: np.nanmean(end.series.values) - middle for side, end in ends.items()}
    # Subtracting the most gives the least, unless `scale` only turns a file's sign.
    if (source.scale or 0) < 0 and above.get("high", 0) > above.get("low", 0):
        return {"low" if side == "high" else "high": end for side, end in ends.items()}
    return ends


def _read_bound(
    case: CaseFile, quantity: Quantity, source: SeriesSpec, nominal: Series, column: str
) -> Term:
    """A column such as `p90` that names no unit has that of the nominal column."""
    bound = source.model_copy(update={"column": column})
    term = _read_term(case, quantity, bound, strict=False)
    if "unit" not in term.series.guessed:
        return term
    return _read_term(case, quantity, bound.model_copy(update={"unit": nominal.unit}))


def _read_term(case: CaseFile, quantity: Quantity, source: SeriesSpec, strict: bool = True) -> Term:
    options = ReadOptions(**{f.name: getattr(source, f.name) for f in fields(ReadOptions)})
    path = case.folder / str(source.file)
    if quantity.kind == "output" and source.column is None and is_weather_file(path):
        raise InputError(f"{source.file} holds weather, not power. Write `weather` for `file`.")
    measure = _MEASURE.get(quantity.kind, "fraction")
    role = "load" if quantity.kind == "load" else _ROLE.get(quantity.name)
    series = read_series(path, options, measure, case.spec.time.timezone, role=role, strict=strict)
    factor = 1.0 if source.scale is None else source.scale
    if series.currency is not None:
        factor *= case_money(case.spec.currency).per_major
    if source.align is False or quantity.kind == "output":
        series = replace(series, first_weekday=None)
    if not source.align:
        return Term(series, factor, None)
    return Term(series, factor, "calendar" if quantity.kind == "output" else "weekdays")
