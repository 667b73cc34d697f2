"""A record's fields under one spelling, each read with its own plain error."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from firmgrid.case.rates.record import Note, Part
from firmgrid.case.schema.fields import LARGEST
from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats, Ints

MAX_PERIODS = MAX_TIERS = 100

# The bulk download's endings, and the API's.
_ENDINGS = {
    "strux": "structure",
    "sched": "schedule",
    "keyvals": "attrs",
    "rateunits": "rateunit",
    "flatdemandunits": "flatdemandunit",
    "coincidentschedule": "coincidentrateschedule",
    "ratename": "name",
    "utilityname": "utility",
}


class Tier(NamedTuple):
    price: float
    limit: float | None
    unit: str
    sell: float


class Fields:
    """Keeps the notes, and which fields were read, so that the rest can be named."""

    def __init__(self, record: Mapping[str, Any]) -> None:
        self._values: dict[str, Any] = {}
        self._written: dict[str, str] = {}
        self._read: set[str] = set()
        self.notes: list[Note] = []
        for key, value in record.items():
            if value not in (None, "", [], {}):
                name = _spelt(key)
                if self._values.setdefault(name, value) is not value and self.get(name) != value:
                    raise self.error(name, f"differs from {key[:60]}. Remove one of the two.")
                self._written[name] = key[:60]

    def get(self, name: str) -> Any:
        self._read.add(name)
        return self._values.get(name)

    def unread(self) -> dict[str, str]:
        """Names, and how the record writes them."""
        return {name: key for name, key in self._written.items() if name not in self._read}

    def written(self, name: str) -> str:
        return self._written.get(name, name)

    def error(self, name: str, message: str, place: str = "") -> InputError:
        return InputError(f"{self.written(name)}{place}: {message}")

    def note(self, part: Part, text: str) -> None:
        if (note := Note(part, text)) not in self.notes:
            self.notes.append(note)

    def text(self, name: str) -> str:
        return " ".join(str(self.get(name) or "").split())

    def number(self, name: str) -> float:
        return self._number(self.get(name), name, "")

    def monthly(self, name: str) -> Floats:
        """Twelve numbers or flags, which are all 0 if the field is absent."""
        values = self.get(name) or [0] * 12
        if not isinstance(values, list) or len(values) != 12:
            raise self.error(name, "must be a list of 12, one for each month. Correct it.")
        flags = {"true": 1, "false": 0}
        plain = [flags.get(str(value).lower(), value) for value in values]
        return np.array([self._number(value, name, f"[{i}]") for i, value in enumerate(plain)])

    def structure(self, name: str, part: Part) -> list[list[Tier]]:
        """The tiers of each period."""
        periods = self.get(name) or []
        if not isinstance(periods, list) or len(periods) > MAX_PERIODS:
            raise self.error(name, f"must be a list of at most {MAX_PERIODS} periods. Correct it.")
        return [self._tiers(period, name, f"[{i}]", part) for i, period in enumerate(periods)]

    def schedule(self, name: str, shape: tuple[int, ...], periods: int) -> Ints:
        """Places in a structure of `periods`. With only one period, the field may be absent."""
        if (value := self.get(name)) is None:
            if periods > 1:
                raise self.error(name, f"is missing, and there are {periods} periods. Add it.")
            return np.zeros(shape, dtype=np.int64)
        try:
            table = np.array(value, dtype=float)
        except (TypeError, ValueError, OverflowError):
            table = np.zeros(0)
        if table.shape != shape:
            rows = "12 lists of 24 numbers" if len(shape) > 1 else "a list of 12 numbers"
            raise self.error(name, f"must be {rows}, one for each month. Correct it.")
        for place in np.argwhere(~np.isin(table, np.arange(periods))):
            raise self.error(
                name,
                f"names period {table[tuple(place)]:g}, but the rates have periods 0 to "
                f"{periods - 1}. Correct it.",
                "".join(f"[{index}]" for index in place),
            )
        return table.astype(np.int64)

    def week(self, kind: str, periods: int) -> Ints:
        """The weekday and weekend schedules of `energy` or `demand`."""
        days = ("weekday", "weekend")
        return np.array([self.schedule(f"{kind}{day}schedule", (12, 24), periods) for day in days])

    def _tiers(self, period: Any, name: str, place: str, part: Part) -> list[Tier]:
        if isinstance(period, dict) and all(key.lower().endswith("tiers") for key in period):
            period = next(iter(period.values())) if len(period) == 1 else period
        tiers = period or []
        if not isinstance(tiers, list) or not all(isinstance(tier, dict) for tier in tiers):
            raise self.error(name, 'must be a list of tiers such as [{"rate": 0.1}].', place)
        if len(tiers) > MAX_TIERS:
            raise self.error(name, f"may have at most {MAX_TIERS} tiers. Correct it.", place)
        return [self._tier(tier, name, f"{place}[{i}]", part) for i, tier in enumerate(tiers)]

    def _tier(self, written: dict[str, Any], name: str, place: str, part: Part) -> Tier:
        tier = {_spelt(key): value for key, value in written.items() if value not in (None, "")}
        if "rate" not in tier:
            self.note(part, f"A tier of {self.written(name)} has no rate, which is taken as 0.")
        rate, adj, sell = (
            self._number(tier.pop(key, None), name, f"{place}.{key}")
            for key in ("rate", "adj", "sell")
        )
        limit = self._limit(tier.pop("max", None), name, f"{place}.max")
        unit = " ".join(str(tier.pop("unit", "")).split())
        for key in tier:
            self.note(part, f"{self.written(name)} has {key[:60]!r}, which is not billed.")
        return Tier(rate + adj, limit, unit, sell)

    def _limit(self, value: Any, name: str, place: str) -> float | None:
        """SAM writes no limit as 1e38."""
        if value is None or (isinstance(value, int | float) and value > LARGEST):
            return None
        if (limit := self._number(value, name, place)) < 0:
            raise self.error(name, f"must be at least 0, not {limit:g}. Correct it.", place)
        return limit

    def _number(self, value: Any, name: str, place: str) -> float:
        try:
            number = 0.0 if value in (None, "") else float(value)
        except (TypeError, ValueError, OverflowError):
            number = np.nan
        if isinstance(value, bool) or not abs(number) <= LARGEST:
            raise self.error(name, f"must be a number, not {repr(value)[:60]}. Correct it.", place)
        return number


def _spelt(key: str) -> str:
    name = re.sub(r"[\s_-]", "", key.lower())
    for ending, usual in _ENDINGS.items():
        if name.endswith(ending):
            name = name.removesuffix(ending) + usual
    return name
