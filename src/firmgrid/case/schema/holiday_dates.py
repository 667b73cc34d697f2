"""Holidays, given as dates or as the code of a country."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import Any

from firmgrid.errors import did_you_mean

_CODE = re.compile(r"([A-Za-z]{2,3})(?:[-_](\w+))?")
_FORMS = 'Write a date such as "2025-12-25", or a code such as "US" or "DE-BY".'


def parse_holidays(value: Any) -> list[dt.date | str]:
    """One item or a list of them, as dates and checked codes."""
    return [_item(item) for item in (value if isinstance(value, list) else [value])]


def holiday_dates(items: Iterable[dt.date | str], years: range) -> frozenset[dt.date]:
    """The dates among `items`, and each country's public holidays in `years`."""
    dates: set[dt.date] = set()
    for item in items:
        dates.update(_public_holidays(item, years) if isinstance(item, str) else [item])
    return frozenset(dates)


def _item(item: Any) -> dt.date | str:
    text = str(item).strip()
    if isinstance(item, str) and _CODE.fullmatch(text):
        _public_holidays(text, range(0))
        return text
    try:
        moment = dt.datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{item!r} is neither a date nor a country's code. {_FORMS}") from None
    if moment.time() != dt.time():
        raise ValueError(f"{text} has a time of day, but a holiday is a whole day. {_FORMS}")
    return moment.date()


def _public_holidays(code: str, years: range) -> Iterable[dt.date]:
    import holidays

    country, region = [*re.split("[-_]", code, maxsplit=1), ""][:2]
    try:
        regions = holidays.country_holidays(country.upper()).subdivisions
    except (NotImplementedError, TypeError):
        raise ValueError(f"no holidays are known for the country {country!r}. {_FORMS}") from None
    known = {name.lower(): name for name in regions}
    if region and region.lower() not in known:
        hint = did_you_mean(region, regions) if regions else f'Write "{country}" alone.'
        raise ValueError(f"{country} has no region {region!r}. {hint}")
    return holidays.country_holidays(country.upper(), known.get(region.lower()), years)
