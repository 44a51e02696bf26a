"""The pieces of the page's charts, as Plotly's JSON."""

from html import escape
from typing import Any, NamedTuple

import numpy as np

from fastucp.report.layers import Layer
from fastucp.report.text import printable

_PALE_BLUE = "rgba(43,108,176,0.2)"

Trace = dict[str, Any]


class Chart(NamedTuple):
    """A trace's `meta` says how several periods become one step: "mean" unless it is "min" or "max"."""

    title: str
    data: list[Trace]
    layout: dict[str, Any]
    over_time: bool = True


def plain_text(name: str) -> str:
    """Plotly reads tags and entities in every label."""
    return escape(printable(name), quote=False)


def _series(name: str, values: Any, digits: int) -> Trace:
    return {
        "name": plain_text(name),
        "y": (np.round(values, digits + 2) + 0.0).tolist(),
        "yhoverformat": f",.{digits}f",
    }


def bar(layer: Layer, digits: int = 1) -> Trace:
    marker: dict[str, Any] = {"color": layer.colour, "line": {"width": 0}}
    if layer.hatched:
        marker["pattern"] = {"shape": "/", "size": 6}
    return _series(layer.name, layer.values, digits) | {"type": "bar", "marker": marker}


def line(layer: Layer, digits: int = 1, **style: str) -> Trace:
    drawn = {"color": layer.colour, "width": 1.6, "shape": "hvh", **style}
    return _series(layer.name, layer.values, digits) | {"type": "scatter", "mode": "lines", "line": drawn}


def band(noun: str, low: Any, high: Any) -> list[Trace]:
    edge = {"type": "scatter", "mode": "lines", "line": {"color": _PALE_BLUE, "width": 1, "shape": "hvh"}}
    fill = {"fill": "tonexty", "fillcolor": _PALE_BLUE}
    return [
        _series(f"Lowest{noun}", low, 2) | edge | {"meta": "min"},
        _series(f"Highest{noun}", high, 2) | edge | fill | {"meta": "max"},
    ]


def y_axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"yaxis": {"title": {"text": title, "standoff": 12}, **settings}}
