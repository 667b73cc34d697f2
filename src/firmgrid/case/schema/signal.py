"""The keys of a signal, and of the windows in local time that tariffs use."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from firmgrid.case.schema.fields import (
    Amount,
    ClockMinutes,
    Dates,
    KeyProblem,
    Months,
    Number,
    Share,
    Table,
    Weekdays,
    lower_case,
    number_or_column,
)
from firmgrid.case.schema.load import BilledSpec
from firmgrid.risk import LEAST_RISK

Bound = Annotated[float | str, BeforeValidator(number_or_column)]
SIDES = ("low", "high")


class WindowSpec(Table):
    dates: Dates | None = None
    """The first and the last day."""
    months: Months | None = None
    """Without any, all."""
    days: Weekdays | None = None
    """weekdays, weekends, holidays, or names such as mon, sat."""
    from_minute: ClockMinutes = Field(0, alias="from")
    """The local time at which it opens."""
    to_minute: ClockMinutes = Field(1440, alias="to")
    """The local time at which it closes, which may be past midnight."""

    @property
    def edges_minutes(self) -> list[int]:
        """The times of day at which the window may open or close."""
        timed = self.from_minute != self.to_minute % 1440
        edges = [self.from_minute, self.to_minute] * timed
        # A rule on days or months also changes at midnight, if it holds then.
        at_midnight = not timed or self.from_minute > self.to_minute
        return edges + [0] * bool(at_midnight and self.given("dates", "days", "months"))


class PeriodSpec(WindowSpec):
    value: Number
    """Replaces a constant in this window, or is added to a series."""


class SeriesSpec(Table):
    """One series in one file."""

    file: str | None = None
    """A series, as it was downloaded."""
    column: str | None = None
    """Any part of its name that no other column has."""
    unit: str | None = None
    """Such as kW, kWh or EUR/MWh, if the file does not say."""
    timezone: str | None = Field(default=None, title="The file's clock")
    """Such as Europe/Berlin or UTC+10, if it is not the site's."""
    stamps: Annotated[Literal["start", "end"], BeforeValidator(lower_case)] | None = None
    """Whether a row's time marks the start or the end of its interval."""
    date_order: Literal["day_first", "month_first"] | None = None
    """How to read a date such as 03/04/2024."""
    sheet: str | None = None
    """The sheet of a workbook. Without it, the longest."""
    fill_gaps_hours: Amount | None = Field(default=None, title="Longest gap to fill")
    """Without it, 2 hours."""
    decimal: Literal["point", "comma"] | None = Field(default=None, title="Decimal mark")
    """How to read a number such as 1.234."""
    cumulative: bool | None = None
    """Whether the values are readings of a counter."""
    align: bool | None = None
    """Lays a series from other dates onto those of the case."""
    scale: Number | None = None
    """Multiplies the series. -1 turns its sign."""


class TermSpec(SeriesSpec):
    """One series of a signal, with the columns that hold its range."""

    low: str | None = None
    """The column that holds the least values."""
    high: str | None = None
    """The column that holds the greatest values."""


class SignalSpec(SeriesSpec):
    value: Number | None = None
    """A constant."""
    periods: list[PeriodSpec] | None = None
    """Windows of time, each with its own value. Later ones win."""
    sum: Annotated[list[TermSpec], Field(min_length=1)] | None = None
    """Instead of one series: several that add up, each with its own sign."""
    offset: Number | None = None
    """Added to the series, as for a supplier's margin on a spot price."""
    error: Share | None = Field(default=None, title="Margin either way")
    """The plan holds for any value within this share of the stated one."""
    low: Bound | None = None
    """Instead of a margin: the least value, or the column that holds it."""
    high: Bound | None = None
    """Instead of a margin: the greatest value, or the column that holds it."""
    budget_hours: Amount | None = None
    """In open loop, the hours of a day that may be at the end of the range."""

    def sources(self) -> list[TermSpec]:
        """The series that add up to the signal. Terms inherit the keys they do not set."""
        if self.file is None and self.sum is None:
            return []
        shared = {key: getattr(self, key) for key in SeriesSpec.model_fields if key != "scale"}
        shared |= {key: getattr(self, key) for key in SIDES if isinstance(getattr(self, key), str)}
        terms = [term.model_dump(exclude_none=True) for term in self.sum or []] or [{}]
        return [TermSpec(**(shared | term)) for term in terms]

    @model_validator(mode="after")
    def _check_origin(self) -> Self:
        self.check_origin()
        return self

    def check_origin(self) -> None:
        self.exactly_one("value", "sum" if self.sum else "file")
        if self.value is not None and (stray := self.given(*SeriesSpec.model_fields, "offset")):
            raise KeyProblem(stray[0], "applies to a file, not to a value. Remove it.")
        if any(source.file is None for source in self.sources()):
            raise KeyProblem("sum", "has a term with no file. Give file in it, or beside sum.")

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        in_terms = [key for term in self.sum or [] for key in term.given(*SIDES)]
        for key in (*self.given(*SIDES), *in_terms):
            if self.error is not None:
                raise KeyProblem(key, "cannot stand beside error. Remove one of the two.")
            if isinstance(getattr(self, key), str) and self.value is not None:
                raise KeyProblem(key, "names a column, which needs a file. Give a number.")
            if isinstance(getattr(self, key), float) and key in in_terms:
                raise KeyProblem(key, "is a number here and a column in sum. Remove one.")
        low, high = self.low, self.high
        if isinstance(low, float) and isinstance(high, float) and low > high:
            raise KeyProblem("low", f"{low:g} is above high, {high:g}. Swap or correct them.")
        if self.budget_hours is not None and not (self.given("error", *SIDES) or in_terms):
            raise KeyProblem("budget_hours", "needs a range. Add error, or low and high.")
        return self


class LoadSignalSpec(BilledSpec, SignalSpec):
    """A load, which may state its range as the accepted chance that next year needs more."""

    risk: Share | None = None
    """Instead of a margin: the accepted chance that next year needs more than the range."""

    @model_validator(mode="before")
    @classmethod
    def _check_risk_stands_alone(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("risk") is not None:
            terms = data["sum"] if isinstance(data.get("sum"), list) else []
            for table in (data, *(term for term in terms if isinstance(term, dict))):
                for key in ("error", *SIDES, "budget_hours"):
                    if key in table:
                        raise KeyProblem("risk", f"cannot stand beside {key}. Remove one of them.")
        return data

    @model_validator(mode="after")
    def _check_risk(self) -> Self:
        if self.risk is not None and not LEAST_RISK <= self.risk < 1:
            raise KeyProblem(
                "risk",
                f"must be at least {LEAST_RISK:g} and below 1, not {self.risk:g}. The measured "
                "years say nothing of rarer events; for those, state a range with error.",
            )
        return self


def plain_number(value: Any) -> Any:
    if isinstance(value, str | list | bool):
        raise ValueError(
            f'must be a number or a table such as {{ file = "data.csv" }}, not {value!r}.'
        )
    return value if isinstance(value, dict | SignalSpec) else {"value": value}


Signal = Annotated[SignalSpec, BeforeValidator(plain_number)]
