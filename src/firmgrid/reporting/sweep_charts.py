"""A sweep as curves for one key, and as heat maps for more."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmgrid.model.arrays import Floats
from firmgrid.reporting import common, plots
from firmgrid.reporting.page import Chart, Figure
from firmgrid.reporting.plots import Trace
from firmgrid.studies.sweep_result import Sweep
from firmgrid.text import number

_MAX_MAP_ROWS = 40
_MAX_LABELLED_COLUMNS = 12
_SYMBOLS = {"infeasible": "x-thin", "unproven": "triangle-up-open", "failed": "square-open"}


class _Measure(NamedTuple):
    """One field of the result, with a dimension for each key and gaps where it is not robust."""

    name: str
    label: str
    unit: str
    values: Floats


def sweep_charts(sweep: Sweep) -> list[Chart]:
    # A key with one value needs no axis.
    keys = {key: values for key, values in sweep.varied.items() if len(values) > 1}
    keys = keys or dict(list(sweep.varied.items())[:1])
    status = sweep.table["status"].to_numpy(str).reshape([len(v) for v in keys.values()])
    measures = _measures(sweep, status)
    if len(keys) == 1:
        return [_curve(keys, status, measure) for measure in measures]
    if len(keys) == 2 or status.size // status.shape[-1] <= _MAX_MAP_ROWS:
        return [_map(keys, status, measure) for measure in measures]
    return [_effect(keys, index, measures[0]) for index in range(len(keys))]


def _measures(sweep: Sweep, status: NDArray[np.str_]) -> list[_Measure]:
    """The cost, and whichever other fields some robust case has."""
    fields = (
        ("cost", "Cost", sweep.currency),
        ("battery_kwh", "Battery", "kWh"),
        ("pv_kw", "PV", "kW"),
        ("scenarios", "Scenarios", "count"),
        ("solve_seconds", "Time to solve", "s"),
    )
    table = sweep.table.reindex(columns=[name for name, _, _ in fields]).astype(float)
    measures = []
    for name, label, unit in fields:
        values = np.where(status == "robust", table[name].to_numpy().reshape(status.shape), np.nan)
        if name == "cost" or np.nan_to_num(values).any():
            measures.append(_Measure(name, label, unit, values))
    return measures


def _key_axis(key: str, values: list[Any]) -> tuple[dict[str, Any], NDArray[Any]]:
    """An axis for a key, and where its values lie: numbers to scale, and all else evenly."""
    if all(type(value) in (int, float) and np.isfinite(value) for value in values):
        return plots.axis(key, zeroline=False), np.array(values)
    return plots.labelled_axis(key, list(map(common.spelt, values))), np.arange(len(values))


def _curve(keys: dict[str, list[Any]], status: NDArray[np.str_], measure: _Measure) -> Chart:
    ((key, values),) = keys.items()
    x_axis, x = _key_axis(key, values)
    order = np.argsort(x, kind="stable")
    curve = plots.scatter(
        "Robust",
        x[order].tolist(),
        plots.listed(measure.values[order], 10),
        mode="markers" if "ticktext" in x_axis else "lines+markers",
        line={"color": plots.BLUE},
        marker={"size": 9 if len(x) < 40 else 4},
        hovertemplate="%{x}<br>" + plots.hover(measure.label, measure.unit),
    )
    # Cases with no value sit on the frame, on an axis of their own, so none reads as a figure.
    others = [
        plots.marks(common.sentence(name), x[at].tolist(), [0] * int(at.sum()), symbol, plots.RED)
        | {"yaxis": "y2"}
        for name, symbol in _SYMBOLS.items()
        if (at := status == name).any()
    ]
    y_axis = plots.axis(common.in_unit(measure.label, measure.unit), rangemode="tozero")
    frame = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    figure = plots.figure([curve, *others], x_axis, y_axis, yaxis2=frame)
    return _chart(measure, figure, bool(others))


def _map(keys: dict[str, list[Any]], status: NDArray[np.str_], measure: _Measure) -> Chart:
    """The last key runs across, and each row is one choice of all the others."""
    *row_keys, column_key = keys
    columns = [common.spelt(value) for value in keys[column_key]]
    rows = [" · ".join(map(common.spelt, row)) for row in product(*(keys[k] for k in row_keys))]
    status, values = status.reshape(len(rows), -1), measure.values.reshape(len(rows), -1)
    unit = common.in_unit(measure.label, measure.unit)
    cells: Trace = {
        "type": "heatmap",
        "z": plots.listed(values, 10),
        "colorscale": "Cividis",
        "reversescale": True,
        "showscale": bool(np.isfinite(values).any()),
        "colorbar": plots.colour_bar(unit),
        "xgap": 2 if len(columns) < 50 else 0,
        "ygap": 2 if len(rows) < 50 else 0,
        "hoverongaps": False,
        "hovertemplate": "%{y}, %{x}<br>" + plots.hover(measure.label, measure.unit, "z"),
    }
    if len(columns) <= _MAX_LABELLED_COLUMNS and len(rows) <= _MAX_MAP_ROWS:
        cells |= {"text": [list(map(_brief, row)) for row in values], "texttemplate": "%{text}"}
    others = []
    for name, symbol in _SYMBOLS.items():
        y, x = np.nonzero(status == name)
        if len(x):
            others.append(
                plots.marks(common.sentence(name), x.tolist(), y.tolist(), symbol, plots.RED)
            )
    figure = plots.figure(
        [cells, *others],
        plots.labelled_axis(column_key, columns),
        plots.labelled_axis(" · ".join(row_keys), rows, _MAX_MAP_ROWS),
        min(max(100 + 24 * len(rows), 300), 820),
        plot_bgcolor="#f4f6f8",
    )
    return _chart(measure, figure, bool(others))


def _brief(value: float) -> str:
    if np.isnan(value):
        return ""
    return f"{value / 1e6:,.2f}M" if abs(value) >= 1e6 else number(value)


def _chart(measure: _Measure, figure: Figure, marked: bool) -> Chart:
    caption = "Only cases proven robust have a value; the others are marked." if marked else ""
    return Chart(measure.name, measure.label, caption, figure)


def _effect(keys: dict[str, list[Any]], index: int, cost: _Measure) -> Chart:
    """For a grid too large to map: the spread of the cost at each value of one key."""
    key, values = list(keys.items())[index]
    groups = np.moveaxis(cost.values, index, 0).reshape(len(values), -1)
    known = [group[np.isfinite(group)] for group in groups]
    low, middle, high = np.array(
        [np.quantile(group, [0, 0.5, 1]) if len(group) else [np.nan] * 3 for group in known]
    ).T
    labels = [
        f"{plots.shortened(common.spelt(value), 14)} ({len(group)}/{groups.shape[1]})"
        for value, group in zip(values, known, strict=True)
    ]
    spread = {"array": plots.listed(high - middle), "arrayminus": plots.listed(middle - low)}
    trace = plots.scatter(
        "Median, with the lowest and highest",
        range(len(values)),
        plots.listed(middle, 10),
        mode="markers",
        marker={"color": plots.BLUE, "size": 9},
        error_y={"type": "data", **spread},
        hovertemplate=plots.hover("Median", cost.unit),
    )
    y_axis = plots.axis(common.in_unit("Cost", cost.unit))
    figure = plots.figure([trace], plots.labelled_axis(key, labels), y_axis)
    caption = "Over all values of the other keys. In brackets: how many of those cases are robust."
    return Chart(f"cost_by_key_{index + 1}", f"Cost by {key}", caption, figure)
