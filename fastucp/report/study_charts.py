"""The charts of a study: price duration, day-ahead against real time, and runs side by side."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.comparison import Comparison
from fastucp.model.result import Result
from fastucp.report.layers import BLUE, LINE_COLOURS, Layer, label_text
from fastucp.report.traces import Chart, Trace, line, plain_text, y_axis

_MOST_POINTS = 1000
_USUAL = (2, 98)  # percentiles
_SPIKE = 3.0  # times the span of the usual prices


def price_duration(results: Mapping[str, Result]) -> Chart:
    traces = []
    every = {name: result.prices for name, result in results.items() if result.prices is not None}
    for (name, prices), colour in zip(every.items(), cycle(LINE_COLOURS)):
        falling = np.sort(prices)[::-1]
        ranks = np.unique(np.linspace(0, len(prices) - 1, _MOST_POINTS).round().astype(int))
        trace = line(Layer(label_text(name), np.append(falling[ranks], falling[-1]), colour), 2, shape="hv")
        traces.append(trace | {"x": np.append(ranks / len(prices), 1.0).round(5).tolist()})
    title, axis = without_spikes("Price duration", np.concatenate(list(every.values())))
    shares = {
        "title": {"text": "Share of the time at or over the price"},
        "tickformat": "~%",
        "hoverformat": ".1%",
    }
    return Chart(title, traces, axis | {"xaxis": shares}, over_time=False)


def without_spikes(title: str, prices: Floats) -> tuple[str, dict[str, Any]]:
    """A few hours of scarcity would flatten all the others, so the axis leaves them out at first."""
    low, high = np.percentile(prices, _USUAL).tolist()
    span = max(high - low, abs(high), 1.0)
    if np.ptp(prices) <= _SPIKE * span:
        return title, y_axis("Price per MWh")
    edges = [
        max(low - span, float(prices.min())) - span / 20,
        min(high + span, float(prices.max())) + span / 20,
    ]
    return f"{title} (the whole range is {prices.min():z,.0f} to {prices.max():z,.0f})", y_axis(
        "Price per MWh", range=edges
    )


def two_market_charts(real: Result) -> Iterator[Chart]:
    """Day-ahead against real time, for a simulation."""
    if (ahead := real.day_ahead) is None:
        return
    steps = real.case.periods // ahead.case.periods

    def pair(name: str, planned: Floats, happened: Floats, colour: str, digits: int = 1) -> list[Trace]:
        return [
            line(Layer(f"{name}, day-ahead", np.repeat(planned, steps), colour), digits, dash="dot"),
            line(Layer(f"{name}, real time", happened, colour), digits),
        ]

    traces = pair("Demand", ahead.case.demand, real.case.demand, "black")
    traces += pair("Units", ahead.output.sum(axis=0), real.output.sum(axis=0), LINE_COLOURS[1])
    if real.case.renewables:
        renewables = ahead.renewable_output.sum(axis=0), real.renewable_output.sum(axis=0)
        traces += pair("Renewables", *renewables, LINE_COLOURS[2])
    yield Chart(
        "Day-ahead against real time: power", traces, y_axis("MW", rangemode="tozero") | {"height": 360}
    )
    if ahead.prices is not None and real.prices is not None:
        title, axis = without_spikes(
            "Day-ahead against real time: prices", np.append(ahead.prices, real.prices)
        )
        yield Chart(title, pair("Price", ahead.prices, real.prices, BLUE, 2), axis)


def comparison_charts(comparison: Comparison) -> Iterator[Chart]:
    names = comparison.names
    energy = {
        key.removeprefix("energy: "): values
        for key, values in comparison.figures().items()
        if key.startswith("energy: ") and np.abs(values).max() > 1e-3
    }
    table = np.reshape(list(energy.values()), (-1, len(names))).T
    yield _bars("Energy by fuel", list(energy), names, table, "MWh")
    if len(names) > 1:
        title = f"Change in energy from {names[0]}"
        yield _bars(title, list(energy), names, table - table[0], "MWh", first=1)
    days = [summary.totals("day") for summary in comparison.summaries]
    if max(len(each.labels) for each in days) > 1:
        traces = [
            line(Layer(label_text(name), totals["cost"], colour), 0, shape="linear")
            | {"x": list(map(str, labels)), "mode": "lines+markers" if len(labels) <= 31 else "lines"}
            for name, (labels, totals), colour in zip(names, days, cycle(LINE_COLOURS))
        ]
        axis = {"xaxis": {"type": "category", "nticks": 12}}
        yield Chart("Cost by day", traces, y_axis("Cost") | axis, over_time=False)
    if any(result.prices is not None for result in comparison.results):
        yield price_duration(dict(zip(names, comparison.results, strict=True)))


def _bars(
    title: str, labels: list[str], names: list[str], table: Floats, measure: str, first: int = 0
) -> Chart:
    traces = [
        {
            "type": "bar",
            "name": plain_text(label_text(name)),
            "x": list(map(plain_text, labels)),
            "y": row.round(2).tolist(),
            "yhoverformat": ",.0f",
            "marker": {"color": colour},
        }
        for name, row, colour in zip(names, table, cycle(LINE_COLOURS))
    ]
    layout = y_axis(measure) | {"xaxis": {"type": "category"}, "barmode": "group", "bargap": 0.25}
    return Chart(title, traces[first:], layout, over_time=False)
