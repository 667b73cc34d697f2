"""What the checker returns."""

from dataclasses import dataclass
from typing import Literal

from firmgrid.model.arrays import Floats

Kind = Literal["soc", "logic", "grid", "cost", "size", "goal"]


@dataclass(frozen=True)
class Margin:
    """How near one limit comes to breaking. A negative `violation` is room to spare.

    `step` is the instant at which it is tightest: 0…N−1 for powers, 0…N for energies.
    `unit` is "kWh", "kW", or empty for money.
    """

    kind: Kind
    limit: str
    step: int | None
    violation: float
    unit: str


@dataclass(frozen=True, eq=False)
class Bands:
    """The lowest, nominal and highest of N + 1 energies and of N grid flows."""

    energy_low_kwh: Floats
    energy_kwh: Floats
    energy_high_kwh: Floats
    grid_low_kw: Floats
    grid_kw: Floats
    grid_high_kw: Floats


@dataclass(frozen=True, eq=False)
class Check:
    """The exact verdict.

    `tightest` is the largest breach for its limit's scale, and `worst_violation` is its size.
    In a robust plan it is the grid or state-of-charge limit with the least room.
    `cost` is the worst case in open loop, and the nominal cost under feedback.
    """

    robust: bool
    worst_violation: float
    tightest: Margin
    margins: tuple[Margin, ...]
    cost: float
    bands: Bands


@dataclass(frozen=True)
class Sampled:
    """The verdict of Monte Carlo.

    Under feedback, `adverse_paths` are run as well as the `samples`. They count in
    `feasible_share` and `violations`, and not in the costs. Each path is run again with an
    outage, where the case has any; `outages` counts those runs.
    """

    samples: int
    seed: int
    feasible_share: float
    violations: dict[str, int]
    adverse_paths: int
    cost_min: float
    cost_mean: float
    cost_max: float
    cost_edges: list[float]
    cost_counts: list[int]
    outages: int = 0
