"""A sweep as curves for one key, and as heat maps for more."""

import re
from itertools import islice, product, takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmgrid.model.arrays import Floats, Ints
from firmgrid.reporting.parts import common, plots
from firmgrid.reporting.parts.page import Chart, Figure
from firmgrid.results.words.equipment import label_of
from firmgrid.studies.money_columns import money_columns
from firmgrid.studies.size_columns import size_columns
from firmgrid.studies.sweep_result import Sweep
from firmgrid.text import number

_MAX_LABEL = 16
_MAX_MAP_ROWS = 40
_MAX_LABELLED_COLUMNS = 12
_MAX_SIZES_APART = 6
_MAX_COLUMNS = 500
_SYMBOLS = {"infeasible": "x-thin", "unproven": "triangle-up-open", "failed": "square-open"}
_LIGHT_TO_DARK = ["#e3f1fa", "#4d9fd3"]  # Dark text reads on both ends.
_NO_VALUE = "#f7f5f2"

Keys = dict[str, list[Any]]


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
    cost, sizes = _measure(sweep, status, "cost", "Cost", sweep.currency), _sizes(sweep, status)
    others = [size for size in sizes if size.name.startswith("size_")]
    together = others if len(others) > _MAX_SIZES_APART else []
    returns = [
        _measure(sweep, status, item.column, item.label, item.unit(sweep.currency))
        for item in money_columns(sweep.table)
    ]
    measures = [cost, *returns, *sizes[: len(sizes) - len(together)]]
    share = _measure(sweep, status, "renewable_share", "Renewable share", "%")
    if len(np.unique(share.values[np.isfinite(share.values)].round(3))) > 1:
        measures.append(share._replace(values=100 * share.values))
    if len(keys) == 1:
        charts = [_curve(keys, status, measure) for measure in measures]
    elif len(keys) == 2 or status.size // status.shape[-1] <= _MAX_MAP_ROWS:
        charts = [_map(keys, status, measure) for measure in measures]
    else:
        charts, together = [_effect(keys, index, cost) for index in range(len(keys))], others
    return charts + ([_all_sizes(sweep, keys, status)] if together else [])


def _measure(sweep: Sweep, status: NDArray[np.str_], name: str, label: str, unit: str) -> _Measure:
    column = sweep.table.reindex(columns=[name]).astype(float).to_numpy()
    values = np.where(status == "robust", column.reshape(status.shape), np.nan)
    return _Measure(name, label, unit, values)


def _sizes(sweep: Sweep, status: NDArray[np.str_]) -> list[_Measure]:
    """Each size that some robust case has. Counts replace the size they make up."""
    measures = []
    for name, column, unit, count_column, counted in size_columns(sweep.table, sweep.varied):
        size = _measure(sweep, status, column, label_of(name), unit)
        count = _measure(sweep, status, count_column, label_of(name), counted)
        if (known := size.values > 0).any():
            each = size.values[known] / count.values[known]
            if np.allclose(each, each[0]):
                size = count._replace(unit=f"{count.unit} of {number(each[0])} {size.unit}")
            measures.append(
                size._replace(name=name if name in ("battery", "pv") else f"size_{name}")
            )
    return measures


def _all_sizes(sweep: Sweep, keys: Keys, status: NDArray[np.str_]) -> Chart:
    """For more assets than can have a chart each: a row for each asset, and a column a case."""
    sizes = size_columns(sweep.table, sweep.varied)[1:]
    values = np.array(
        [_measure(sweep, status, size.column, "", "").values.ravel() for size in sizes]
    )
    choices = islice(product(*map(_labels, keys.values())), _MAX_COLUMNS)
    columns = plots.categories([" · ".join(choice) for choice in choices])
    rows = plots.categories([label_of(size.name) for size in sizes])
    measure = _Measure("sizes", "Size", "kW", values[:, :_MAX_COLUMNS])
    figure = plots.figure(
        [_cells(measure, columns, rows)],
        plots.category_axis(" · ".join(keys), columns),
        plots.category_axis("Asset", rows, range=[len(rows) - 0.5, -0.5]),
        max(100 + 20 * len(rows), 310),
        plot_bgcolor=_NO_VALUE,
    )
    caption = "Only cases proven robust have a value."
    if status.size > _MAX_COLUMNS:
        caption += f" These are the first {_MAX_COLUMNS}; sweep.csv has them all."
    return Chart(measure.name, "The size of each asset (kW)", caption, figure)


def _labels(values: list[Any]) -> list[str]:
    """Long texts, such as paths, lose the words that they all start with."""
    texts = [common.spelt(value) for value in values]
    if len(texts) == 1 or max(map(len, texts)) <= _MAX_LABEL:
        return texts
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    shared = re.sub(r"[^\W_]*$", "", "".join(letters[0] for letters in alike))
    return [f"…{text.removeprefix(shared)}" if shared else text for text in texts]


def _key_axis(key: str, values: list[Any]) -> tuple[dict[str, Any], NDArray[Any], Ints]:
    """An axis for a key, where its values lie, and their order. Only numbers are to scale."""
    if all(type(value) in (int, float) and np.isfinite(value) for value in values):
        return plots.axis(key, zeroline=False), np.array(values), np.argsort(values)
    labels = plots.categories(_labels(values))
    return plots.category_axis(key, labels), np.array(labels), np.arange(len(values))


def _curve(keys: Keys, status: NDArray[np.str_], measure: _Measure) -> Chart:
    ((key, values),) = keys.items()
    x_axis, x, order = _key_axis(key, values)
    curve = plots.scatter(
        "Robust",
        x[order].tolist(),
        plots.listed(measure.values[order], 10),
        mode="markers" if "categoryarray" in x_axis else "lines+markers",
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
    y_axis = plots.axis(common.in_unit(measure.label, measure.unit), ticklabelstandoff=10)
    x_axis["ticklabelstandoff"] = 10
    frame = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    figure = plots.figure([curve, *others], x_axis, y_axis, yaxis2=frame)
    return _chart(measure, figure, bool(others))


def _map(keys: Keys, status: NDArray[np.str_], measure: _Measure) -> Chart:
    """The last key runs across, and each row is one choice of all the others."""
    *row_keys, column_key = keys
    choices = product(*(_labels(keys[key]) for key in row_keys))
    rows = plots.categories([" · ".join(choice) for choice in choices])
    columns = plots.categories(_labels(keys[column_key]))
    status, values = status.reshape(len(rows), -1), measure.values.reshape(len(rows), -1)
    cells = _cells(measure._replace(values=values), columns, rows)
    roomy = "text" in cells
    others = []
    for name, symbol in _SYMBOLS.items():
        if places := np.argwhere(status == name).tolist():
            x, y = [columns[j] for _, j in places], [rows[i] for i, _ in places]
            others.append(
                plots.marks(common.sentence(name), x, y, symbol, plots.RED, 11 if roomy else 5)
            )
    figure = plots.figure(
        [cells, *others],
        plots.category_axis(column_key, columns),
        plots.category_axis(" · ".join(row_keys), rows),
        min(max(100 + 24 * len(rows), 310), 900),
        plot_bgcolor=_NO_VALUE,
    )
    return _chart(measure, figure, bool(others))


def _cells(measure: _Measure, columns: list[str], rows: list[str]) -> plots.Trace:
    """With a figure in each, where there is room."""
    values = measure.values
    roomy = len(columns) <= _MAX_LABELLED_COLUMNS and len(rows) <= _MAX_MAP_ROWS
    cells = plots.heat_map(
        values,
        common.in_unit(measure.label, measure.unit),
        _LIGHT_TO_DARK,
        digits=10,
        x=columns,
        y=rows,
        # A scale for one value that is written out would only invent others.
        showscale=len(np.unique(values[np.isfinite(values)])) > (1 if roomy else 0),
        xgap=2 if len(columns) < 50 else 0,
        ygap=2 if len(rows) < 50 else 0,
        hovertemplate="%{y}, %{x}<br>" + plots.hover(measure.label, measure.unit, "z"),
    )
    if roomy:
        cells |= {"text": [list(map(_brief, row)) for row in values], "texttemplate": "%{text}"}
        cells["textfont"] = {"color": plots.INK, "size": 12}
    return cells


def _brief(value: float) -> str:
    if np.isnan(value):
        return ""
    return f"{value / 1e6:,.2f}M" if abs(value) >= 1e6 else number(value)


def _chart(measure: _Measure, figure: Figure, marked: bool) -> Chart:
    caption = "Only cases proven robust have a value; the others are marked." if marked else ""
    return Chart(measure.name, common.in_unit(measure.label, measure.unit), caption, figure)


def _effect(keys: Keys, index: int, cost: _Measure) -> Chart:
    """For a grid too large to map: the spread of the cost at each value of one key."""
    key, values = list(keys.items())[index]
    groups = np.moveaxis(cost.values, index, 0).reshape(len(values), -1)
    known = [group[np.isfinite(group)] for group in groups]
    low, middle, high = np.array(
        [np.quantile(group, [0, 0.5, 1]) if len(group) else [np.nan] * 3 for group in known]
    ).T
    labels = plots.categories(
        [
            f"{label} ({len(group)}/{groups.shape[1]})"
            for label, group in zip(_labels(values), known, strict=True)
        ]
    )
    spread = {"array": plots.listed(high - middle), "arrayminus": plots.listed(middle - low)}
    trace = plots.scatter(
        "Median, lowest and highest",
        labels,
        plots.listed(middle, 10),
        mode="markers",
        marker={"color": plots.BLUE, "size": 9},
        error_y={"type": "data", **spread},
        hovertemplate=plots.hover("Median", cost.unit),
    )
    y_axis = plots.axis(common.in_unit("Cost", cost.unit))
    figure = plots.figure([trace], plots.category_axis(key, labels), y_axis)
    caption = "Over all values of the other keys. In brackets: how many of those cases are robust."
    return Chart(f"cost_by_key_{index + 1}", f"Cost by {key}", caption, figure)
