"""Columns that say whether each value was measured, estimated or is missing."""

import numpy as np
import pandas as pd

from firmgrid.model.arrays import Flags
from firmgrid.series import vocabulary
from firmgrid.series.formats.channels import Status
from firmgrid.series.formats.table import Column
from firmgrid.series.wording import has_word, words

_MOST_LABELS = 30
_NO, _YES = ("false", "no", "n", "0", "nein", "falsch"), ("true", "yes", "y", "1", "ja", "wahr")


def status_of(column: Column, columns: list[Column]) -> Status | None:
    """What the status columns that belong to `column` say of its rows."""
    flags = [one for one in columns if is_status(one)]
    found = [_read(flag, column) for flag in flags if _belongs(flag, column, columns)]
    if not found:
        return None
    invalid, estimated = (np.logical_or.reduce(masks) for masks in zip(*found, strict=True))
    return Status(invalid, estimated & ~invalid)


def is_status(column: Column) -> bool:
    if column.content == "number":
        named = column.says(f"{vocabulary.VALID}|{vocabulary.INVALID}|{vocabulary.ESTIMATED}")
        return named and set(column.sample) <= {"0", "1"} and not column.says(vocabulary.FLOW)
    return column.content == "text" or (
        column.content == "blank" and column.says(vocabulary.STATUS)
    )


def _belongs(flag: Column, column: Column, columns: list[Column]) -> bool:
    """By the words that the headings share, or else by standing next after it, or being alone."""
    amounts = [one for one in columns if one.content == "number" and not is_status(one)]
    said = set(words(flag.name).split()) - {"kwh", "kw"}
    shared = {one: len(said & set(words(one.name).split())) for one in amounts}
    if any(shared.values()):
        return shared.get(column) == max(shared.values())
    stem = flag.name.partition(" #")[0]
    if sum(one.name.partition(" #")[0] == stem for one in columns) == 1:
        return True
    before = [one for one in columns[: columns.index(flag)] if one in amounts]
    return bool(before) and before[-1] is column


def _read(flag: Column, column: Column) -> tuple[Flags, Flags]:
    codes, labels = pd.factorize(flag.cells)
    if len(labels) > _MOST_LABELS:
        return np.zeros(len(codes), bool), np.zeros(len(codes), bool)
    meanings = [_meaning(flag, words(label), set(map(words, labels))) for label in labels]
    invalid, estimated = (np.array([m == one for m in meanings])[codes] for one in ("gap", "guess"))
    if flag.says(vocabulary.STATUS) and len(labels) > 1:
        for code in np.flatnonzero([meaning is None for meaning in meanings]):
            invalid |= _only_zeros(codes == code, invalid, column, labels[code])
    # A label on every row names something else, such as the meter.
    return invalid & (len(labels) > 1), estimated


def _meaning(flag: Column, label: str, labels: set[str]) -> str | None:
    if labels - {""} <= {*_NO, *_YES}:
        if flag.says(vocabulary.ESTIMATED):
            return "guess" if label in _YES else "sound"
        if flag.says(vocabulary.INVALID):
            return "gap" if label in _YES else "sound"
        if flag.says(vocabulary.VALID):
            return "gap" if label in _NO else "sound"
    if has_word(label, vocabulary.ESTIMATED):
        return "guess"
    if has_word(label, vocabulary.INVALID):
        return "gap"
    if flag.says(f"{vocabulary.STATUS}|{vocabulary.ESTIMATED}") and "a" in labels:
        return {"a": "sound", "e": "guess", "s": "guess", "f": "guess", "n": "gap"}.get(label)
    return None


def _only_zeros(rows: Flags, invalid: Flags, column: Column, label: str) -> Flags:
    """An unknown status is a fault if it has nothing but zeros, in a load that has no others."""
    idle = has_word(label, f"{vocabulary.NOTHING_USED}|{vocabulary.IDLE}")
    if (
        idle
        or column.says(f"{vocabulary.PV}|{vocabulary.EXPORT}")
        or 3 * rows.sum() > 1.1 * len(rows)
    ):
        return np.zeros(len(rows), bool)
    zero = column.floats == 0
    return rows & bool(zero[rows].all() and not zero[~rows & ~invalid].any())
