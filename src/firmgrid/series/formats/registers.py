"""Tables whose rows belong to several registers."""

import numpy as np
import pandas as pd

from firmgrid.model.arrays import Ints
from firmgrid.series import vocabulary
from firmgrid.series.formats.table import Column
from firmgrid.series.values.units import is_unit, unit_in
from firmgrid.series.wording import has_word, words

_MOST_REGISTERS = 2000


def split_rows(labels: list[Column], wall: Ints) -> dict[str, Ints]:
    """The rows of each register, by the columns of `labels` that tell registers apart."""
    keys: list[Column] = []
    group = np.zeros(len(wall), np.int64)
    coded = [(column, *_coded(column)) for column in labels]
    coded = [entry for entry in coded if len(entry[2]) <= _MOST_REGISTERS]
    repeats = _repeats(wall, group) if coded else 0
    # Of columns that tell as much, the one with the fewest labels is not a number for each row.
    coded.sort(key=lambda one: (not _names_registers(one[0]), _repeats(wall, one[1]), len(one[2])))
    for column, codes, names in coded:
        finer = pd.factorize(group * len(names) + codes)[0].astype(np.int64)
        left = _repeats(wall, finer) if repeats else 0
        # A clock change repeats a few stamps; a register repeats a good share of them.
        telling = repeats - left > len(wall) / 10 and finer.max() < _MOST_REGISTERS
        other_units = finer.max() > group.max() and _mixes_units(names)
        explains = 0 < group.max() == finer.max() == len(names) - 1 and _names_flows(names)
        if telling or other_units or explains or _names_registers(column):
            keys.append(column)
            group, repeats = finer, left
    order = np.argsort(group, kind="stable")
    registers: dict[str, Ints] = {}
    for rows in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        name = " ".join(" ".join(key.cells[rows[0]] for key in keys).split())
        registers[name] = np.union1d(registers[name], rows) if name in registers else rows
    return registers


def _coded(column: Column) -> tuple[Ints, list[str]]:
    """A number for each row's label, whatever its letter case or spacing, and the labels."""
    codes, spellings = pd.factorize(column.cells)
    if len(spellings) > _MOST_REGISTERS:
        return codes, list(spellings)
    merged, labels = pd.factorize(np.array([words(text) for text in spellings], object))
    return merged[codes], list(labels)


def _repeats(wall: Ints, group: Ints) -> int:
    return int(np.count_nonzero(np.diff(np.sort(wall + (group.astype(np.int64) << 36))) == 0))


def _names_registers(column: Column) -> bool:
    labels = set(column.sample)
    exports = sum(has_word(label, vocabulary.EXPORT) for label in labels)
    imports = any(has_word(label, f"{vocabulary.IMPORT}|{vocabulary.LOAD}") for label in labels)
    return column.says(vocabulary.REGISTER) or (imports and 0 < exports < len(labels))


def _names_flows(names: list[str]) -> bool:
    return has_word(" ".join(names), vocabulary.FLOW)


def _mixes_units(names: list[str]) -> bool:
    return len({unit_in(name) for name in names[:20] if is_unit(name)}) > 1
