"""Sums, maxima and minima of a few unknowns, written as the rows of a program that minimises.

A maximum that the objective pushes down is convex, and needs only rows. One that it pushes up is
a *fork*, with a binary for each option. A *regime* takes one option at every fork, and so gives a
convex function that is nowhere below the true one, and that meets it where those options hold.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.programs.linear import Program

Regime = tuple[int, ...]

_USUAL_VALUE = 1e4


@dataclass(frozen=True, eq=False)
class Sum:
    """constant + Σ factor × term, where a term is a column or a maximum."""

    terms: "dict[int | _Highest, float]" = field(default_factory=dict)
    constant: float = 0.0

    def __add__(self, other: "Sum | float") -> "Sum":
        if not isinstance(other, Sum):
            return Sum(self.terms, self.constant + other)
        terms = dict(self.terms)
        for term, factor in other.terms.items():
            terms[term] = terms.get(term, 0.0) + factor
        return Sum({t: f for t, f in terms.items() if f}, self.constant + other.constant)

    def __mul__(self, factor: float) -> "Sum":
        terms = {term: own * factor for term, own in self.terms.items() if factor}
        return Sum(terms, self.constant * factor)

    def __sub__(self, other: "Sum | float") -> "Sum":
        return self + other * -1.0


@dataclass(frozen=True, eq=False)
class _Highest:
    options: tuple[Sum, ...]


def highest(*options: Sum | float) -> Sum:
    return Sum({_Highest(tuple(Sum() + option for option in options)): 1.0})


def lowest(*options: Sum | float) -> Sum:
    return highest(*(option * -1.0 for option in options)) * -1.0


class _Linear(NamedTuple):
    factors: Floats
    columns: Ints
    constant: float

    def at(self, values: Floats) -> float:
        return float(self.factors @ values[self.columns]) + self.constant


class _Node(NamedTuple):
    """A maximum's column. A fork has `picks`, the binary of each option."""

    column: int
    options: list[_Linear]
    picks: list[int]


class Sheet:
    """Where unknowns and rules are gathered. The first unknowns are the first columns."""

    def __init__(self) -> None:
        self.ends: list[tuple[float, float]] = []
        self.owners: list[int] = []
        self.rules: list[tuple[_Linear, float]] = []
        self.nodes: list[_Node] = []
        self._bounds: dict[tuple[_Highest, bool], Sum] = {}

    def unknown(self, low: float, high: float, owner: int) -> Sum:
        """`owner` is the block of a decomposition to which it belongs."""
        self.ends.append((low, high))
        self.owners.append(owner)
        return Sum({len(self.ends) - 1: 1.0})

    def require(self, linear: Sum, high: float = math.inf) -> None:
        """0 ≤ `linear` ≤ `high`. It must hold no maximum."""
        self.rules.append((_linear(linear), high))

    def reach(self, linear: Sum) -> tuple[float, float]:
        factors, columns, constant = _linear(linear)
        ends = factors[:, None] * np.reshape([self.ends[at] for at in columns], (-1, 2))
        return constant + ends.min(axis=1).sum(), constant + ends.max(axis=1).sum()

    def bound(self, amount: Sum, above: bool) -> Sum:
        """Columns alone, whose sum is at least `amount` if `above`, and else at most."""
        found = Sum(constant=amount.constant)
        for term, factor in amount.terms.items():
            if isinstance(term, int):
                found += Sum({term: factor})
                continue
            if (key := (term, above == (factor > 0))) not in self._bounds:
                self._bounds[key] = self._add_highest(*key)
            found += self._bounds[key] * factor
        return found

    def _add_highest(self, node: _Highest, above: bool) -> Sum:
        options: list[Sum] = []
        for option in (self.bound(own, above) for own in node.options):
            if not any(self.reach(option - other)[1] <= 0 for other in options):
                options = [*(o for o in options if self.reach(o - option)[1] > 0), option]
        if len(options) == 1:
            return options[0]
        lows, highs = zip(*map(self.reach, options), strict=True)
        owner = self.owners[max(at for option in options for at in _linear(option).columns)]
        column = len(self.ends)
        own = self.unknown(max(lows) if above else min(lows), max(highs), owner)
        picks = [] if above else [self.unknown(0, 1, owner) for _ in options]
        for option in options if above else ():
            self.require(own - option)
        for option, pick in zip(options, picks, strict=False):
            most = max(self.reach(other - option)[1] for other in options)
            self.require(option - own - (pick - 1) * most)
        if picks:
            self.require(sum(picks, Sum()) - 1, high=0.0)
        places = list(range(column + 1, len(self.ends)))
        self.nodes.append(_Node(column, list(map(_linear, options)), places))
        return own


def _linear(linear: Sum) -> _Linear:
    columns = np.array(list(linear.terms), dtype=np.int64)
    return _Linear(np.array(list(linear.terms.values()), dtype=float), columns, linear.constant)


class Piecewise:
    """`objective`, ready for any program. Column k holds its value divided by `units[k]`."""

    def __init__(self, sheet: Sheet, objective: Sum) -> None:
        linear = sheet.bound(objective, above=True)
        self.least, self._nodes = sheet.reach(linear)[0], sheet.nodes
        self._objective = _linear(linear)
        self.owners = np.array(sheet.owners, dtype=np.int64)
        self.picks = np.array([at for node in sheet.nodes for at in node.picks], dtype=np.int64)
        ends = np.reshape(sheet.ends, (-1, 2)).astype(float)
        sizes = np.abs(ends).max(axis=1, initial=0.0)
        self.units = 2 ** np.round(np.log2(np.where(sizes > 0, sizes / _USUAL_VALUE, 1.0)))
        self.units[self.picks] = 1.0
        self._low, self._high = ends.T / self.units
        self._rows = self._scaled(sheet.rules)

    def _scaled(self, rules: list[tuple[_Linear, float]]) -> tuple[Floats, Ints, Floats, Floats]:
        shape = len(rules), max((len(rule.columns) for rule, _ in rules), default=0)
        table, columns = np.zeros(shape), np.zeros(shape, dtype=np.int64)
        for row, (rule, _) in enumerate(rules):
            table[row, : len(rule.columns)] = rule.factors * self.units[rule.columns]
            columns[row, : len(rule.columns)] = rule.columns
        sizes = np.abs(table * ~np.isin(columns, self.picks)).max(axis=1, initial=0.0)
        sizes[sizes == 0] = 1.0
        low, width = np.reshape([(-rule.constant, high) for rule, high in rules], (-1, 2)).T
        return table / sizes[:, None], columns, low / sizes, (low + width) / sizes

    def add_to(self, program: Program, weight: float) -> Ints:
        """Add `weight` × the objective, with the forks relaxed, and return the columns."""
        cost = np.zeros(len(self.units))
        cost[self._objective.columns] = weight * self._objective.factors
        columns = program.variables(len(cost), self._low, self._high, cost * self.units)
        program.variables(1, 1, 1, weight * self._objective.constant)
        table, places, low, high = self._rows
        if len(low):
            program.rows((table, columns[places]), low=low, high=high)
        return columns

    def hold(self, program: Program, columns: Ints, regime: Regime) -> None:
        """An empty regime relaxes the forks again."""
        chosen = np.isin(self.picks, regime)
        program.set_bounds(columns[self.picks], chosen, chosen if regime else 1.0)

    def picked(self, scaled: Floats) -> Regime:
        """The regime that a solution with whole binaries is in."""
        return tuple(self.picks[scaled[self.picks] > 0.5].tolist())

    def regime_at(self, scaled: Floats) -> Regime:
        """The options that truly hold at the unknowns' values."""
        values, regime = scaled * self.units, []
        for column, options, picks in self._nodes:
            found = [option.at(values) for option in options]
            values[column] = max(found)
            regime += picks[int(np.argmax(found)) :][:1]
        return tuple(regime)


def ratio_times(amount: Sum, part: Sum, whole: Sum, ratios: Floats) -> Sum:
    """At most `amount` × `part` / `whole`, for an `amount` from 0 to `whole`.

    `ratios` rise through every value of the quotient. The error is under a quarter of their
    spacing times `whole`, and it vanishes at either end of `amount`.
    """
    pieces = pairwise(ratios.tolist())
    return lowest(*(highest(amount * low, part - (whole - amount) * high) for low, high in pieces))
