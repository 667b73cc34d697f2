"""All the offers of a site, for given values. Every solver and controller reads them from here."""

from collections.abc import Iterable, Iterator
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import Offer
from firmgrid.model.battery import BATTERY
from firmgrid.model.problem import DRAIN, FILL, Outage, Problem
from firmgrid.model.quantities import Scenario
from firmgrid.model.sizes import Sizes

MOST_LINEUPS = 64
"""Past this many ways to run the units, only those of a priority list are tried."""


class Linear(NamedTuple):
    """base_kw + Σ per_kw × the size of the asset at each place, in each step."""

    base_kw: Floats | float
    per_kw: dict[int, Floats | float]

    def at(self, sizes: Sizes) -> Floats | float:
        return sum((kw * sizes.assets_kw[at] for at, kw in self.per_kw.items()), self.base_kw)

    def ends(self, smallest: Sizes, largest: Sizes) -> tuple[Floats, Floats]:
        """The least and the most that each step can be for sizes between the two."""
        least = most = np.asarray(self.base_kw)
        for at, kw in self.per_kw.items():
            ends = kw * smallest.assets_kw[at], kw * largest.assets_kw[at]
            least, most = least + np.minimum(*ends), most + np.maximum(*ends)
        return least, most


class Supply:
    """`offers` pairs each with its asset's place, in the order that settles equal prices.

    What is made anyway comes first, then renewables, then the grid, and then the rest.
    A `relaxed` supply switches any part of a unit on, so its cost is convex and never too high.
    """

    def __init__(
        self,
        problem: Problem,
        values: Scenario,
        outage: Outage | None = None,
        relaxed: bool = False,
    ) -> None:
        self.problem, self.values, self.outage = problem, values, outage
        self.switching = [at for at, a in enumerate(problem.assets) if a.switches and not relaxed]
        offers = [
            (at, _relaxed(offer) if relaxed and asset.switches else offer)
            for at, asset in enumerate(problem.assets)
            if outage is None or asset.name != outage.lose
            for offer in asset.offers(values, outage is not None)
        ]
        self.offers = sorted(offers, key=self._rank)

    def _rank(self, item: tuple[int, Offer]) -> tuple[bool, ...]:
        at, offer = item
        return not offer.spills, not offer.renewable, offer.role != "take", at != self.problem.grid

    def flexible(self) -> list[tuple[int, Offer]]:
        return [(at, offer) for at, offer in self.offers if offer.role in ("supply", "take")]

    @property
    def battery_uptime(self) -> Floats:
        """The share of the battery's power that each step may use."""
        works = self.outage is None or self.outage.lose != BATTERY
        return np.full(self.problem.steps, works * self.problem.battery.uptime(self.values), float)

    @property
    def load_kw(self) -> Floats | float:
        return self.total(load=1).base_kw

    @property
    def net_load(self) -> Linear:
        """The load less the output that must be taken."""
        return self.total(load=1, forced=-1)

    @property
    def room(self) -> Linear:
        """The most c − d that the offers allow: the firm supply less the load."""
        return self.room_without()

    def room_without(self, *places: int) -> Linear:
        """The same with the assets at `places` at rest."""
        kept = (
            (at, offer) for at, offer in self.offers if at not in places and offer.role != "take"
        )
        return total((at, offer, -1 if offer.role == "load" else 1) for at, offer in kept)

    @property
    def surplus(self) -> Linear:
        """The least c − d that they allow: what is forced on the site and cannot be passed on."""
        return self.total(load=-1, forced=1, take=-1)

    def total(self, **signs: int) -> Linear:
        """The sum of the offers in the roles given, each with its sign."""
        return total((at, o, signs[o.role]) for at, o in self.offers if o.role in signs)

    def lineups(self, sizes: Sizes) -> Floats:
        """Each way to switch units on, as a row with the share of each asset that runs."""
        units = self._units(sizes)
        counts: Iterable[tuple[int, ...]] = product(*(range(n + 1) for n in units.values()))
        if not self.tries_every_lineup(sizes):
            counts = dict.fromkeys(self._priority_list(units))
        table = np.array(list(counts), dtype=float)
        shares = np.ones((len(table), len(self.problem.assets)))
        shares[:, list(units)] = table / list(units.values())
        return shares

    def tries_every_lineup(self, sizes: Sizes) -> bool:
        return prod(count + 1 for count in self._units(sizes).values()) <= MOST_LINEUPS

    def _units(self, sizes: Sizes) -> dict[int, int]:
        choices = {at: self.problem.assets[at].choice for at in self.switching}
        return {
            at: max(round(sizes.assets_kw[at] / choice.unit), 1) if choice.whole else 1
            for at, choice in choices.items()
            if sizes.assets_kw[at] > 0
        }

    def _priority_list(self, units: dict[int, int]) -> Iterator[tuple[int, ...]]:
        """One unit of each alone, and every unit in turn, the cheapest at full load first."""

        def full_load(at: int) -> float:
            # On nominal values, so that the list is the same whatever a step brings.
            offers = self.problem.assets[at].own_offers(self.problem.nominal, False)
            return float(f"{sum(np.nanmean(o.kw * (o.price + o.standing)) for o in offers):.9g}")

        running = dict.fromkeys(units, 0)
        yield tuple(running.values())
        for at in sorted(units, key=full_load):
            yield tuple(int(other == at) for other in units)
            # Of very many units, a few counts stand for the rest.
            for count in np.unique(np.geomspace(1, units[at], MOST_LINEUPS).round()):
                running[at] = int(count)
                yield tuple(running.values())


def _relaxed(offer: Offer) -> Offer:
    return offer._replace(price=offer.price + offer.standing, standing=0.0, spills=False)


def total(terms: Iterable[tuple[int, Offer, int]]) -> Linear:
    """Σ sign × the offer's kW, for each place, offer and sign."""
    base_kw: Floats | float = 0.0
    per_kw: dict[int, Floats | float] = {}
    for at, offer, sign in terms:
        if offer.per_kw_of_size:
            per_kw[at] = per_kw.get(at, 0.0) + sign * offer.kw
        else:
            base_kw = base_kw + sign * offer.kw
    return Linear(base_kw, per_kw)


def ample_kw(problem: Problem) -> float:
    """More than any flow can be, to stand for a limit that is absent."""
    most = problem.catalogue.sizes(problem.catalogue.high)
    offers = (
        item for side in (DRAIN, FILL) for item in Supply(problem, problem.corner(side)).offers
    )
    own = (np.abs(offered_kw(at, offer, most)).max() for at, offer in offers if at != problem.grid)
    return float(sum(own) + most.battery_kw + 1)


def offered_kw(at: int, offer: Offer, sizes: Sizes) -> Floats | float:
    return offer.kw * sizes.assets_kw[at] if offer.per_kw_of_size else offer.kw
