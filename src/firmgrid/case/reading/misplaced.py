"""Where a key belongs that was written in the wrong table."""

from firmgrid.case.schema.fields import Table
from firmgrid.case.schema.signal import WindowSpec
from firmgrid.case.schema.tariff import DemandChargeSpec, TariffSpec, TierSpec

_HOMES: dict[str, type[Table]] = {
    "[tariff]": TariffSpec,
    "[[tariff.demand]]": DemandChargeSpec,
    "[[tariff.tiers]]": TierSpec,
}


def misplaced(key: str, where: list[str]) -> str | None:
    """Advice, if `key` is one of the tariff's. `where` is the path of the table that holds it."""
    home = next((name for name, table in _HOMES.items() if key in table.model_fields), None)
    if home is None or key in WindowSpec.model_fields:
        return None
    if home == "[tariff]" and where[:1] == ["tariff"]:
        return (
            f"belongs in [tariff], not in tariff.{where[1]}. A key is part of the last heading "
            "above it, so move it to just below [tariff]."
        )
    return f"belongs in {home}. Move it there."
