"""Small pieces of messages, and matching of words in users' text."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import pandas as pd

from firmgrid.text import printable

_SIGNED = re.compile(r"(?<!\w)[+-](?=[AP]\b)|(?<=\b[AP])[+-](?!\w)")


def quote(text: str, limit: int = 80) -> str:
    shown = printable(" ".join(text[:limit].split()))
    return f'"{shown}..."' if len(text) > limit else f'"{shown}"'


def listing(names: Sequence[str], limit: int = 20) -> str:
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(quote(name) for name in names[:limit]) + more


def clock_text(seconds: float) -> str:
    """Seconds since 1970 as a date and a time of day."""
    return f"{pd.Timestamp(int(seconds), unit='s'):%Y-%m-%d %H:%M}"


def fold(text: str) -> str:
    """Lower case without accents."""
    parts = unicodedata.normalize("NFKD", text.casefold())
    return "".join(char for char in parts if not unicodedata.combining(char))


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """The folded words of a name, one space apart: `HourUTC` gives `hour utc`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    # Meters tell their two directions apart by a sign alone: +A and -A, or P+ and P-.
    spaced = _SIGNED.sub(lambda sign: " plus " if sign[0] == "+" else " minus ", spaced)
    return " ".join(re.findall(r"[^\W_]+", fold(spaced)))


def has_word(text: str, pattern: str) -> bool:
    """Whether whole words of `text` match the regular expression."""
    return re.search(rf"\b(?:{pattern})\b", words(text)) is not None
