"""What a yearly cash flow earns. It starts at year 0, and money received is positive."""

import numpy as np

from firmgrid.model.arrays import Floats


def internal_rate_of_return(flows: Floats) -> float | None:
    """The discount rate at which the flows are worth 0, or None if they are no investment.

    Replacements can give several. This is the highest, above which the project always loses.
    """
    # Rounding noise in a first or last year would bring a root of its own.
    flows = np.trim_zeros(np.where(np.abs(flows) > 1e-12 * np.abs(flows).max(), flows, 0.0))
    if not len(flows) or flows[0] > 0:
        return None
    roots = np.roots(flows)
    growths = roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)]
    return float(growths.max()) - 1 if len(growths) else None


def payback_years(flows: Floats, discount_rate: float = 0.0) -> float | None:
    """When the running sum of the flows turns positive for good, with each spread over its year.

    None if it ends negative, or if nothing was ever owed.
    """
    balance = np.cumsum(_discounted(flows, discount_rate))
    owing = np.flatnonzero(balance < -1e-9 * np.abs(balance).max())
    if not len(owing) or (year := int(owing[-1])) == len(flows) - 1:
        return None
    return year + min(float(balance[year] / (balance[year] - balance[year + 1])), 1.0)


def _discounted(yearly: Floats, rate: float) -> Floats:
    return yearly / (1.0 + rate) ** np.arange(len(yearly))
