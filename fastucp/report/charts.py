"""The page's charts, as Plotly's JSON. page.js gives those that run over time their axis."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastucp.model.result import Progress, Result
from fastucp.report import layers
from fastucp.report.congestion import Constraint, constraints, loading
from fastucp.report.document import periods_a_step
from fastucp.report.findings import COST_NAMES, missing_reserve
from fastucp.report.layers import BAND_COLOURS, BLUE, GREY, LINE_COLOURS, RED, Layer, label_text
from fastucp.report.market_charts import market_charts, scenario_charts
from fastucp.report.study_charts import price_duration, two_market_charts, without_spikes
from fastucp.report.traces import Chart, Trace, band, bar, line, plain_text, y_axis

_MOST_IN_CASE_ORDER = 30
_MOST_NAMED_ROWS = 80
_MOST_ROWS = 250
_MOST_CELLS = 1_000_000
_MOST_POINTS = 3000
_COST_COLOURS = (
    BAND_COLOURS[0],
    *LINE_COLOURS[1:7],
    RED,
    "#ffd08a",
    "#f4a6a0",
    "#222222",
    "#d670ad",
    "#c5b0d5",
    "#6b7a8f",
)


def charts(result: Result) -> Iterator[Chart]:
    case = result.case
    if result.scenarios:
        yield from scenario_charts(result)
    yield _output(result)
    yield from two_market_charts(result)
    if result.prices is not None:
        yield _prices(result, result.prices)
        runs = {"Day-ahead": result.day_ahead, "Real time": result} if result.day_ahead else {"Price": result}
        yield price_duration(runs)
    if result.commitment.any():
        yield _commitment(result)
    if case.storage:
        levels = [line(layer, shape="linear") for layer in layers.largest_levels(result)]
        yield Chart("Storage levels", levels, y_axis("MWh at the period's end", rangemode="tozero"))
    if not result.scenarios and any(each.limit is not None for each in case.lines):
        yield _line_loading(result)
    if binding := constraints(result):
        yield _shadow_prices(binding)
    if case.links:
        yield _link_flows(result)
    if case.reserve.any() or case.reserve_zones:
        yield _reserve(result)
    yield from market_charts(result)
    yield _costs(result)
    if result.history:
        yield _convergence(result)
    if result.ant_costs is not None:
        yield _ant_costs(result)


def _output(result: Result) -> Chart:
    stack = [*layers.layers_below(result), *layers.layers_above(result)]
    demand = line(Layer("Demand", result.case.demand, "black"))
    return Chart("Output", [*map(bar, stack), demand], y_axis("MW") | {"height": 440})


def _commitment(result: Result) -> Chart:
    case = result.case
    room = min(_MOST_ROWS, max(_MOST_CELLS * periods_a_step(case) // case.periods, 10))
    ran: Any = result.commitment.any(axis=1)
    order = np.arange(len(ran)) if ran.sum() <= _MOST_IN_CASE_ORDER else layers.units_by_time_on(result)
    order = order[ran[order]]
    labelled = len(order) <= min(_MOST_NAMED_ROWS, room)
    idle = f", without the {len(ran) - len(order):,} that never ran" * (len(order) < len(ran))
    title = f"Commitment (dark is on){idle}"
    edges, shares = layers.share_on(result.commitment[order], room)
    firsts = [case.units[order[edge]].name for edge in edges[:-1]]
    names = [
        name if count == 1 else f"{name} and {count - 1:,} more"
        for name, count in zip(firsts, np.diff(edges), strict=True)
    ]
    # Whole numbers keep a year's page small.
    trace = _heatmap(names, np.round(100 * shares).astype(int), "on") | {
        "colorscale": [[0, "#f2f5f9"], [1, "#27496d"]],
        "showscale": False,
    }
    if labelled:
        return Chart(title, [trace | {"ygap": 1}], _named_rows(names))
    axis = {"type": "category", "autorange": "reversed", "showticklabels": False}
    return Chart(title, [trace], y_axis("Units, by time on", **axis))


def _prices(result: Result, mean: Any) -> Chart:
    buses = result.case.buses
    by_bus: Any = result.bus_prices
    if len(buses) < 2 or by_bus is None:
        traces = [*band("", mean, mean), line(Layer("Price", mean, BLUE), 2)]
        for edge in traces[:2]:  # the range shows only where a step is several periods
            edge["meta"] += " of several"
        title, axis = without_spikes("Prices", mean)
        return Chart(title, traces, axis)
    traces = band(" bus", by_bus.min(axis=0), by_bus.max(axis=0))
    if len(buses) <= len(LINE_COLOURS):
        for bus, prices, colour in zip(buses, by_bus, LINE_COLOURS, strict=False):
            traces.append(line(Layer(label_text(bus.name), prices, colour), 2))
    traces.append(line(Layer("Mean, by demand", mean, "black"), 2))
    edges = np.append(by_bus.min(axis=0), by_bus.max(axis=0))
    title, axis = without_spikes("Prices, with their spread over buses", edges)
    return Chart(title, traces, axis)


def _line_loading(result: Result) -> Chart:
    load = loading(result)
    lines = result.case.lines
    rows = [row for row in load.most_congested_first if lines[row].limit is not None][:15]
    names = [lines[row].name for row in rows]
    trace = _heatmap(names, np.round(100 * load.share[rows], 1), "of its limit") | {
        "colorscale": [[0, "#f2f5f9"], [0.6, "#ffe3b3"], [0.99, "#e8923c"], [1, "#a63446"]],
        "colorbar": {"ticksuffix": "%", "thickness": 12, "outlinewidth": 0},
        "ygap": 1,
        "meta": "max",
    }
    return Chart("The most congested lines, by flow over normal limit", [trace], _named_rows(names))


def _shadow_prices(every: list[Constraint]) -> Chart:
    bars = []
    for each, colour in zip(every, BAND_COLOURS[:-1], strict=False):
        name = label_text(each.line) + (
            f", losing {label_text(each.contingency)}" if each.contingency else ""
        )
        bars.append(bar(Layer(name, each.shadow_price, colour), 2))
    if rest := every[len(bars) :]:
        total = np.sum([each.shadow_price for each in rest], axis=0)
        bars.append(bar(Layer(f"{len(rest):,} other limits", total, BAND_COLOURS[-1]), 2))
    return Chart("Shadow prices, or what one more MW of limit would save", bars, y_axis("Price per MWh"))


def _link_flows(result: Result) -> Chart:
    rows = np.argsort(-np.abs(result.link_flow).sum(axis=1), kind="stable")
    flows = [
        line(Layer(label_text(result.case.links[row].name), result.link_flow[row], colour))
        for row, colour in zip(rows, LINE_COLOURS, strict=False)
    ]
    return Chart(
        "Link flows" if len(flows) == len(rows) else "The busiest links",
        flows,
        y_axis("MW", rangemode="tozero"),
    )


def _reserve(result: Result) -> Chart:
    traces = [
        line(Layer("Required", result.case.reserve, "black"), dash="dot"),
        line(Layer("Held", result.reserve.sum(axis=0), BLUE)),
    ]
    if missing_reserve(result):
        missing = result.reserve_shortfall + result.zone_shortfall.sum(axis=0)
        traces.append(bar(Layer("Missing, at worst", missing, RED)) | {"meta": "max"})
    return Chart("Reserve", traces, y_axis("MW", rangemode="tozero"))


def _costs(result: Result) -> Chart:
    colours = dict(zip(COST_NAMES, _COST_COLOURS, strict=True))
    bars = [
        bar(Layer(COST_NAMES[kind], costs, colours[kind]), 2)
        for kind, costs in result.costs_by_kind.items()
        if costs.any() or kind == "running"
    ]
    return Chart("Costs by kind", bars, y_axis("Cost of a period"))


def _convergence(result: Result) -> Chart:
    steps = [*result.history, Progress("end", result.seconds, result.total_cost, result.lower_bound)]
    steps = [*steps[: -1 : 1 + len(steps) // _MOST_POINTS], steps[-1]]
    shared = {"type": "scatter", "mode": "lines+markers", "x": [step.seconds for step in steps]}

    def trace(name: str, values: list[float | None], colour: str, layout: str = ",.2f") -> Trace:
        style = {"line": {"color": colour, "shape": "hv"}, "marker": {"size": 5}}
        return shared | style | {"name": name, "y": values, "yhoverformat": layout}

    traces = [trace("Best cost", [step.cost for step in steps], BLUE)]
    layout: dict[str, Any] = y_axis("Cost") | {"xaxis": {"title": {"text": "Seconds"}, "rangemode": "tozero"}}
    if result.gap is None:
        return Chart("The cost as it fell", traces, layout, over_time=False)
    traces.append(trace("Lower bound", [step.lower_bound for step in steps], GREY))
    traces.append(trace("Gap", [step.gap for step in steps], LINE_COLOURS[1], ".4%") | {"yaxis": "y2"})
    layout["yaxis"]["domain"] = [0.5, 1]
    layout["yaxis2"] = {
        "title": {"text": "Gap"},
        "domain": [0, 0.42],
        "tickformat": "~%",
        "rangemode": "tozero",
    }
    layout["xaxis"]["anchor"] = "y2"
    return Chart("The gap as it closed", traces, layout | {"height": 420}, over_time=False)


def _ant_costs(result: Result) -> Chart:
    costs: Any = result.ant_costs
    ants = np.flatnonzero(np.isfinite(costs))
    ants = ants[:: 1 + len(ants) // _MOST_POINTS]
    shared = {"type": "scatter", "x": (ants + 1).tolist(), "yhoverformat": ",.2f"}
    best = np.minimum.accumulate(costs)[ants]
    traces = [
        shared | {"name": "Tour", "y": costs[ants].tolist(), "mode": "markers", "marker": {"color": BLUE}},
        shared
        | {"name": "Best so far", "y": best.tolist(), "mode": "lines", "line": {"color": RED, "shape": "hv"}},
    ]
    layout = y_axis("Cost") | {"xaxis": {"title": {"text": "Ant"}}}
    return Chart("Each ant's tour", traces, layout, over_time=False)


def _heatmap(names: list[str], percentages: Any, meaning: str) -> Trace:
    return {
        "type": "heatmap",
        "y": list(map(plain_text, names)),
        "z": percentages.tolist(),
        "zmin": 0,
        "zmax": 100,
        "hovertemplate": f"%{{y}}<br>%{{x}}: %{{z:.0f}}% {meaning}<extra></extra>",
    }


def _named_rows(names: list[str]) -> dict[str, Any]:
    axis = {
        "type": "category",
        "autorange": "reversed",
        "tickvals": list(range(len(names))),
        "ticktext": [plain_text(label_text(name)) for name in names],
        "tickfont": {"size": 11 if len(names) <= 30 else 9},
    }
    row_height = min(max(480 // len(names), 11), 24)
    return {"yaxis": axis, "height": 90 + max(len(names) * row_height, 80)}
