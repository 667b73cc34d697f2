"""Small problems under tariffs whose blocks, credits and minimums all come into play."""

from dataclasses import replace

import numpy as np

from firmgrid.model.billing import DemandBlock, DemandCharge, EnergyBlock, Period, Ratchet, Tariff

KINDS = ("rising", "falling", "demand", "ratchet", "minimum", "netted", "per_kw", "averaged")
"""A program states each of these exactly. It may understate "mixed"."""


def with_tariff(problem, seed, *kinds):
    """The problem's steps should span more than one month."""
    rng, timeline = np.random.default_rng([seed, 2]), problem.timeline
    months, every = Tariff.plain(timeline).months, np.ones(problem.steps, dtype=bool)
    hours = timeline.hours / months.share.sum()
    kwh, per_kw = hours * rng.uniform(0.3, 1.5), hours * rng.uniform(0.1, 0.5)

    def blocks(*extras):
        return tuple(EnergyBlock(extra, kwh * (1 + k)) for k, extra in enumerate(extras))

    ladder = DemandBlock(0.0, 1.0), DemandBlock(per_kw, 2.5), DemandBlock(per_kw / 3)
    flat, uses = DemandCharge.flat(per_kw, every), rng.integers(2, size=problem.steps)
    fields = {
        "rising": {"periods": (Period(blocks(0.0, 0.5, 1.5)),) * 2},
        "falling": {"periods": (Period(blocks(0.9, 0.3, -0.05)),) * 2},
        "mixed": {"periods": (Period(blocks(0.0, 0.6)), Period(blocks(0.3, 0.0)))},
        "demand": {"demand": (DemandCharge(ladder, every),)},
        "ratchet": {"demand": (replace(flat, ratchet=Ratchet(0.9)),)},
        "minimum": {"minimum_per_month": kwh, "minimum_per_year": 14 * kwh},
        "netted": {"net_metering": True},
        "per_kw": {
            "periods": (Period((EnergyBlock(0.5, up_to_kwh_per_kw=hours / 2), EnergyBlock(0.0))),)
            * 2,
            "demand": (flat,),
            "block_demand": 0,
        },
        "averaged": {"demand": (flat,), "demand_minutes": 2 * timeline.step_minutes},
    }
    tariff = Tariff(timeline, uses, (Period(),) * 2, fixed_per_month=kwh / 5, fixed_per_day=0.7)
    for kind in kinds:
        tariff = replace(tariff, **fields[kind])
    return replace(problem, tariff=tariff)


def shared_site(record):
    """A case that sizes PV and a battery for the site beside the file `record`."""
    site = str(record.with_name("site.csv"))
    sizes = {"capacity_kwh": {"max": 10_000}, "power_kw": {"max": 3000}}
    losses = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    output = {"output": {"file": site, "column": "pv_kw"}, "rated_kw": 2600}
    return {
        "time": {"timezone": "UTC"},
        "load": {"file": site, "column": "load_kw"},
        "pv": {**output, "capacity_kw": {"max": 5000}, "cost_per_kw": 900},
        "battery": {**sizes, **losses, "cost_per_kwh": 200, "cost_per_kw": 300},
        "tariff": {"urdb": str(record)},
        "economics": {"years": 20, "discount_rate": 0.05},
    }
