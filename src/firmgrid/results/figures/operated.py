"""What a design costs and earns when it is run without foresight."""

from dataclasses import dataclass, fields, replace

from firmgrid.results.figures.finance import Finance
from firmgrid.results.figures.investment import Year


@dataclass(frozen=True)
class Operated:
    """`bill` and `saving` are for the horizon, with fuel, shedding and wear.

    `cost` is the result's cost with that bill in place of the plan's. `share` is the part of the
    battery's saving with hindsight that the controller gets. `monthly_bills` are the supplier's.
    """

    bill: float
    cost: float
    share: float | None
    breach_steps: int
    breach_kwh: float
    monthly_bills: tuple[float, ...]
    saving: float | None = None
    saving_per_year: float | None = None
    net_present_value: float | None = None
    payback_years: float | None = None
    internal_rate_of_return: float | None = None
    discounted_payback_years: float | None = None
    levelised_cost_per_kwh: float | None = None
    cash_flow: tuple[Year, ...] = ()


def as_operated(finance: Finance, operated: Operated) -> Finance:
    """`finance` with the bills and returns of the replay. Its energies stay those of the plan."""
    shared = {item.name for item in fields(Finance)} & {item.name for item in fields(Operated)}
    months = zip(finance.months, operated.monthly_bills, strict=True)
    return replace(
        finance,
        **{name: getattr(operated, name) for name in shared - {"bill"}},
        bill=sum(operated.monthly_bills),
        running_cost=operated.bill,
        months=tuple(replace(month, bill=bill) for month, bill in months),
    )
