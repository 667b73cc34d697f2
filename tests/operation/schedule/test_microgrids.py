"""Following `set_point` on sites with every kind of asset, and through outages."""

import numpy as np
import pandas as pd
import pytest

from firmgrid import InputError, Schedule, schedule, set_point, verify

MAY = pd.Timestamp("2024-05-01", tz="UTC")
HOUR = pd.Timedelta(hours=1)
STEPS = 6
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}


def hourly(values, **more):
    """The first hours of every day, and then the last value."""
    *first, last = map(float, values)
    periods = [
        {"from": f"{n:02}:00", "to": f"{n + 1:02}:00", "value": v} for n, v in enumerate(first)
    ]
    return {"value": last, "periods": periods, **more}


class RandomSite:
    """A case, and the same facts as plain numbers from which its limits are judged."""

    def __init__(self, rng, policy, outages):
        def pick(*options):
            return options[rng.integers(len(options))]

        self.rng, self.island = rng, pick(False, False, True)
        self.kw = {
            "load": rng.choice([0.5, 2, 4], 12),
            "pump": rng.choice([0.0, 2], 12),
            "pv": rng.choice([0.0, 0, 3], 12),
            "wind": rng.choice([0.0, 1, 4], 12),
            "import_limit": rng.choice([2.0, 6], 12),
        }
        self.error, self.critical, self.curtail = pick(0.05, 0.2), pick(0.5, 1.0), pick(1, 1, 0)
        self.diesel_kw, self.tank_kwh = pick(2.0, 4.0), pick(1.0, 3.0, 1e3)
        self.serviced, self.spread = rng.integers(8), pick(0.0, 0.1, 0.1)
        self.lose = pick("diesel", "wind", "battery", *["grid"] * 6 * (not self.island))
        self.hours = pick(1, 2, 4)
        signals = {name: hourly(kw, error=self.error) for name, kw in self.kw.items()}
        efficiency = {"value": 0.85, "low": 0.85 - self.spread, "high": 0.85 + self.spread}
        diesel = {"name": "diesel", "unit_kw": self.diesel_kw / 2, "units": 2}
        diesel |= {"fuel_per_kwh": 0.5, "running_per_kw_hour": pick(0, 0.1)}
        diesel |= {"tank_kwh": self.tank_kwh} if self.tank_kwh < 1e3 else {"min_load": 0.4}
        window = {"from": f"{self.serviced:02}:00", "to": f"{self.serviced + 1:02}:00"}
        source = {"rated_kw": 5, "capacity_kw": 5}
        wind = {"name": "wind", "output": signals["wind"], "curtail": bool(self.curtail)}
        self.case = {
            "policy": policy,
            "time": {"timezone": "UTC"},
            "load": signals["load"] | {"critical": self.critical},
            "users": [{"name": "pump", "load": signals["pump"], "shed_per_kwh": pick(0.4, 3)}],
            "pv": source | {"output": signals["pv"]},
            "sources": [source | wind],
            "generators": [diesel | {"unavailable": [window]}],
            "battery": {"capacity_kwh": 16, "power_kw": 5, "soc_min": 0.1, "soc_max": 0.9}
            | dict.fromkeys(LOSSLESS, efficiency),
            "grid": {"connected": False}
            if self.island
            else {"import_limit_kw": signals["import_limit"], "export_limit_kw": 1},
            "tariff": {"buy": hourly(rng.uniform(0.1, 1, 12)), "sell": 0.05},
            "outages": [{"hours": self.hours, "lose": self.lose}] * outages,
        }

    def follow(self, plan, soc, loyalty, down):
        """Run one path at the ends of what is covered, with the outage in the steps `down`."""
        rng, share, fuel_kwh = self.rng, plan.covered_share, 0.0
        ends = rng.choice([-1, 1]) * np.array([1, 1, -1, -1, -1, -1, -1])
        for n in range(STEPS):
            ends = np.where(rng.random(7) < loyalty, ends, -ends)
            pairs = zip(self.kw.items(), ends, strict=False)
            kw = {name: own[n] * (1 + end * share * self.error) for (name, own), end in pairs}
            limit_kw = kw.pop("import_limit")
            gain = 0.85 + ends[5] * share * self.spread
            yielded = 1 / (1 / 0.85 + share * (1 / (0.85 + ends[6] * self.spread) - 1 / 0.85))
            out = {"lost": self.lose, "lost_since": MAY + down[0] * HOUR} if n in down else {}
            for part, hours in ((0, 1),) if rng.random() < 0.7 else ((0, 0.25), (0.25, 0.75)):
                point = set_point(
                    plan, time=MAY + (n + part) * HOUR, soc=soc, measured_kw=kw, **out
                )
                self.judge(point, n, kw, limit_kw, out.get("lost"))
                battery_kw = point.battery_kw
                soc += hours * battery_kw * (gain if battery_kw > 0 else 1 / yielded) / 16
                fuel_kwh += hours * point.assets_kw["diesel"] * bool(out)
                assert 0.1 - 1e-7 <= soc <= 0.9 + 1e-7
        assert fuel_kwh <= self.tank_kwh + 1e-6

    def judge(self, point, n, kw, limit_kw, lost):
        own, on_grid = point.assets_kw, not self.island and lost != "grid"
        wind_kw = kw["wind"] * (lost != "wind")
        allowed = [
            (point.battery_kw, -5 * (lost != "battery"), 5 * (lost != "battery")),
            (point.grid_kw, -1 * on_grid, limit_kw * on_grid),
            (own["pv"], 0, kw["pv"]),
            (own["wind"], wind_kw * (not self.curtail), wind_kw),
            (own["diesel"], 0, self.diesel_kw * (lost != "diesel" and n != self.serviced)),
            (own["load"], kw["load"] * (self.critical if lost else 1), kw["load"]),
            (own["pump"], 0, kw["pump"]),
            (point.dumped_kw, 0, 0.4 * point.running_kw.get("diesel", 0)),
        ]
        assert all(low - 1e-6 <= value <= high + 1e-6 for value, low, high in allowed), allowed
        supplied = own["pv"] + own["wind"] + own["diesel"] + point.grid_kw
        used = own["load"] + own["pump"] + point.battery_kw + point.dumped_kw
        assert supplied == pytest.approx(used, abs=1e-6)


@pytest.mark.parametrize(
    ("policy", "outages", "sites"), [("feedback", 0, 4), ("open_loop", 0, 3), ("feedback", 1, 14)]
)
def test_no_adverse_path_breaks_a_limit(tmp_path, policy, outages, sites):
    rng, proven, struck = np.random.default_rng([0, outages]), 0, 0
    for _ in range(sites):
        site, soc = RandomSite(rng, policy, outages), rng.choice([0.4, 0.6, 0.9]).item()
        plan = schedule(site.case, soc=soc, start=MAY, hours=STEPS, out=tmp_path / "plan")
        assert plan.status != "unproven", plan.to_dict()["reason"]
        if plan.status == "breach":
            continue
        saved = Schedule.load(tmp_path / "plan")
        assert saved.status == plan.status
        length = round(sum(item["covered_hours"] for item in saved.to_dict()["outages"]))
        proven, struck = proven + 1, struck + bool(length)
        for first in range(STEPS):
            site.follow(saved, soc, [1, 1, 0.7][first % 3], range(first, first + length))
    assert proven >= sites / 2
    assert struck >= outages * sites / 3


def backed_up(**changes):
    return {
        "time": {"timezone": "UTC"},
        "load": {"value": 2, "critical": 0.5},
        "battery": {"capacity_kwh": 10, "power_kw": 5, **LOSSLESS},
        "tariff": {"buy": 0.3},
        "outages": [{"hours": 4}],
    } | changes


def test_the_reserve_counts_an_outage_that_runs_past_the_end(tmp_path):
    """From 01:00, half of 2, 2, 2 and then 8 kW must be served."""
    case = backed_up(load=hourly([2, 2, 2, 2, 8, 2], critical=0.5))
    plan = schedule(case, soc=1, start=MAY, hours=2, out=tmp_path / "plan")
    assert plan.status == "robust"
    assert plan.steps["soc_floor"].tolist() == pytest.approx([0.7, 0.7])
    assert verify(tmp_path / "plan", samples=50).robust


def test_a_state_below_the_reserve_is_partial_and_refills():
    plan = schedule(backed_up(), soc=0.25, start=MAY, hours=4)
    assert (plan.status, plan.covered_share) == ("partial", 1)
    assert "for 2 of its 4 hours" in plan.to_dict()["reason"]
    assert plan.steps["soc"].tolist() == pytest.approx([0.4] * 4)


@pytest.mark.parametrize("outages", [[], [{"hours": 2}]])
def test_when_the_grid_is_lost_the_critical_load_is_served_as_long_as_can_be(outages):
    """5 kWh stored and 3 in the tank carry 1 kW for 8 hours."""
    diesel = {"name": "diesel", "capacity_kw": 4, "fuel_per_kwh": 0.1, "tank_kwh": 3}
    pump = {"name": "pump", "load": 1, "shed_per_kwh": 2}
    case = backed_up(generators=[diesel], users=[pump], outages=outages)
    plan, soc, fuel_kwh = schedule(case, soc=0.5, start=MAY), 0.5, 0.0
    for n in range(8):
        point = set_point(plan, time=MAY + n * HOUR, soc=soc, load_kw=2, lost="grid")
        assert (point.grid_kw, point.breach_kw, point.shed_kw) == (0, 0, {"load": 1, "pump": 1})
        soc, fuel_kwh = soc + point.battery_kw / 10, fuel_kwh + point.assets_kw["diesel"]
    assert (soc, fuel_kwh) == pytest.approx((0, 3))


def test_measurements_are_named_and_checked():
    wind = {"name": "wind", "output": {"value": 3, "error": 0.5}, "rated_kw": 5, "capacity_kw": 5}
    case = backed_up(sources=[wind], outages=[], goals={"renewable_share": 0.9})
    plan = schedule(case, soc=1, start=MAY, hours=2)
    assert any("goals.renewable_share (90%)" in note for note in plan.notes)
    point = set_point(plan, time=MAY, soc=1, load_kw=2, measured_kw={"wind": 2.5})
    assert (tuple(point), point.assets_kw) == ((0, 0, -0.5), {"load": 2, "wind": 2.5})
    for given, words in [
        ({}, "wind: has a range"),
        ({"measured_kw": {"wnid": 1}}, "'wnid'.*wind"),
        ({"measured_kw": {"wind": np.nan}}, "must be finite"),
        ({"measured_kw": {"wind": 1, "load": 1}}, "also given"),
        ({"lost": "grd"}, "'grd'.*grid"),
        ({"lost_since": MAY}, "needs `lost`"),
    ]:
        with pytest.raises(InputError, match=words):
            set_point(plan, time=MAY, soc=1, load_kw=2, **given)
