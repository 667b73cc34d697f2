"""The exact bill: a flow, to monthly totals and peaks, to money. docs/tariffs.md has the rules."""

from firmgrid.model.billing.money import Bill, bill, charge
from firmgrid.model.billing.tariff import (
    DemandBlock,
    DemandCharge,
    EnergyBlock,
    Period,
    Ratchet,
    Tariff,
)
from firmgrid.model.billing.usage import Usage, measure

__all__ = [
    "Bill",
    "DemandBlock",
    "DemandCharge",
    "EnergyBlock",
    "Period",
    "Ratchet",
    "Tariff",
    "Usage",
    "bill",
    "charge",
    "measure",
]
