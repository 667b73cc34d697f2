"""A year's bill, against SAM's Utilityrate5, on made-up records of the Utility Rate Database."""

import copy
import io
import statistics
from contextlib import redirect_stdout
from dataclasses import replace

import numpy as np
from PySAM import Utilityrate5
from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates

from benchmarks.common import medians
from firmgrid.model.arrays import Floats
from firmgrid.model.billing import bill
from tests.case.rates.records import billed, lay, made_up, site_kw

COMPARED, TIMED = 400, 20


def sam_model(record: dict, net_kw: Floats, net_metering: bool) -> Utilityrate5.Utilityrate5:
    with redirect_stdout(io.StringIO()):
        rates = URDBv8_to_ElectricityRates(copy.deepcopy(record))
    rates["ur_metering_option"] = 0 if net_metering else 2
    if share := record.get("lookbackpercent"):
        # The converter drops the month's own peak, and gives flagged months no reach.
        flags = record.get("lookbackmonths", [True] * 12)
        rates["ur_billing_demand_lookback_percentages"] = [[100 * share * f, 1] for f in flags]
        rates["ur_billing_demand_lookback_period"] = record.get("lookbackrange") or 11
        month = lay(record).tariff.timeline.month
        rates["ur_yearzero_usage_peaks"] = [net_kw[month == m].max(initial=0) for m in range(12)]
    model = Utilityrate5.new()
    model.assign(
        {
            "ElectricityRates": rates | {"rate_escalation": [0]},
            "Lifetime": {
                "analysis_period": 1,
                "inflation_rate": 0,
                "system_use_lifetime_output": 0,
            },
            "Load": {"load": np.maximum(net_kw, 0).tolist()},
            "SystemOutput": {"gen": np.maximum(-net_kw, 0).tolist(), "degradation": [0]},
        }
    )
    return model


def sam_parts(record: dict, net_kw: Floats, net_metering: bool) -> Floats:
    """Energy, demand, fixed and minimum, by month."""
    model = sam_model(record, net_kw, net_metering)
    model.execute(0)
    names = ("ec_charge", "dc_fixed", "dc_tou", "fixed", "minimum")
    energy, flat, timed, fixed, minimum = (
        np.array(model.value(f"year1_monthly_{name}_with_system")) for name in names
    )
    return np.array([energy, flat + timed, fixed, minimum])


def largest_difference(seed: int) -> float:
    netted = bool(seed % 2)
    record, net_kw = made_up(seed, netted), site_kw(seed)
    ours = np.array(billed(record, net_kw, net_metering=netted))
    return float(np.abs(ours - sam_parts(record, net_kw, netted)).max())


def _times(seed: int) -> dict[str, float]:
    netted = bool(seed % 2)
    record, net_kw = made_up(seed, netted), site_kw(seed)
    laid, model = lay(record, net_metering=netted), sam_model(record, net_kw, netted)
    prices = laid.buy_per_kwh, laid.sell_per_kwh
    return medians(
        {
            # A copy has nothing cached, so it sorts its steps into months and periods again.
            "bill": lambda: bill(net_kw, *prices, replace(laid.tariff)),
            "bill_again": lambda: bill(net_kw, *prices, laid.tariff),
            "read_and_bill": lambda: billed(record, net_kw, net_metering=netted),
            "sam_bill": lambda: model.execute(0),
        }
    )


def measure() -> dict[str, float]:
    differences = [largest_difference(seed) for seed in range(COMPARED)]
    if max(differences) > 0.005:
        raise RuntimeError(f"SAM bills record {np.argmax(differences)} otherwise")
    times = [_times(seed) for seed in range(TIMED)]
    means = {name: statistics.mean(item[name] for item in times) for name in times[0]}
    return means | {"bill_difference": max(differences)}


if __name__ == "__main__":
    print(measure())
