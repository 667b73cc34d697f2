"""result.json of format 1, which knew one load, one PV array and one connection, as format 2."""

from typing import Any

Document = dict[str, Any]


def migrated(saved: Document) -> Document:
    """Raises `LookupError` or `TypeError` if the document is damaged."""
    old = saved["problem"]
    catalogue, money = old["catalogue"], old["economics"]
    limits = {
        key: old[key] for key in ("import_limit_kw", "export_limit_kw") if old[key] is not None
    }
    pv = _size(
        catalogue["pv"], catalogue["pv_kw_per_unit"], money["pv"], money["pv"]["cost_per_kw"]
    )
    assets = [
        {"kind": "user", "name": "load", "key": "load"},
        {"kind": "source", "name": "pv", "key": "pv", "curtail": old["curtail"], **pv},
        {"kind": "connection", **{key.removesuffix("_kw"): "stated" for key in limits}},
    ]
    problem = old | {
        "battery": old["battery"] | _battery(catalogue, money["battery"]),
        "assets": assets,
        "economics": {"twelve_months": False} | money,
        "certain": [*old["certain"], *limits],
        "constants": old["constants"] | limits,
    }
    return saved | {"problem": problem, "sizes": None}


def _size(choice: Document, unit: float, prices: Document, unit_price: float) -> Document:
    """A fixed size with no price stood already."""
    stands = choice["low"] == choice["high"] and not unit_price
    return {
        "choice": choice | {"unit": unit},
        "prices": {
            "capital": prices["cost_per_kw"],
            "upkeep_per_year": prices["upkeep_per_kw_year"],
            "life_years": prices["life_years"],
            "existing": stands * choice["low"] * unit,
        },
    }


def _battery(catalogue: Document, prices: Document) -> Document:
    unit_kwh, tied_kw = catalogue["kwh_per_unit"], catalogue["kw_per_unit"]
    price = prices["cost_per_kwh"] + prices["cost_per_kw"]
    capacity = _size(catalogue["battery"], unit_kwh, prices, price)
    power = _size(catalogue["power"], 1.0, prices, price)
    power["prices"]["existing"] += capacity["prices"]["existing"] / unit_kwh * tied_kw
    per_kwh = {"capital": prices["cost_per_kwh"], "upkeep_per_year": 0.0}
    return {
        "capacity": capacity["choice"],
        "power": power["choice"],
        "tied_kw": tied_kw,
        "capacity_prices": capacity["prices"] | per_kwh,
        "power_prices": power["prices"],
    }
