"""A result as pandas tables."""

from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from firmgrid.model.arrays import Floats
from firmgrid.reduction import Round
from firmgrid.results.disk.flow_columns import flow_columns
from firmgrid.results.figures.finance import Month
from firmgrid.results.figures.investment import Year
from firmgrid.results.record import Record


def soc(energy_kwh: Floats | float, capacity_kwh: float) -> Floats:
    """Energy as a share of the capacity; 0 where there is no battery."""
    return np.asarray(energy_kwh) / capacity_kwh if capacity_kwh else np.zeros_like(energy_kwh)


def schedule_table(record: Record) -> pd.DataFrame:
    """One row a step, stamped at its start. States of charge are at the step's end."""
    plan, check = record.plan, record.check
    if plan is None or check is None:
        return pd.DataFrame(columns=["charge_kw", "discharge_kw"])
    bands, capacity_kwh = check.bands, record.problem.battery.health * plan.sizes.battery_kwh
    shown = {
        "soc": soc(bands.energy_kwh[1:], capacity_kwh),
        "soc_low": soc(bands.energy_low_kwh[1:], capacity_kwh),
        "soc_high": soc(bands.energy_high_kwh[1:], capacity_kwh),
        "grid_kw": bands.grid_kw,
        "grid_low_kw": bands.grid_low_kw,
        "grid_high_kw": bands.grid_high_kw,
    }
    # The columns that are read back for the proof keep every digit.
    columns = {"charge_kw": plan.charge_kw, "discharge_kw": plan.discharge_kw}
    columns |= {name: values.round(6) + 0.0 for name, values in shown.items()}
    if plan.corridor:
        columns["soc_floor"] = soc(plan.corridor.floor_kwh[1:], capacity_kwh)
        columns["soc_ceiling"] = soc(plan.corridor.ceiling_kwh[1:], capacity_kwh)
    if plan.worn and (worn := record.problem.worn):
        least_kwh = worn.battery.health * plan.sizes.battery_kwh
        columns["aged_floor"], columns["aged_ceiling"] = (soc(e[1:], least_kwh) for e in plan.worn)
    if record.problem.demand:
        limit_kw = record.problem.import_limit_kw(record.problem.nominal, plan.sizes)
        caps_kw = np.minimum(plan.import_cap_kw, limit_kw)
        columns["import_cap_kw"] = np.where(np.isfinite(caps_kw), caps_kw, np.nan)
    columns |= flow_columns(record.problem, plan.sizes, plan.flows, plan.battery_kw)
    if record.survival:
        columns["survival_hours"] = record.survival.hours
    return pd.DataFrame(columns, index=record.problem.timeline.local)


def months_table(record: Record) -> pd.DataFrame:
    rows = [asdict(month) for month in record.finance.months] if record.finance else []
    return pd.DataFrame(rows, columns=[field.name for field in fields(Month)]).set_index("month")


def cash_flow_table(record: Record) -> pd.DataFrame:
    rows = [asdict(year) for year in record.finance.cash_flow] if record.finance else []
    return pd.DataFrame(rows, columns=[field.name for field in fields(Year)]).set_index("year")


def rounds_table(record: Record) -> pd.DataFrame:
    return pd.DataFrame(
        [asdict(item) for item in record.history],
        columns=[field.name for field in fields(Round)],
        index=pd.RangeIndex(1, len(record.history) + 1, name="round"),
    ).astype({"added": "Int64"})
