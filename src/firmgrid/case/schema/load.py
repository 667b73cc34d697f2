"""The keys that fit a load to its bills, and to the years ahead."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from firmgrid.case.schema.fields import Amount, KeyProblem, Positive, Table

_MOST_GROWTH = 0.25


def _twelve(values: list[float]) -> list[float]:
    if len(values) != 12:
        raise ValueError(f"needs 12 numbers, from January to December, not {len(values)}.")
    return values


def _growth(value: float) -> float:
    if abs(value) > _MOST_GROWTH:
        hint = f" Write {value:g}% as {value / 100:g}." * (abs(value) <= 100 * _MOST_GROWTH)
        raise ValueError(f"must be from -{_MOST_GROWTH} to {_MOST_GROWTH}, not {value:g}.{hint}")
    return value


class BilledSpec(Table):
    annual_kwh: Positive | None = Field(default=None, title="Energy in a year")
    """Scales the load's shape so that its year has this energy."""
    monthly_kwh: Annotated[list[Amount], AfterValidator(_twelve)] | None = Field(
        default=None, title="Energy by month"
    )
    """Instead of a year's: twelve energies from January, as on the bills."""
    growth_per_year: Annotated[float, AfterValidator(_growth)] | None = Field(
        default=None, title="Yearly growth (0.02 is 2%)"
    )
    """The guarantee then covers the project's worst year."""

    @model_validator(mode="after")
    def _check_bills(self) -> Self:
        if self.annual_kwh is not None:
            self.exactly_one("annual_kwh", "monthly_kwh")
        if self.growth_per_year and self.given("budget_hours"):
            raise KeyProblem(
                "growth_per_year",
                "lasts all day, so cannot stand beside budget_hours. Remove one of the two.",
            )
        return self
