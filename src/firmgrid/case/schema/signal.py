"""The keys of a signal, and of the windows in local time that tariffs use."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from firmgrid.case.fields import (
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
    months: Months | None = None
    days: Weekdays | None = None
    from_minute: ClockMinutes = Field(0, alias="from")
    to_minute: ClockMinutes = Field(1440, alias="to")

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


class SeriesSpec(Table):
    """One series in one file."""

    file: str | None = None
    column: str | None = None
    unit: str | None = None
    timezone: str | None = None
    stamps: Annotated[Literal["start", "end"], BeforeValidator(lower_case)] | None = None
    date_order: Literal["day_first", "month_first"] | None = None
    sheet: str | None = None
    fill_gaps_hours: Amount | None = None
    decimal: Literal["point", "comma"] | None = None
    cumulative: bool | None = None
    align: bool | None = None
    scale: Number | None = None


class TermSpec(SeriesSpec):
    """One series of a signal, with the columns that hold its range."""

    low: str | None = None
    high: str | None = None


class SignalSpec(SeriesSpec):
    value: Number | None = None
    periods: list[PeriodSpec] | None = None
    sum: Annotated[list[TermSpec], Field(min_length=1)] | None = None
    offset: Number | None = None
    error: Share | None = None
    low: Bound | None = None
    high: Bound | None = None
    budget_hours: Amount | None = None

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
