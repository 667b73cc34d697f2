"""Plotly figures as plain data, in one style."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmgrid.reporting.parts.page import Figure
from firmgrid.text import printable

Trace = dict[str, Any]

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY, YELLOW = "#cc79a7", "#56b4e9", "#f0e442"
INK, GREY, RULE = "#1b2733", "#8896a4", "#e6ebef"

_FONT = '"Segoe UI", "Helvetica Neue", Arial, sans-serif'
# Plotly reads tags and entities in any text, %{…} in templates, and $…$ as TeX in a notebook.
_LITERAL = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "{": "&#123;", "$": "&#36;"})


def literal(text: str) -> str:
    """`text` in a form that Plotly shows as it is."""
    return printable(text).replace("\n", " ").translate(_LITERAL)


def tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def listed(values: ArrayLike, digits: int = 7) -> list[Any]:
    """Lists with None for gaps, rounded to `digits` of the largest value to keep a page small."""
    array = np.asarray(values, dtype=float)
    known = np.isfinite(array)
    largest = float(np.abs(array[known]).max(initial=1e-3))
    rounded = (array.round(digits - math.ceil(math.log10(largest))) + 0.0).astype(object)
    rounded[~known] = None
    return list(rounded.tolist())


def hover(label: str, unit: str, value: str = "y", digits: int = 7) -> str:
    return f"{literal(label)}: %{{{value}:,.{digits}~r}} {literal(unit)}<extra></extra>"


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": literal(title), "standoff": 8, "font": {"size": 12}},
        "ticklabelstandoff": 5,
        "automargin": True,
        "gridcolor": RULE,
        "zerolinecolor": GREY,
        "exponentformat": "none",
        "separatethousands": True,
        **more,
    }


def categories(labels: Sequence[str]) -> list[str]:
    """Labels for an axis: literal, short, and distinct even where they look the same."""
    seen: Counter[str] = Counter()
    texts = []
    for label in labels:
        text = literal(shortened(label))
        texts.append(text + "\N{ZERO WIDTH SPACE}" * seen[text])
        seen[text] += 1
    return texts


def category_axis(title: str, texts: Sequence[str], **more: Any) -> dict[str, Any]:
    """An axis for what `categories` gives, on which Plotly takes no text for a number or date."""
    order = {"categoryarray": list(texts), "range": [-0.5, len(texts) - 0.5]}
    return axis(title, **{"type": "category", "showgrid": False, "ticks": "", **order, **more})


def date_axis(title: str, **more: Any) -> dict[str, Any]:
    day_ms = 86_400_000
    formats = {
        (None, day_ms - 1): "%H:%M\n%-d %b %Y",
        (day_ms, 6 * day_ms): "%a %-d\n%b %Y",
        (6 * day_ms, 27 * day_ms): "%-d %b\n%Y",
        (27 * day_ms, "M11"): "%b\n%Y",
        ("M12", None): "%Y",
    }
    stops = [{"dtickrange": list(span), "value": text} for span, text in formats.items()]
    return axis(title, type="date", tickangle=0, tickformatstops=stops, **more)


def shortened(text: str, most: int = 26) -> str:
    """Both ends of a long text, since file names often differ only at the end."""
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-most // 2 :]}"


def figure(
    traces: Sequence[Trace], x: dict[str, Any], y: dict[str, Any], height: int = 310, **more: Any
) -> Figure:
    layout = {
        "xaxis": x,
        "yaxis": y,
        "height": height,
        "margin": {"l": 64, "r": 26, "t": 24, "b": 44},
        "font": {"family": _FONT, "size": 12, "color": INK},
        "paper_bgcolor": "#fff",
        "plot_bgcolor": "#fff",
        "showlegend": True,
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "hoverlabel": {"bgcolor": "#fff", "font": {"color": INK}},
        "modebar": {"orientation": "v"},
    }
    return {"data": list(traces), "layout": layout | more}


def scatter(name: str, x: Sequence[Any], y: Sequence[Any], **more: Any) -> Trace:
    named = {"name": literal(name), "showlegend": True}
    return {"type": "scatter", "mode": "lines", "x": list(x), "y": list(y), **named, **more}


def rule(name: str, x: Sequence[Any], y: Sequence[Any], dash: str = "dash") -> Trace:
    """A limit, named in the legend, where no label can overlap the data."""
    return scatter(name, x, y, line={"color": RED, "width": 1.5, "dash": dash}, hoverinfo="skip")


def marks(
    name: str, x: Sequence[Any], y: Sequence[Any], symbol: str, colour: str = INK, size: int = 11
) -> Trace:
    marker = {
        "symbol": symbol,
        "size": size,
        "color": colour,
        "line": {"width": 2, "color": colour},
    }
    return scatter(name, x, y, mode="markers", marker=marker, cliponaxis=False, hoverinfo="name")


def bars(name: str, x: Sequence[Any], y: ArrayLike, colour: str, **more: Any) -> Trace:
    named = {"name": literal(name), "showlegend": True, "marker": {"color": colour}}
    return {"type": "bar", "x": list(x), "y": listed(y, 10), **named, **more}


def heat_map(z: ArrayLike, title: str, colours: Sequence[str], digits: int, **more: Any) -> Trace:
    """`colours` are spread evenly from the lowest value to the highest."""
    bar = {"thickness": 12, "outlinewidth": 0, "xpad": 4, "ypad": 0, "separatethousands": True}
    return {
        "type": "heatmap",
        "z": listed(z, digits),
        "colorscale": [
            [index / (len(colours) - 1), colour] for index, colour in enumerate(colours)
        ],
        "colorbar": bar
        | {"title": {"text": literal(title), "side": "right", "font": {"size": 12}}},
        "hoverongaps": False,
        **more,
    }
