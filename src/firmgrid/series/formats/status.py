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


def statuses(columns: list[Column]) -> dict[Column, Status]:
    """For each column of numbers that has status columns, what they say of its rows."""
    flags = [column for column in columns if is_status(column)]
    amounts = [column for column in columns if column.content == "number" and column not in flags]
    found: dict[Column, Status] = {}
    for flag in flags:
        codes, labels = pd.factorize(flag.cells)
        if len(labels) > _MOST_LABELS:
            continue
        meanings = [_meaning(flag, words(label), set(map(words, labels))) for label in labels]
        # A label on every row names something else, such as the meter.
        invalid = np.array([one == "gap" and len(labels) > 1 for one in meanings])[codes]
        estimated = np.array([one == "guess" for one in meanings])[codes]
        doubtful = len(labels) > 1 and flag.says(vocabulary.STATUS)
        unknown = [code for code, one in enumerate(meanings) if one is None and doubtful]
        if not (unknown or invalid.any() or estimated.any()):
            continue
        for column in _owners(flag, amounts, columns):
            zeros = (_only_zeros(codes == code, invalid, column, labels[code]) for code in unknown)
            before = found.get(column, Status(invalid, estimated))
            gaps = np.logical_or.reduce([before.invalid, invalid, *zeros])
            found[column] = Status(gaps, (before.estimated | estimated) & ~gaps)
    return found


def is_status(column: Column) -> bool:
    if column.content == "number":
        named = column.says(f"{vocabulary.VALID}|{vocabulary.INVALID}|{vocabulary.ESTIMATED}")
        return named and set(column.sample) <= {"0", "1"} and not column.says(vocabulary.FLOW)
    return column.content == "text" or (
        column.content == "blank" and column.says(vocabulary.STATUS)
    )


def _owners(flag: Column, amounts: list[Column], columns: list[Column]) -> list[Column]:
    """By the words that the headings share; or else all, or the one before if it has its like."""
    said = set(words(flag.name).split()) - {"kwh", "kw"}
    shared = {one: len(said & set(words(one.name).split())) for one in amounts}
    if most := max(shared.values(), default=0):
        return [one for one in amounts if shared[one] == most]
    stem = flag.name.partition(" #")[0]
    if sum(one.name.partition(" #")[0] == stem for one in columns) == 1:
        return amounts
    return [one for one in columns[: columns.index(flag)] if one in shared][-1:]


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
    own, others = (Column("", pd.unique(column.cells[at])) for at in (rows, ~rows & ~invalid))
    return rows & bool(len(own.cells) < 5 and (own.floats == 0).all() and others.floats.all())
