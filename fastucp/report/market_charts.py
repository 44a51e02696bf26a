"""The page's charts of reserve products, commodities, rules and scenarios."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from fastucp.model.accounts import MW_TOLERANCE
from fastucp.model.result import Result
from fastucp.model.standings import Standing, reserve_standings, standings
from fastucp.report.futures import scenario_figures
from fastucp.report.layers import BAND_COLOURS, BLUE, LINE_COLOURS, RED, Layer, label_text
from fastucp.report.traces import Chart, Trace, band, bar, line, plain_text, y_axis

_MOST_CHARTS_OF_A_KIND = 6


def market_charts(result: Result) -> Iterator[Chart]:
    every = standings(result)
    if products := [each for each in every if each.kind == "product"]:
        yield _products(products)
    if priced := [
        each for each in products + reserve_standings(result) if np.nan_to_num(each.series.price).any()
    ]:
        prices = [
            line(Layer(label_text(each.name), each.series.price, c), 2)
            for each, c in zip(priced, cycle(LINE_COLOURS))
        ]
        yield Chart("Reserve prices", prices, y_axis("Price per MW and hour", rangemode="tozero"))
    for name in _telling_commodities(result)[:_MOST_CHARTS_OF_A_KIND]:
        yield _commodity(result, name)
    for kind in ("constraint", "budget"):
        rules = sorted((each for each in every if each.kind == kind), key=_worth, reverse=True)
        yield from map(_rule, rules[:_MOST_CHARTS_OF_A_KIND])


def scenario_charts(result: Result) -> Iterator[Chart]:
    figures = scenario_figures(result)
    order = np.argsort(figures["total_cost"], kind="stable")
    sheds = figures.get("shed_mwh", np.zeros(len(order)))[order] > MW_TOLERANCE
    names = np.array([plain_text(name) for name in result.scenarios], object)[order].tolist()
    costs = figures["total_cost"][order].round(2)
    shared = {"type": "bar", "x": names, "yhoverformat": ",.2f"}
    traces: list[Trace] = [
        shared
        | {"name": name, "y": np.where(rows, costs, np.array(None)).tolist(), "marker": {"color": colour}}
        for name, rows, colour in (("Serves all demand", ~sheds, BLUE), ("Sheds load", sheds, RED))
        if rows.any()
    ]
    mean = {
        "name": "Expected cost",
        "y": [result.total_cost] * len(names),
        "line": {"color": "black", "dash": "dot"},
    }
    traces.append(shared | mean | {"type": "scatter", "mode": "lines"})
    axis = {"type": "category", "categoryorder": "array", "categoryarray": names}
    yield Chart(
        "The cost of each scenario", traces, y_axis("Cost") | {"xaxis": axis, "bargap": 0.1}, over_time=False
    )

    thermal = np.array([own.output.sum(axis=0) for own in result.scenarios.values()])
    spread = [
        *band(" scenario", thermal.min(axis=0), thermal.max(axis=0)),
        line(Layer("Mean", result.output.sum(axis=0), BLUE)),
    ]
    yield Chart("The units' output, with its spread over scenarios", spread, y_axis("MW"))


def _products(products: list[Standing]) -> Chart:
    traces = []
    for each, colour in zip(products, cycle(LINE_COLOURS)):
        name = label_text(each.name)
        traces.append(
            line(Layer(f"{name}, required", each.series.min, colour), dash="dot") | {"showlegend": False}
        )
        traces.append(line(Layer(name, each.series.used, colour)))
    return Chart("Reserve products, held against required (dotted)", traces, y_axis("MW", rangemode="tozero"))


def _telling_commodities(result: Result) -> list[str]:
    """CO2 and those that are priced or limited, if there are any. The tables have the others."""
    case = result.case
    used = [name for name, by_unit in result.commodities.items() if any(map(np.any, by_unit.values()))]
    limited = {quantity for rule in (*case.constraints, *case.budgets) for quantity in rule.terms}
    return [name for name in used if name in (*limited, *case.commodity_prices, "CO2")] or used


def _commodity(result: Result, name: str) -> Chart:
    """By fuel if the units have one, or else by unit."""
    fuels = {unit.name: unit.fuel or unit.name for unit in result.case.units}
    sums: dict[str, np.ndarray] = {}
    for unit, amounts in result.commodities[name].items():
        sums[fuels[unit]] = sums.get(fuels[unit], 0.0) + amounts
    largest = sorted((key for key in sums if sums[key].any()), key=lambda key: -np.abs(sums[key]).sum())
    bars = [
        bar(Layer(label_text(key), sums[key], c)) for key, c in zip(largest, BAND_COLOURS[:-1], strict=False)
    ]
    if rest := largest[len(bars) :]:
        bars.append(
            bar(Layer(f"{len(rest):,} others", np.sum([sums[key] for key in rest], axis=0), BAND_COLOURS[-1]))
        )
    return Chart(f"Amounts of {label_text(name)}", bars, y_axis("Amount in a period"))


def _worth(rule: Standing) -> float:
    return float(np.nansum(np.abs(rule.series.price)))


def _rule(rule: Standing) -> Chart:
    used, low, high, price, _, _ = rule.series
    is_budget = rule.kind == "budget"
    traces = [line(Layer("Used so far" if is_budget else "Value", used, BLUE))]
    for name, limit, colour in (("Minimum", low, "black"), ("Maximum", high, RED)):
        if not np.isnan(limit).any():
            traces.append(line(Layer(name, limit, colour), dash="dot"))
    layout = y_axis("Sum over the span" if is_budget else "Value", rangemode="tozero")
    if _worth(rule):
        traces.append(line(Layer("Shadow price", price, LINE_COLOURS[1]), 2) | {"yaxis": "y2"})
        layout["yaxis"]["domain"] = [0.34, 1]
        layout |= {
            "yaxis2": {"title": {"text": "Price"}, "domain": [0, 0.28], "rangemode": "tozero"},
            "xaxis": {"anchor": "y2"},
            "height": 380,
        }
    return Chart(f"{rule.kind.capitalize()}: {label_text(rule.name)}", traces, layout)
