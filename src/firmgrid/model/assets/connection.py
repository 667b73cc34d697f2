"""The connection to the grid. An island has none."""

from dataclasses import dataclass
from typing import Literal

from firmgrid.model.assets.asset import NO_LIMIT_KW, Asset, Offer
from firmgrid.model.quantities import Quantity, Scenario

GRID = "grid"
IMPORT_LIMIT = Quantity("import_limit_kw", "limit", "grid.import_limit_kw", "import limit")
EXPORT_LIMIT = Quantity("export_limit_kw", "limit", "grid.export_limit_kw", "export limit")


@dataclass(frozen=True, kw_only=True)
class Connection(Asset):
    """Import is limited by nothing, by a quantity, or by the connection's own size."""

    noun = "connection"

    kind: Literal["connection"] = "connection"
    name: str = GRID
    key: str = GRID
    import_limit: Literal["none", "stated", "size"] = "none"
    export_limit: Literal["none", "stated"] = "none"

    @property
    def sized(self) -> bool:
        return self.import_limit == "size"

    def own_quantities(self) -> list[Quantity]:
        limits = ((IMPORT_LIMIT, self.import_limit), (EXPORT_LIMIT, self.export_limit))
        return [quantity for quantity, limit in limits if limit == "stated"]

    def own_offers(self, values: Scenario, outage: bool) -> list[Offer]:
        export_kw = values[EXPORT_LIMIT.name] if self.export_limit == "stated" else NO_LIMIT_KW
        import_kw = values[IMPORT_LIMIT.name] if self.import_limit == "stated" else NO_LIMIT_KW
        return [
            Offer("take", export_kw, values.sell_per_kwh),
            Offer("supply", 1.0 if self.sized else import_kw, values.buy_per_kwh, self.sized),
        ]
