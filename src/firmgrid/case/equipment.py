"""From the tables on PV, battery and economics to the model's types."""

from firmgrid.case.schema import AssetSpec, CaseSpec, SizeSpec
from firmgrid.model.economics import Asset, Economics
from firmgrid.model.problem import BatteryRules
from firmgrid.model.sizes import Catalogue, Choice


def catalogue(spec: CaseSpec) -> Catalogue:
    battery, pv = spec.battery, spec.pv
    kwh_per_unit, kw_per_unit = 1.0, 0.0
    if battery and battery.pack:
        kwh_per_unit, kw_per_unit = battery.pack.kwh, battery.pack.kw
    elif battery and battery.c_rate:
        kw_per_unit = battery.c_rate
    return Catalogue(
        battery=_choice(battery.packs, battery.capacity_kwh) if battery else Choice(),
        power=_choice(None, battery.power_kw) if battery else Choice(),
        pv=_choice(pv.arrays, pv.capacity_kw) if pv else Choice(),
        kwh_per_unit=kwh_per_unit,
        kw_per_unit=kw_per_unit,
        pv_kw_per_unit=pv.rated_kw if pv and pv.arrays else 1.0,
    )


def _choice(whole: SizeSpec | None, continuous: SizeSpec | None) -> Choice:
    size = whole or continuous
    return Choice(size.min, size.max, whole is not None) if size else Choice()


def battery_rules(case: CaseSpec) -> BatteryRules:
    if (spec := case.battery) is None:
        return BatteryRules(soc_initial=0.0, soc_final="free")
    final = spec.soc_final
    if final is None:
        # A start that is chosen, or that recurs all through a lifetime, must be paid back.
        owed = spec.soc_initial == "free" or economics(case).basis == "lifetime"
        final = "initial" if owed else "free"
    return BatteryRules(spec.soc_min, spec.soc_max, spec.soc_initial, final, spec.wear_per_kwh)


def economics(spec: CaseSpec) -> Economics:
    money = spec.economics
    return Economics(
        battery=_asset(spec.battery, spec.battery.cost_per_kwh if spec.battery else 0.0),
        pv=_asset(spec.pv, 0.0),
        basis=money.basis or ("lifetime" if money.given("years", "annuity_factor") else "horizon"),
        years=money.years,
        discount_rate=money.discount_rate,
        escalation=money.escalation,
        annuity_factor=money.annuity_factor,
        twelve_months=True,
    )


def _asset(spec: AssetSpec | None, cost_per_kwh: float) -> Asset:
    if spec is None:
        return Asset()
    return Asset(cost_per_kwh, spec.cost_per_kw, spec.upkeep_per_kw_year, spec.life_years)
