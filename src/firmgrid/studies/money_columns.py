"""The columns of a sweep that hold a buyer's figures."""

from typing import Any, NamedTuple

import pandas as pd

from firmgrid.results import Record
from firmgrid.results.investment import outlay
from firmgrid.text import money


class MoneyColumn(NamedTuple):
    column: str
    label: str
    in_years: bool = False

    def text(self, value: float | None, currency: str) -> str:
        if value is None:
            return ""
        return f"{value:.1f}" if self.in_years else money(value, currency)


_PLANNED = (
    MoneyColumn("capital", "Capital"),
    MoneyColumn("net_present_value", "Net present value"),
    MoneyColumn("payback_years", "Payback", in_years=True),
)


def money_fields(record: Record | None) -> dict[str, Any]:
    fields: dict[str, Any] = dict.fromkeys(item.column for item in _PLANNED)
    if record is None or record.plan is None:
        return fields
    # Returns need the site as it stands to be solved too, and only a lifetime has any.
    if record.problem.economics.basis == "lifetime":
        return {name: getattr(record.finance, name) for name in fields}
    return fields | {"capital": float(outlay(record.problem, record.plan.sizes)[0].sum())}


def money_columns(table: pd.DataFrame) -> list[MoneyColumn]:
    """Those in which some cell has a figure other than 0."""
    return [
        item
        for item in _PLANNED
        if item.column in table and table[item.column].astype(float).fillna(0).any()
    ]


def foresight_words(table: pd.DataFrame) -> str:
    shown = {item.column for item in money_columns(table)}
    if "net_present_value" not in shown or not table["battery_kwh"].astype(float).fillna(0).any():
        return ""
    return "Net present value and payback assume foresight."
