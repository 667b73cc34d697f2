"""The kinds of value that a case file holds, each with its own plain error."""

import datetime as dt
import re
import zoneinfo
from collections.abc import Callable
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from firmgrid.errors import did_you_mean

LARGEST = 1e12
"""Solvers treat numbers far beyond this as infinite."""

_WEEK = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
HOLIDAY = 7
"""A window's `days` run from 0 for Monday to 6 for Sunday, and then this."""
_DAY_SETS = {"weekdays": range(5), "weekends": range(5, 7), "holidays": [HOLIDAY], "all": range(8)}


class KeyProblem(ValueError):
    """A fault in one key of the table that is being checked."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class UnknownKey(KeyProblem):
    """A key that its table does not have."""


class Table(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data if isinstance(data, dict) else ():
            if key not in known:
                raise UnknownKey(str(key), f"unknown key. {did_you_mean(str(key), known)}")
        return data

    def given(self, *keys: str) -> list[str]:
        """Those of `keys` that the user wrote."""
        return [key for key in keys if key in self.model_fields_set]

    def exactly_one(self, *keys: str) -> None:
        found = self.given(*keys)
        if len(found) > 1:
            raise KeyProblem(found[1], f"cannot stand beside {found[0]}. Remove one of the two.")
        if not found:
            raise ValueError(f"needs {' or '.join(keys)}. Add one.")


def _share(value: float) -> float:
    if not 0 <= value <= 1:
        hint = f" Write {value:g}% as {value / 100:g}." if 1 < value <= 100 else ""
        raise ValueError(f"must be from 0 to 1, not {value:g}.{hint}")
    return value


def share_or(*words: str) -> Callable[[Any], Any]:
    def check(value: Any) -> Any:
        if isinstance(value, int | float) and not isinstance(value, bool):
            return _share(float(value))
        if isinstance(value, str) and value.lower() in words:
            return value.lower()
        choices = " or ".join(f'"{word}"' for word in words)
        raise ValueError(f"must be a number from 0 to 1, or {choices}, not {value!r}.")

    return check


def number_or_column(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if isinstance(value, str) or (is_number and abs(value) <= LARGEST):
        return value
    raise ValueError(f"must be a finite number or a column's name, not {value!r}.")


def _zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = {zone.lower(): zone for zone in zoneinfo.available_timezones()}
        if name.lower() in zones:
            return zones[name.lower()]
        near = get_close_matches(name.lower(), zones, n=1)
        example = zones[near[0]] if near else "Europe/London"
        raise ValueError(f'{name!r} is not a time zone. Use a name such as "{example}".') from None
    return name


def _clock_minutes(value: Any) -> int:
    text = value.strftime("%H:%M:%S") if isinstance(value, dt.time) else str(value)
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::00)?", text.strip())
    if not match or (minutes := int(match[1]) * 60 + int(match[2])) > 1440:
        raise ValueError(f'must be a time of day such as "07:30", not {value!r}.')
    return minutes


def _weekdays(value: Any) -> list[int]:
    days: list[int] = []
    for item in value if isinstance(value, list) and value else [value]:
        word = str(item).strip().lower()
        named = [index for index, day in enumerate(_WEEK) if word in (day, day[:3])]
        if not named and word not in _DAY_SETS:
            raise ValueError(f"{item!r} is not a day. {did_you_mean(word, [*_DAY_SETS, *_WEEK])}")
        days += named or _DAY_SETS[word]
    return days


def parse_moment(value: Any) -> dt.datetime:
    """A TOML date or date-time, or the same as ISO 8601 text."""
    try:
        return dt.datetime.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(
            f'must be a date such as "2024-03-31" or "2024-03-31 06:00", not {value!r}.'
        ) from None


def _dates(value: Any) -> tuple[dt.date, dt.date]:
    items = value if isinstance(value, list) else [value]
    if len(items) not in (1, 2):
        raise ValueError('must be a first and a last day, such as ["2026-06-01", "2026-06-14"].')
    first, last = parse_moment(items[0]), parse_moment(items[-1])
    if first.time() != dt.time() or last.time() != dt.time():
        raise ValueError("must be whole days. Give times of day with from and to.")
    if first.date() > last.date():
        raise ValueError(f"{first:%F} is after {last:%F}. Swap them.")
    return first.date(), last.date()


def lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Share = Annotated[float, AfterValidator(_share)]
Zone = Annotated[str, AfterValidator(_zone)]
ClockMinutes = Annotated[int, BeforeValidator(_clock_minutes)]
Weekdays = Annotated[list[int], BeforeValidator(_weekdays)]
Dates = Annotated[tuple[dt.date, dt.date], BeforeValidator(_dates)]
Months = Annotated[list[Annotated[int, Field(ge=1, le=12)]], Field(min_length=1)]
Moment = Annotated[dt.datetime, BeforeValidator(parse_moment)]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, dict) else value


# One table may stand for a list of one.
OR_JUST_ONE = BeforeValidator(_listed)
