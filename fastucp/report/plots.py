"""Plots of a schedule. Each takes a matplotlib `ax`, makes one if given none, and returns it."""

from itertools import cycle

import numpy as np

from fastucp.errors import InputError
from fastucp.model.result import Result
from fastucp.model.standings import Standing, reserve_standings, standings
from fastucp.report import layers
from fastucp.report.axes import Axes, TimeAxis, add_legend, axes_for, require_result
from fastucp.report.findings import missing_reserve
from fastucp.report.fonts import font_families
from fastucp.report.layers import BLUE, GREY, LINE_COLOURS, RED, Layer, label_text

_MOST_NAMED_ROWS = 40
_MOST_ROWS = 250


def plot_dispatch(result: Result, ax: Axes = None) -> Axes:
    """Output stacked against demand: by fuel, or else by unit or band of units. Charging is below zero."""
    result = require_result(result)
    time = TimeAxis(result.case)
    ax = axes_for(ax, time.title("Dispatch"), time.label, "MW")
    below = _stack(ax, time, layers.layers_below(result))
    above = _stack(ax, time, layers.layers_above(result))
    demand = time.line(ax, result.case.demand, color="black", linewidth=1.2 if time.step == 1 else 0.6)
    add_legend(ax, [(demand, "Demand"), *above[::-1], *below])
    ax.set_ylim(bottom=None if below else 0)
    return time.fit(ax)


def _stack(ax: Axes, time: TimeAxis, stack: list[Layer]) -> list[tuple[object, str]]:
    entries: list[tuple[object, str]] = []
    base = np.zeros(len(time.edges) - 1)
    for layer in stack:
        top = base + time.mean(layer.values)
        hatching = {"facecolor": "none", "edgecolor": layer.colour, "hatch": "////"}
        style = hatching if layer.hatched else {"color": layer.colour}
        entries.append((time.band(ax, base, top, **style), layer.name))
        base = top
    return entries


def plot_storage(result: Result, ax: Axes = None) -> Axes:
    """Each store's level at the end of each period; past eight, the largest and the rest together."""
    time = TimeAxis(require_result(result).case)
    if not result.case.storage:
        raise InputError("this result's case has no storage")
    ax = axes_for(ax, time.title("Storage levels"), time.label, "MWh")
    entries = []
    for layer in layers.largest_levels(result):
        (line,) = ax.plot(
            time.edges[1:], time.mean(layer.values), color=layer.colour, marker=".", markersize=3
        )
        entries.append((line, layer.name))
    add_legend(ax, entries)
    ax.set_ylim(bottom=0)
    return time.fit(ax)


def plot_commitment(result: Result, ax: Axes = None) -> Axes:
    """Which units are on when. A large fleet is sorted by time on; a long horizon shows the share on."""
    result = require_result(result)
    units, time = result.case.units, TimeAxis(result.case)
    named = len(units) <= _MOST_NAMED_ROWS
    ax = axes_for(ax, time.title("Commitment (dark is on)"), time.label, "" if named else "Units, by time on")
    order = np.arange(len(units)) if named else layers.units_by_time_on(result)
    rows, shares = layers.share_on(time.mean(result.commitment[order]), _MOST_ROWS)
    ax.pcolormesh(time.edges, rows, shares, cmap="Blues", vmin=0, vmax=1.2, rasterized=True)
    ax.set_ylim(len(units), 0)
    ax.grid(False)
    if named:
        names = [label_text(unit.name) for unit in units]
        font = {"fontsize": min(9, 200 / len(units)), "fontfamily": font_families(names)}
        ax.set_yticks(order + 0.5, names, parse_math=False, **font)
        ax.hlines(order, time.edges[0], time.edges[-1], color="white", linewidth=1)
    return time.fit(ax)


def plot_reserve(result: Result, ax: Axes = None) -> Axes:
    """The reserve held against the reserve required. A long horizon adds each step's least margin.

    A case with reserve products gets a line for each.
    """
    result = require_result(result)
    case, time = result.case, TimeAxis(result.case)
    if case.reserve_products:
        return _plot_products(result, time, ax)
    ax = axes_for(ax, time.title("Reserve margin"), time.label, "MW")
    held = result.reserve.sum(axis=0)
    entries = [
        (time.line(ax, held, color=BLUE, linewidth=1.4), "Held"),
        (
            time.band(ax, time.mean(np.minimum(case.reserve, held)), time.mean(held), color=BLUE, alpha=0.2),
            "Margin",
        ),
        (time.line(ax, case.reserve, color=RED, linestyle="-" if time.step > 1 else "--"), "Required"),
    ]
    if time.step > 1:  # a mean would hide the one period that runs short
        least = ax.stairs(time.least(held - case.reserve), time.edges, baseline=None, color="black")
        entries.append((least, "Least margin"))
    if missing_reserve(result):
        worst = -time.least(-result.reserve_shortfall - result.zone_shortfall.sum(axis=0))
        entries.append((time.band(ax, 0, worst, color=RED), "Missing, at worst"))
    add_legend(ax, entries)
    ax.update_datalim([(time.edges[0], 0)])
    ax.autoscale(axis="y")
    return time.fit(ax)


def _plot_products(result: Result, time: TimeAxis, ax: Axes) -> Axes:
    ax = axes_for(ax, time.title("Reserves held, against required (dotted)"), time.label, "MW")
    entries = []
    for each, colour in zip(_reserves(result), cycle(LINE_COLOURS)):
        time.line(ax, each.series.min, color=colour, linestyle=":", linewidth=2)
        entries.append((time.line(ax, each.series.used, color=colour), label_text(each.name)))
    add_legend(ax, entries)
    ax.set_ylim(bottom=0)
    return time.fit(ax)


def _reserves(result: Result) -> list[Standing]:
    return [each for each in standings(result) if each.kind == "product"] + reserve_standings(result)


def plot_prices(result: Result, ax: Axes = None) -> Axes:
    """Each period's marginal price, with its range over buses and, on a long horizon, over each step.

    Reserve products add a line each.
    """
    prices, time = require_result(result).prices, TimeAxis(result.case)
    if prices is None:
        raise InputError("this result has no prices; fastucp.dispatch(case, result) gives one that has")
    ax = axes_for(ax, time.title("Marginal price", "mean and range"), time.label, "Price per MWh")
    by_bus = prices[None] if result.bus_prices is None else result.bus_prices
    if time.step > 1 or len(by_bus) > 1:
        spread = time.band(
            ax, time.least(by_bus.min(axis=0)), -time.least(-by_bus.max(axis=0)), color=BLUE, alpha=0.2
        )
    mean = time.line(ax, prices, color=BLUE)
    entries = (
        [(mean, "Mean, by demand"), (spread, "Range over buses")] if len(by_bus) > 1 else [(mean, "Energy")]
    )
    for (name, price), colour in zip(result.product_prices.items(), cycle(LINE_COLOURS[1:])):
        entries.append((time.line(ax, price, color=colour, linestyle="--"), label_text(name)))
    if len(entries) > 1:
        add_legend(ax, entries)
    return time.fit(ax)


def plot_hourly_costs(*results: Result, ax: Axes = None) -> Axes:
    """Each period's cost, starts and stops included, for one result or several (the paper's Figure 6)."""
    if not results:
        raise InputError("plot_hourly_costs needs at least one result")
    time = TimeAxis(require_result(results[0]).case)
    if any(require_result(result).case.periods != results[0].case.periods for result in results):
        raise InputError("the results must have the same number of periods")
    ax = axes_for(ax, time.title("Cost by period"), time.label, "Cost")
    entries = []
    for number, result in enumerate(results):
        style = {"color": f"C{number}", "linewidth": 1.6, "linestyle": ("-", "--", ":")[number % 3]}
        line = time.line(ax, sum(result.costs_by_kind.values()), **style)
        entries.append((line, f"{label_text(result.method)}: {result.total_cost:,.2f}"))
    add_legend(ax, entries)
    return time.fit(ax)


def plot_convergence(result: Result, ax: Axes = None) -> Axes:
    """The best cost so far: by ant for `acs` (the paper's Figure 4), else by time."""
    best, history = require_result(result).best_costs, result.history
    if best is None and not history:
        raise InputError("this result has no history to plot")
    ax = axes_for(ax, "Convergence", "Seconds" if best is None else "Ant", "Cost")
    if best is None:
        steps = [*((step.seconds, step.cost) for step in history), (result.seconds, result.total_cost)]
        (line,) = ax.step(*zip(*steps, strict=True), where="post", color=BLUE, marker=".")
    else:
        (line,) = ax.step(np.arange(1, len(best) + 1), best, where="post", color=BLUE)
    entries = [(line, "Best so far")]
    if best is not None and result.total_cost < best[-1]:
        entries.append((ax.axhline(result.total_cost, color=RED), "Final cost"))
    if result.lower_bound is not None:
        entries.append((ax.axhline(result.lower_bound, color=GREY, linestyle="--"), "Lower bound"))
    add_legend(ax, entries)
    # A level line inside the old limits doesn't rescale the axis, which would hide a narrow gap.
    ax.autoscale(axis="y")
    ax.set_xlim(0, 1.03 * line.get_xdata()[-1] or None)
    ax.locator_params(axis="x", integer=best is not None)
    return ax


def plot_ant_costs(result: Result, ax: Axes = None) -> Axes:
    """The cost of each ant's tour (the paper's Figure 5). An ant that met a dead end leaves a gap."""
    costs = require_result(result).ant_costs
    if costs is None:
        raise InputError("this result has no ants; solve with method 'acs'")
    ax = axes_for(ax, "Each ant's tour", "Ant", "Cost")
    ants = np.arange(1, len(costs) + 1)
    (tours,) = ax.plot(ants, costs, ".", color=BLUE, markersize=6 if len(costs) < 300 else 2, alpha=0.6)
    (best,) = ax.step(ants, result.best_costs, where="post", color=RED)
    add_legend(ax, [(tours, "Tour"), (best, "Best so far")])
    ax.locator_params(axis="x", integer=True)
    return ax
