"""Following `set_point` keeps every limit, whatever the efficiencies turn out to be."""

import shutil
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from firmgrid import Schedule, report, schedule, set_point, solve, verify
from tests.operation.sites import by_hand
from tests.shared import ROOT

MAY = pd.Timestamp("2024-05-01", tz="UTC")
HOUR = pd.Timedelta(hours=1)
WIDE = {"value": 0.9, "low": 0.85, "high": 0.95}
UNSURE = {"charge_efficiency": WIDE, "discharge_efficiency": WIDE}
EARLY = ROOT / "tests/fixtures/format-1-schedules"


def follow(plan, soc, start, world, calls=lambda: ()):
    """A row for each call: step, hours held, battery kW, grid kW, and the state afterwards.

    `world` gives a step's load, PV and two efficiencies, and `calls` the shares of a step at
    which to measure again.
    """
    rows, kwh = [], plan.to_dict()["battery_kwh"]
    for n, opens in enumerate(plan.steps.index):
        first = max(opens, start)
        moments = [first + share * (opens + HOUR - first) for share in (0, *sorted(calls()), 1)]
        moments = [moment.round("us") for moment in moments]
        for time, until in pairwise(moments):
            load_kw, pv_kw, gain, yielded = world(n)
            kw, curtailed_kw, _ = set_point(plan, time=time, soc=soc, load_kw=load_kw, pv_kw=pv_kw)
            assert -1e-9 <= curtailed_kw <= pv_kw + 1e-9
            hours = (until - time) / HOUR
            soc += hours * kw * (gain if kw > 0 else 1 / yielded) / kwh
            rows.append((n, hours, kw, load_kw - pv_kw + curtailed_kw + kw, soc))
    return np.array(rows)


def random_case(folder, rng, policy):
    """Six hours with deficits and surpluses that test a 10 kWh battery."""

    def efficiency():
        low, value, high = np.sort(rng.uniform(0.6, 1, 3)).tolist()
        return {"value": value, "low": low, "high": high} if rng.random() < 0.85 else value

    times = [{"from": f"0{n}:00", "to": f"0{n + 1}:00"} for n in range(6)]
    return by_hand(
        folder,
        rng.choice([0.5, 2, 4, 6.5], 6),
        pv_kw=rng.choice([0, 0, 3, 6], 6),
        load={"error": rng.choice([0, 0.1, 0.4]).item()},
        output={"error": rng.choice([0, 0.3]).item()},
        pv={"curtail": bool(rng.random() < 0.4)},
        battery={
            "power_kw": rng.choice([4, 10]).item(),
            "soc_min": 0.2,
            "soc_max": 0.8,
            "soc_final": ["free", "free", "initial", 0.8][rng.integers(4)],
            "charge_efficiency": efficiency(),
            "discharge_efficiency": efficiency(),
        },
        grid={"import_limit_kw": 4.5, "export_limit_kw": rng.choice([1, 3]).item()},
        tariff={
            "buy": {"value": 1, "periods": [t | {"value": rng.uniform(0.1, 1)} for t in times]},
            "sell": 0.08,
        },
        policy=policy,
    )


def adversary(plan, rng, loyalty):
    """Each quantity sits at an end of what the plan covers, and keeps to it with `loyalty`."""
    ranges, ends = plan._result.problem.ranges, rng.random(4) < 0.5
    boxes = ranges["load_kw"], ranges["pv_per_kw"], ranges.charge_efficiency, ranges.discharge_draw

    def world(n):
        ends[:] ^= rng.random(4) > loyalty
        load, pv, gain, draw = (
            (b.high if e else b.low)[n] for b, e in zip(boxes, ends, strict=True)
        )
        return load, 10 * pv, gain, 1 / draw

    return world


@pytest.mark.parametrize("policy", ["feedback", "open_loop"])
@pytest.mark.parametrize("seed", range(4))
def test_no_adverse_path_breaks_a_limit_that_the_plan_covers(tmp_path, policy, seed):
    rng, proven = np.random.default_rng(seed), 0
    for _ in range(10):
        case = random_case(tmp_path, rng, policy)
        soc = rng.choice([0.1, 0.2, 0.4, 0.6, 0.8, 0.95]).item()
        start = MAY + pd.Timedelta(minutes=rng.choice([0, 0, 20, 59]))
        plan = schedule(case, soc=soc, start=start, hours=5.01)
        assert plan.status != "unproven"
        if plan.status == "breach":
            continue
        proven += 1
        fixed_kw = plan.steps.eval("charge_kw - discharge_kw").to_numpy()
        for path in range(12):
            world = adversary(plan, rng, [1, 0.8, 0.5][path % 3])
            rows = follow(plan, soc, start, world, lambda most=path // 4: rng.random(most))
            steps, hours, kw, grid_kw, states = rows.T
            assert grid_kw.max() <= 4.5 + 1e-5
            assert grid_kw.min() >= -case["grid"]["export_limit_kw"] - 1e-5
            before = np.r_[soc, states[:-1]]
            assert (states >= np.minimum(before, 0.2) - 1e-6).all()
            assert (states <= np.maximum(before, 0.8) + 1e-6).all()
            assert states[-1] >= plan.steps["soc_low"].iloc[-1] - 2e-6
            if policy == "open_loop":
                assert np.abs(hours * (kw - fixed_kw[steps.astype(int)])).max() < 1e-6
    assert proven >= 5


def pinched(folder, peak_kw, **changes):
    """Surplus that must be stored leads up to a peak that needs nearly all of the battery."""
    return by_hand(
        folder,
        [0, 1, peak_kw],
        pv_kw=[7, 2, 0],
        pv={"curtail": False},
        battery=UNSURE,
        grid={"import_limit_kw": 0.8, "export_limit_kw": 0},
        **changes,
    )


@pytest.mark.parametrize(("peak_kw", "status"), [(9.29, "partial"), (8.9, "robust")])
@pytest.mark.parametrize("efficiency", [0.85, 0.95])
def test_a_peak_that_leaves_no_room_for_the_spread_is_not_robust(
    tmp_path, peak_kw, status, efficiency
):
    plan = schedule(pinched(tmp_path, peak_kw), soc=0.2, start=MAY, hours=3)
    assert plan.status == status
    efficiency = 0.9 + plan.covered_share * (efficiency - 0.9)
    hours = [(0, 7), (1, 2), (peak_kw, 0)]
    rows = follow(plan, 0.2, MAY, lambda n: (*hours[n], efficiency, efficiency))
    assert np.abs(rows[:, 3] - 0.4).max() <= 0.4 + 1e-6
    assert np.abs(rows[:, 4] - 0.5).max() <= 0.5 + 1e-6


def test_the_guarantee_says_which_controller_it_is_for(tmp_path):
    case = pinched(tmp_path, 8.9)
    case["battery"] |= {"soc_initial": 0.2, "soc_final": "free"}
    assert "watches the state of charge within a step" in solve(case).to_dict()["guarantee"]
    sure = {f"battery.{name}": 0.9 for name in UNSURE}
    assert "watches" not in solve(case, overrides=sure).to_dict()["guarantee"]
    schedule(case, soc=0.2, start=MAY, hours=3, out=tmp_path / "plan")
    verdict = verify(tmp_path / "plan", samples=500)
    assert (verdict.robust, verdict.feasible_share) == (True, 1)
    assert "`set_point` is followed" in verdict.to_dict()["guarantee"]


def test_verify_rejects_a_corridor_that_only_a_watching_controller_can_keep(tmp_path):
    """The peak takes 9.99 kWh, which one power cannot be sure to store without passing 10."""
    case = by_hand(tmp_path, [0, 10.4915], battery=UNSURE, grid={"import_limit_kw": 2})
    out = tmp_path / "plan"
    assert schedule(case, soc=0.99, start=MAY, hours=2, out=out).status == "partial"
    case["battery"] |= {"soc_initial": 0.9, "soc_final": "free"}
    assert solve(case, out=tmp_path / "sized").status == "robust"
    marker = tmp_path / "sized/result.json"
    held = '"held": {"soc_min": 0, "soc_max": 1}'
    marker.write_text(marker.read_text().replace('"held": null', held))
    verdict = verify(tmp_path / "sized", samples=200)
    assert verdict.to_dict()["tightest"]["limit"] == "room to charge at any efficiency"
    assert verdict.violations["grid"] > 0


@pytest.mark.parametrize("final", ["initial", 1.0])
def test_a_wish_to_end_full_does_not_forbid_using_the_battery(tmp_path, final):
    dear = [{"from": "00:00", "to": "02:00", "value": 3}]
    tariff = {"buy": {"value": 1, "periods": dear}}
    case = by_hand(tmp_path, [4] * 8, battery=UNSURE | {"soc_final": final}, tariff=tariff, grid={})
    plan = schedule(case, soc=1, start=MAY, hours=8)
    assert plan.status == "robust"
    assert plan.steps["discharge_kw"].tolist()[:2] == pytest.approx([4, 4])
    assert plan.steps["soc_floor"].iloc[-1] == pytest.approx(0.999)
    assert any("only 99.9% is sure" in note for note in plan.notes)


def test_fixed_powers_are_not_bent_for_a_budget_that_is_spent(tmp_path):
    """The first hour uses the whole budget, so the second cannot be as good again."""
    cheap = [{"from": "00:00", "to": "02:00", "value": 0.1}]
    battery = {"power_kw": 5.5, "charge_efficiency": WIDE | {"budget_hours": 1}}
    tariff = {"buy": {"value": 1, "periods": cheap}}
    case = by_hand(tmp_path, [0, 0, 5, 5], battery=battery, tariff=tariff, policy="open_loop")
    plan = schedule(case, soc=0, start=MAY, hours=4)
    fixed_kw = plan.steps.eval("charge_kw - discharge_kw")
    assert (plan.status, plan.steps["soc_high"].max()) == ("robust", pytest.approx(1))
    rows = follow(plan, 0, MAY, lambda n: (5 * (n > 1), 0, 0.9 if n else 0.95, 1))
    np.testing.assert_allclose(rows[:, 2], fixed_kw, atol=1e-6)


def test_in_open_loop_pv_is_curtailed_if_selling_it_might_cost(tmp_path):
    tariff = {"buy": 1, "sell": {"value": 0.01, "low": -0.5, "high": 0.02}}
    battery = {"power_kw": 0.001, "soc_max": 0.5}
    case = by_hand(
        tmp_path, [1, 0], pv_kw=[4, 0], battery=battery, tariff=tariff, policy="open_loop"
    )
    plan = schedule(case, soc=0.5, start=MAY, hours=1)
    grid_kw = set_point(plan, time=MAY, soc=0.5, load_kw=1, pv_kw=4).grid_kw
    assert -0.5 * grid_kw <= plan.cost + 1e-9


@pytest.mark.parametrize("name", ["feedback-half", "feedback-low", "open-loop-low"])
def test_a_late_start_saved_by_the_first_release_gives_the_same_set_points(tmp_path, name):
    folder = shutil.copytree(EARLY / name, tmp_path / name)
    plan = Schedule.load(folder)
    assert (plan.status, verify(folder, samples=50).robust) == ("robust", True)
    assert "charge_efficiency 0.85 to 0.95" in plan.to_dict()["ranges"]
    assert report(folder).exists()
    for row in pd.read_csv(EARLY / "set_points.csv").query("folder == @name").itertuples():
        action = set_point(plan, time=row.time, soc=row.soc, load_kw=row.load_kw)
        assert action == pytest.approx((row.battery_kw, row.curtailed_kw, row.grid_kw), abs=1e-8)
