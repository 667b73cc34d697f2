"""Pick one channel of a file, by part of its name or by what it is wanted for."""

from collections.abc import Callable
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from firmgrid.errors import InputError
from firmgrid.series import vocabulary
from firmgrid.series.formats.channels import Channel
from firmgrid.series.types import Quantity, Role
from firmgrid.series.wording import fold, has_word, listing, quote, words

_SYNONYMS = {"import": vocabulary.IMPORT, "export": vocabulary.EXPORT}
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
            return found[0]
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
    alone = best.varies and sum(merit.varies for merit in merits) == 1
    if role is not None and not (best.has_unit or any(best.favoured) or alone):
        # With neither a unit nor a telling name, it is no better than the rest.
        return [usable[at] for at in np.argsort([m != best for m in merits], stable=True)], usable
    return [one for one, merit in zip(usable, merits, strict=True) if merit == best], usable


class _Merit(NamedTuple):
    right_quantity: bool
    more_than_a_scrap: bool
    not_against: bool
    has_unit: bool
    primary: bool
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
    return _Merit(
        priced == (quantity == "price"),
        20 * _size(channel) >= most_rows,
        not wrong,
        channel.unit is not None,
        not has_word(channel.name, vocabulary.SECONDARY),
        tuple(has_word(channel.name, pattern) for pattern in (*favoured, vocabulary.VALUE)),
        channel.varies,
        channel.unit is not None and channel.unit.kind == "energy",
    )


def _size(channel: Channel) -> int:
    return sum(len(part.rows) for part in channel.parts or (channel,))


def is_priced(channel: Channel) -> bool:
    return has_word(channel.heading, f"{vocabulary.PRICE}|buy|sell")


def _may_be(channel: Channel, quantity: Quantity | None) -> bool:
    return channel.unit is None or channel.unit.suits(quantity)


def _outermost(channels: list[Channel]) -> list[Channel]:
    """Without the parts of any joined register among them."""
    parts = {part for channel in channels for part in channel.parts}
    return [channel for channel in channels if channel not in parts]


def _names(channels: list[Channel]) -> str:
    return listing([channel.name for channel in channels])
