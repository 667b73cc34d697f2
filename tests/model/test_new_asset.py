"""A new kind of asset is one class, its table and its entry in the checker."""

from dataclasses import dataclass
from typing import Literal

import pytest
from pydantic import Field

import firmgrid
from firmgrid.case.reading import document
from firmgrid.case.schema.assets import AssetSpec, Part
from firmgrid.case.schema.equipment import EquipmentSpec, Size
from firmgrid.case.schema.signal import Signal
from firmgrid.case.schema.site import CaseSpec
from firmgrid.checker.physics import assets as checker_entries
from firmgrid.model.assets import Asset, Offer
from firmgrid.model.quantities import Quantity


@dataclass(frozen=True, kw_only=True)
class Neighbour(Asset):
    """A private wire, over which a neighbour sells wind power."""

    noun = "neighbour"

    kind: Literal["neighbour"] = "neighbour"

    @property
    def price(self):
        return Quantity(f"{self.name}_per_kwh", "price", f"{self.key}.per_kwh", "wire's price")

    def own_quantities(self):
        return [self.price]

    def own_offers(self, values, outage):
        return [Offer("supply", 1.0, values[self.price.name], per_kw_of_size=True, renewable=True)]


def neighbour_entry(asset, size_kw, values, outage):
    return checker_entries.Ability(most_kw=size_kw, price=values[asset.price.name], renewable=True)


def test_it_is_sized_checked_and_sampled(monkeypatch):
    class NeighbourSpec(AssetSpec, EquipmentSpec):
        name: str
        capacity_kw: Size
        per_kwh: Signal

        def own_part(self, key, maintained):
            sized = self.sized(self.capacity_kw, None)
            asset = Neighbour(name=self.name, key=key, maintained=maintained, **sized)
            return Part(asset, {asset.price: self.per_kwh})

    class WiderCase(CaseSpec):
        neighbours: list[NeighbourSpec] = Field([])

    monkeypatch.setattr(document, "CaseSpec", WiderCase)
    monkeypatch.setitem(checker_entries._ENTRIES, Neighbour, neighbour_entry)
    result = firmgrid.solve(
        {
            "time": {"timezone": "UTC", "start": "2025-01-01", "end": "2025-01-02"},
            "load": {"value": 10, "error": 0.2, "critical": 0.5},
            "neighbours": [
                {"name": "wire", "capacity_kw": {"max": 99}, "cost_per_kw": 9, "per_kwh": 0.1}
            ],
            "outages": [{"hours": 2}],
            "tariff": {"buy": 0.3},
        }
    )
    # A kW saves 4.8 and costs 9, so only the outage's 6 kW are bought.
    assert result.sizes["wire"]["kw"] == pytest.approx(6)
    assert (result.cost, result.renewable_share) == pytest.approx((54 + 24 * (0.6 + 1.2), 0.6))
    assert firmgrid.verify(result, samples=50).robust
    assert result.schedule["wire_kw"].to_numpy() == pytest.approx(6)
