"""What else the buyer could do, for comparison with the design."""

from dataclasses import dataclass, fields

from firmgrid.results.figures.finance import Finance
from firmgrid.results.figures.named_sizes import NamedSizes

NOTHING = "Do nothing"


@dataclass(frozen=True)
class Alternative:
    """The case solved with only one kind of equipment on sale, or none.

    `breaks` names what it cannot keep; its sizes are then the cheapest without those limits. Money
    is as in `Finance`: at nominal values, with foresight. An island that cannot serve its load has
    none. `sizes` is None if there was no answer, and `stopped` says why a search ended early.
    """

    name: str
    sizes: NamedSizes | None = None
    breaks: tuple[str, ...] = ()
    stopped: str | None = None
    capital: float | None = None
    running_cost: float | None = None
    saving_per_year: float | None = None
    net_present_value: float | None = None
    payback_years: float | None = None


def priced(name: str, sizes: NamedSizes | None, finance: Finance) -> Alternative:
    shared = {item.name for item in fields(Alternative)} & {item.name for item in fields(Finance)}
    return Alternative(name, sizes, **{key: getattr(finance, key) for key in shared})
