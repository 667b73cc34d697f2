"""The columns of a sweep that hold a buyer's figures."""

from typing import Any, NamedTuple

import pandas as pd

from firmgrid.results import Record
from firmgrid.results.figures.investment import outlay
from firmgrid.results.figures.operated import Operated
from firmgrid.text import counted, money


class MoneyColumn(NamedTuple):
    column: str
    label: str
    in_years: bool = False

    def unit(self, currency: str) -> str:
        return "years" if self.in_years else currency

    def text(self, value: float | None) -> str:
        if value is None:
            return ""
        return f"{value:.1f}" if self.in_years else money(value, "")


_PLANNED = (
    MoneyColumn("capital", "Capital"),
    MoneyColumn("net_present_value", "Net present value"),
    MoneyColumn("payback_years", "Payback", in_years=True),
)
_OPERATED = (
    MoneyColumn("operated_bill", "Bill as operated"),
    MoneyColumn("operated_net_present_value", "Net present value as operated"),
    MoneyColumn("operated_payback_years", "Payback as operated", in_years=True),
)
_BREACHES = "operated_breach_steps"


def operated_fields(operated: Operated | None) -> dict[str, Any]:
    names = (*(item.column for item in _OPERATED), _BREACHES)
    return {name: getattr(operated, name.removeprefix("operated_"), None) for name in names}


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
        for item in (*_PLANNED, *_OPERATED)
        if item.column in table and table[item.column].astype(float).fillna(0).any()
    ]


def foresight_words(table: pd.DataFrame) -> str:
    """What the returns assume, and what any replays found."""
    parts = []
    valued = any(item.column == "net_present_value" for item in money_columns(table))
    if valued and table["battery_kwh"].astype(float).fillna(0).any():
        how = "but for those as operated" if _BREACHES in table else "unless you add --replay"
        parts.append(f"Net present value and payback assume foresight, {how}.")
    if _BREACHES in table:
        steps = table.loc[table["status"] == "robust", _BREACHES].astype(float)
        if missed := int(steps.isna().sum()):
            parts.append(
                f"There is no replay of {counted(missed, 'robust cell')}: one needs feedback, four "
                "weeks of data, and time within the limit."
            )
        if breached := int((steps > 0).sum()):
            parts.append(f"The replay broke a limit in {counted(breached, 'cell')}.")
    return " ".join(parts)
