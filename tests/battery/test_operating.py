"""`schedule`, `set_point` and `backtest` with a real battery, judged on curves written here."""

import numpy as np
import pandas as pd
import pytest

from firmgrid import InputError, Schedule, backtest, schedule, set_point, verify
from tests.battery.cases import HOME_INVERTER, hourly, small_case

MAY, HOUR, STEPS = pd.Timestamp("2024-05-01", tz="UTC"), pd.Timedelta(hours=1), 8
KWH, KW, LIMIT_KW, ERROR = 16.0, 5.0, 3.5, 0.1
TRAITS = {
    "loss_curve": HOME_INVERTER,
    "standby_kw": 0.1,
    "self_discharge_per_month": 0.9,
    "charge_taper": [[0.5, 1], [1, 0.1]],
    "charge_kw": 3.0,
    "charge_from_grid": False,
    "export_to_grid": False,
    "shared_inverter": True,
    "soc_reserve": 0.3,
    "soc_error": 0.02,
    "terminal_cost": {"soc": 0.7, "per_kwh": 0.5},
    "ageing": {"end_capacity": 0.8},
}


class RandomSite:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.load, self.pv = rng.choice([0.5, 2, 5], 12), rng.choice([0.0, 0, 3, 7], 12)
        self.load[-1], self.pv[-1] = 1, 1
        self.traits = {key: value for key, value in TRAITS.items() if rng.random() < 0.6}
        self.spread, self.outage_hours = rng.choice([0, 0.05]), rng.choice([0, 0, 2])
        self.curtail = "shared_inverter" in self.traits or bool(rng.random() < 0.5)
        efficiency = {"value": 0.9, "low": 0.9 - self.spread, "high": 0.9 + self.spread}
        self.case = {
            "time": {"timezone": "UTC"},
            "load": hourly(self.load, error=ERROR, critical=0.5),
            "pv": {"output": hourly(self.pv, error=ERROR), "rated_kw": 7, "capacity_kw": 7}
            | {"curtail": self.curtail},
            "battery": {"capacity_kwh": KWH, "power_kw": KW, "soc_min": 0.1, "soc_max": 0.9}
            | {"charge_efficiency": efficiency, "discharge_efficiency": efficiency, **self.traits},
            "grid": {"import_limit_kw": LIMIT_KW, "export_limit_kw": 5},
            "tariff": {
                "buy": hourly(rng.uniform(0.1, 1, 12)),
                "sell": hourly(rng.uniform(0, 0.5, 12)),
            },
            "outages": [{"hours": 2}] * bool(self.outage_hours),
        }

    def after(self, soc, kw, hours, efficiency, capacity_kwh):
        curve = np.array(self.traits.get("loss_curve", [[1, 1]]))
        efficiency *= np.interp(abs(kw) / KW, *curve.T)
        rate = (kw * efficiency if kw > 0 else kw / efficiency) - self.traits.get("standby_kw", 0)
        if not (leak := -np.log(1 - self.traits.get("self_discharge_per_month", 0)) / 730):
            return soc + hours * rate / capacity_kwh
        settled = rate / capacity_kwh / leak
        return settled + (soc - settled) * np.exp(-leak * hours)

    def follow(self, plan, soc, loyalty, down):
        rng, traits, share = self.rng, self.traits, plan.covered_share
        capacity_kwh = KWH * (rng.choice([0.8, 1.0]) if "ageing" in traits else 1)
        ends = rng.choice([-1, 1]) * np.array([1, -1, -1])
        for n in range(STEPS):
            ends = np.where(rng.random(3) < loyalty, ends, -ends)
            load_kw, pv_kw = np.array([self.load[n], self.pv[n]]) * (1 + ends[:2] * share * ERROR)
            efficiency = 0.9 + ends[2] * self.spread * (share == 1)
            out = {"lost": "grid", "lost_since": MAY + down[0] * HOUR} if n in down else {}
            for part, hours in ((0, 1),) if rng.random() < 0.7 else ((0, 0.25), (0.25, 0.75)):
                read = soc + rng.choice([-1, 1]) * traits.get("soc_error", 0)
                measured = {"soc": read, "load_kw": load_kw, "pv_kw": pv_kw}
                point = set_point(plan, time=MAY + (n + part) * HOUR, **measured, **out)
                soc = self.after(soc, point.battery_kw, hours, efficiency, capacity_kwh)
                self.judge(point, soc, load_kw, pv_kw, bool(out))

    def judge(self, point, soc, load_kw, pv_kw, out):
        traits, (kw, curtailed_kw, grid_kw) = self.traits, point
        taper = np.interp(soc, *np.array(traits.get("charge_taper", [[1, 1]])).T)
        allowed = [
            (soc, 0.1, 0.9),
            (kw, -KW, min(KW * taper, traits.get("charge_kw", KW))),
            (kw, -load_kw if "export_to_grid" in traits else -KW, KW),
            (kw, -KW, pv_kw - curtailed_kw if "charge_from_grid" in traits else KW),
            (grid_kw, -5 * (not out), LIMIT_KW * (not out)),
            (curtailed_kw, 0, pv_kw * self.curtail),
            (pv_kw - curtailed_kw - kw, -np.inf, KW if "shared_inverter" in traits else np.inf),
            (grid_kw + pv_kw - curtailed_kw - kw, load_kw * (0.5 if out else 1), load_kw),
        ]
        assert all(low - 1e-6 <= value <= high + 1e-6 for value, low, high in allowed), allowed


@pytest.mark.parametrize("seed", range(20))
def test_following_set_point_breaks_no_limit_on_the_true_curves(seed):
    site = RandomSite(seed)
    soc = site.rng.choice([0.4, 0.6, 0.8])
    plan = schedule(site.case, soc=soc, start=MAY, hours=STEPS)
    if plan.covered_share is None:
        assert plan.status != "robust"
        return
    assert plan._result.check.robust, plan._result.check.tightest
    hours = int(sum(outage.hours for outage in plan._result.problem.outages))
    for loyalty in (1, 1, 0.8, 0.8, 0.5, 0.5):
        first = site.rng.integers(STEPS)
        site.follow(plan, soc, loyalty, range(first, first + hours))


def test_a_saved_schedule_keeps_its_curves(tmp_path):
    case = small_case([1, 4, 1], [1, 3, 1], pv=[7, 0, 0], **TRAITS)
    plan = schedule(case, soc=0.4, start=MAY, hours=3, out=tmp_path / "plan")
    measured = {"time": MAY, "soc": 0.4, "load_kw": 1, "pv_kw": 7}
    assert set_point(Schedule.load(tmp_path / "plan"), **measured) == set_point(plan, **measured)
    assert verify(tmp_path / "plan", samples=100).to_dict()["feasible_share"] == 1
    assert any("with 8 of its 10 kWh" in note for note in plan.to_dict()["notes"])


@pytest.mark.parametrize("policy", ["feedback", "open_loop"])
def test_a_state_below_the_reserve_is_led_back_as_fast_as_is_sure(policy):
    case = small_case([1] * 4, [3, 3, 1, 1], soc_reserve=0.5, charge_kw=2, policy=policy)
    plan = schedule(case, soc=0.1, start=MAY, hours=4)
    assert plan.status == "robust"
    assert list(plan.steps.soc[:2]) == pytest.approx([0.3, 0.5])
    assert any("soc_reserve is not sure" in note for note in plan.to_dict()["notes"])


def test_a_schedule_charges_for_a_terminal_cost_that_is_above_the_price():
    last = {}
    for per_kwh in (0.5, 2):
        case = small_case([0, 0], [1, 1], terminal_cost={"soc": 0.6, "per_kwh": per_kwh})
        last[per_kwh] = schedule(case, soc=0, start=MAY, hours=2).steps.soc.iloc[-1]
    assert last == pytest.approx({0.5: 0, 2: 0.6})


def test_open_loop_operation_refuses_the_curves():
    case = small_case([1], [1], charge_taper=0.8, policy="open_loop")
    with pytest.raises(InputError, match=r"battery\.charge_taper: open loop"):
        schedule(case, soc=0.5, start=MAY)


def test_a_backtest_pays_for_the_curves():
    # With a load that repeats, the controller is as good as hindsight from the second day on.
    case = small_case([0, 4, 0], [1, 3, 2], loss_curve=[[0.5, 0.9]], standby_kw=0.01)
    case["time"]["end"] = "2024-05-04"
    test = backtest(case)
    by_hand = 3 * (4 / 0.81 + 24 * 0.01 / 0.9)
    assert test.baselines["hindsight"].bill == pytest.approx(by_hand, rel=2e-3)
    assert test.bill == pytest.approx(by_hand, rel=0.02)
