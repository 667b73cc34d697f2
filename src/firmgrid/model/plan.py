"""What solvers return."""

from dataclasses import dataclass
from typing import NamedTuple

from firmgrid.model.arrays import Floats
from firmgrid.model.quantities import Scenario
from firmgrid.model.sizes import Sizes
from firmgrid.reduction import Round


class Corridor(NamedTuple):
    """The N + 1 energies between which a controller must stay."""

    floor_kwh: Floats
    ceiling_kwh: Floats


class Flows(NamedTuple):
    """What the assets do, a row each.

    `kw` is a source's output after curtailment, a generator's output before any is dumped, the
    load that a user sheds, or the connection's import less its export. `running_kw` is the
    rating that is switched on, for the assets that switch.
    """

    kw: Floats
    running_kw: Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """Sizes and battery powers: fixed ahead in open loop, the nominal dispatch under feedback.

    `flows` are for the nominal values. `import_cap_kw` is the peak planned under a demand
    charge, and infinite elsewhere. `cost` is the worst case in open loop, and the nominal cost
    under feedback.
    """

    sizes: Sizes
    initial_kwh: float
    charge_kw: Floats
    discharge_kw: Floats
    import_cap_kw: Floats
    flows: Flows
    cost: float
    corridor: Corridor | None = None

    @property
    def battery_kw(self) -> Floats:
        """c − d."""
        return self.charge_kw - self.discharge_kw


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's claim, which only the checker can turn into the status `robust`.

    With no plan, `infeasible` says whether the solver proved that none exists.
    `stopped` says why it gave up early, as a clause: "the time limit was reached".
    """

    plan: Plan | None
    lower_bound: float | None = None
    infeasible: bool = False
    stopped: str | None = None
    rounds: tuple[Round, ...] = ()
    scenarios: tuple[Scenario, ...] = ()
    fractional_cost: float | None = None
    notes: tuple[str, ...] = ()
