"""Figures for a buyer, with no more digits than a decision needs."""

from firmgrid.results.named_sizes import NamedSizes
from firmgrid.text import number


def round_money(value: float, currency: str) -> str:
    """To three digits."""
    rounded = float(f"{value:.3g}")
    decimals = 0 if abs(rounded) >= 100 or not round(rounded, 2) else 2
    return f"{round(rounded, decimals) + 0.0:,.{decimals}f} {currency}".rstrip()


def round_size(size: float) -> float:
    """Whole from 100, and to three digits below."""
    return float(round(size)) if size >= 100 else float(f"{size:.3g}")


def size_text(size: float, unit: str) -> str:
    return f"{number(round_size(size))} {unit}"


def round_sizes(sizes: NamedSizes) -> NamedSizes:
    return {name: {k: round_size(v) for k, v in size.items()} for name, size in sizes.items()}
