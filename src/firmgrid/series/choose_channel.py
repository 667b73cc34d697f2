"""Pick one channel of a file, by part of its name or by what it is wanted for."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from difflib import get_close_matches
from itertools import combinations
from typing import NamedTuple

import numpy as np

from firmgrid.errors import InputError
from firmgrid.series import vocabulary
from firmgrid.series.formats.channels import Channel
from firmgrid.series.formats.table import Column
from firmgrid.series.types import Quantity, Role
from firmgrid.series.values.emission_units import emission_unit
from firmgrid.series.wording import fold, has_word, listing, quote, words

_SYNONYMS = {"import": vocabulary.IMPORT, "export": vocabulary.EXPORT}
_ANY_VALUE = f"{vocabulary.VALUE}|{vocabulary.ELECTRIC}|state"
# For each role: the words that speak for a column, the best first, and those against it.
_ROLE_WORDS: dict[Role | None, tuple[tuple[str, ...], str]] = {
    "load": ((vocabulary.LOAD, vocabulary.IMPORT), f"{vocabulary.EXPORT}|{vocabulary.PV}"),
    "pv": (("ac", vocabulary.PV, vocabulary.EXPORT), f"{vocabulary.LOAD}|{vocabulary.IMPORT}"),
    "buy": ((vocabulary.IMPORT, vocabulary.PRICE), vocabulary.EXPORT),
    "sell": ((vocabulary.EXPORT, vocabulary.PRICE), vocabulary.IMPORT),
    None: ((vocabulary.LOAD, vocabulary.IMPORT, "ac", vocabulary.PV), vocabulary.EXPORT),
}


def named(channels: list[Channel], wanted: str, quantity: Quantity | None) -> Channel:
    text, spaced = fold(wanted).strip(), words(wanted)
    tests: list[Callable[[Channel], bool]] = [
        lambda one: one.name == wanted,
        lambda one: fold(one.name) == text,
        lambda one: words(one.name).replace(" ", "") == spaced.replace(" ", ""),
        lambda one: f" {spaced} " in f" {words(one.name)} ",
        lambda one: text in fold(one.name),
        lambda one: bool(spaced) and set(spaced.split()) <= set(words(one.name).split()),
        lambda one: any(text in fold(remark) for remark in one.remarks),
        lambda one: text in _SYNONYMS and has_word(one.name, _SYNONYMS[text]),
    ]
    for test in tests:
        found = _outermost([channel for channel in channels if test(channel)])
        if len(found) > 1:
            found = [channel for channel in found if _may_be(channel, quantity)] or found
            found = [channel for channel in found if text in fold(channel.name)] or found
        if len(found) == 1:
            # A total may have its unit only from its parts.
            whole = None if found[0].unit else _whole_price(found[0], channels, None)
            return whole if whole and whole.name == found[0].name else found[0]
        if found:
            raise InputError(
                f"`column` {quote(wanted)} fits {_names(found)}. Give more of one name."
            )
    names = {fold(channel.name): channel.name for channel in channels}
    near = get_close_matches(text, names, n=1)
    hint = f" Did you mean {quote(names[near[0]])}?" if near else ""
    raise InputError(
        f"`column` {quote(wanted)} is not in the file, which has {_names(channels)}.{hint}"
    )


def likeliest(
    channels: list[Channel], quantity: Quantity | None, role: Role | None
) -> tuple[list[Channel], list[Channel]]:
    """The channels that suit the role best, and all that could serve."""
    filled = [channel for channel in _outermost(channels) if not channel.empty]
    if not filled:
        raise InputError(f"there are no numbers under {_names(channels)}. Export the values too.")
    usable = [channel for channel in filled if _may_be(channel, quantity)]
    if not usable:
        raise InputError(
            f"none of {_names(filled)} is in a unit of {quantity or 'power, energy or price'}. "
            "Check the file, or set `column` and `unit`."
        )
    most_rows = max(map(_size, usable))
    merits = [_merit(channel, quantity, role, most_rows) for channel in usable]
    best = max(merits)
    leader = usable[merits.index(best)]
    if whole := _whole_price(leader, usable, role):
        return [whole], [whole if one.name == whole.name else one for one in usable]
    alone = best.varies and sum(merit.varies for merit in merits) == 1
    if role is not None and not (best.has_unit or any(best.favoured) or alone):
        # With neither a unit nor a telling name, it is no better than the rest.
        return [usable[at] for at in np.argsort([m != best for m in merits], stable=True)], usable
    return [one for one, merit in zip(usable, merits, strict=True) if merit == best], usable


def _whole_price(leader: Channel, channels: list[Channel], role: Role | None) -> Channel | None:
    """The price that is the sum of the likeliest and others, such as energy, losses and taxes."""
    beside = [c for c in channels if c.times is leader.times and _size(c) == _size(leader)]
    priced = [c for c in beside if (c.unit.kind == "price" if c.unit else is_priced(c))]
    amount = leader not in priced and (leader.unit or has_word(leader.name, vocabulary.LOAD))
    directed = has_word(leader.name, f"{vocabulary.IMPORT}|{vocabulary.EXPORT}")
    if not priced or amount or directed or leader.parts or not 3 <= len(beside) <= 10:
        return None
    for whole, terms in _sums(beside):
        # What is paid for export does not include the taxes on import.
        fits = role != "sell" or has_word(whole.name, vocabulary.WHOLESALE)
        known = next((one for one in (whole, *terms) if one in priced), None)
        if fits and known and leader in (whole, *terms):
            said = (*whole.remarks, known.name, *known.remarks)
            against = has_word(whole.name, _ROLE_WORDS[role][1])
            return None if against else replace(whole, remarks=said, about=known.heading)
    return None


def _sums(channels: list[Channel]) -> Iterator[tuple[Channel, tuple[Channel, ...]]]:
    """Each channel that is the sum of others in a sample of rows, the longest sums first."""
    sampled = (Column("", c.own_cells[:: len(c.rows) // 50 | 1]).floats for c in channels)
    pairs = zip(channels, map(np.nan_to_num, sampled), strict=True)
    numbers = {channel: own for channel, own in pairs if own.any()}
    for count in range(len(numbers) - 1, 1, -1):
        for terms in combinations(numbers, count):
            total = np.sum([numbers[term] for term in terms], axis=0)
            slack = 0.1 * min(np.abs(numbers[term]).mean() for term in terms)
            for whole in numbers:
                if whole not in terms and np.abs(numbers[whole] - total).max() <= slack:
                    yield whole, terms


class _Merit(NamedTuple):
    electric: bool
    right_quantity: bool
    more_than_a_scrap: bool
    not_against: bool
    has_unit: bool
    primary: bool
    right_flow: bool
    """What is produced may be called usage too."""
    favoured: tuple[bool, ...]
    varies: bool
    in_energy: bool
    """Beside kWh, a column of kW is the same flow, or only its peak."""


def _merit(
    channel: Channel, quantity: Quantity | None, role: Role | None, most_rows: int
) -> _Merit:
    favoured, against = _ROLE_WORDS[role]
    priced = channel.unit.kind == "price" if channel.unit else is_priced(channel)
    wrong = has_word(channel.name, against)
    made = role is None and has_word(channel.name, vocabulary.PV)
    return _Merit(
        not has_word(channel.name, vocabulary.NOT_ELECTRIC),
        priced == (quantity == "price"),
        20 * _size(channel) >= most_rows,
        not wrong,
        channel.unit is not None,
        not channel.spare and not has_word(channel.name, vocabulary.SECONDARY),
        not made and has_word(channel.name, favoured[0]),
        tuple(has_word(channel.name, pattern) for pattern in (*favoured, _ANY_VALUE)),
        channel.varies,
        channel.unit is not None and channel.unit.kind == "energy",
    )


def _size(channel: Channel) -> int:
    return sum(len(part.rows) for part in channel.parts or (channel,))


def is_priced(channel: Channel) -> bool:
    return has_word(channel.heading, f"{vocabulary.PRICE}|buy|sell")


def _may_be(channel: Channel, quantity: Quantity | None) -> bool:
    if quantity == "emissions" and (
        emission_unit(channel.heading) or "co2" in fold(channel.heading)
    ):
        return True
    return channel.unit is None or channel.unit.suits(quantity)


def _outermost(channels: list[Channel]) -> list[Channel]:
    """Without the parts of any joined register among them."""
    parts = {part for channel in channels for part in channel.parts}
    return [channel for channel in channels if channel not in parts]


def _names(channels: list[Channel]) -> str:
    return listing([channel.name for channel in channels])
