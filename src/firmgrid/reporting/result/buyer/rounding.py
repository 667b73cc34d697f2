"""Figures for a buyer, with no more digits than a decision needs."""

from firmgrid.model.battery import BATTERY
from firmgrid.results.figures.named_sizes import NamedSizes
from firmgrid.text import number


def round_money(value: float, currency: str) -> str:
    """To three digits."""
    rounded = float(f"{value:.3g}")
    decimals = 0 if abs(rounded) >= 100 or not round(rounded, 2) else 2
    return f"{round(rounded, decimals) + 0.0:,.{decimals}f} {currency}".rstrip()


def round_size(size: float, up: bool = False) -> float:
    """To three digits, or to four from 1,000."""
    digits = len(str(int(size))) if size >= 1 else 0
    decimals = (4 if size >= 1000 else 3) - digits
    near = round(float(size), decimals)
    return round(near + 10.0**-decimals, decimals) if up and near < size - 1e-6 else near


def size_text(size: float, unit: str, up: bool = False) -> str:
    return f"{number(round_size(size, up))} {unit}"


def round_sizes(sizes: NamedSizes) -> NamedSizes:
    """The battery is rounded up, as a smaller one may not keep the guarantee."""
    return {
        name: {unit: round_size(value, name == BATTERY) for unit, value in size.items()}
        for name, size in sizes.items()
    }
