"""Plots of a schedule. Each takes a matplotlib `ax`, makes one if given none, and returns it."""

from typing import Any

import numpy as np

from fastucp.errors import InputError
from fastucp.model.case import series_table
from fastucp.model.result import Result
from fastucp.report.axes import Axes, TimeAxis, add_legend, axes_for, label_text, require_result

# Dark and light in turn, so that neighbours differ. Green is kept for renewables.
_BAND_COLOURS = (
    *("#27496d", "#8fb8de", "#6a4c93", "#c5b0d5", "#a63446"),
    *("#f4a6a0", "#d9730d", "#ffd08a", "#7f5539", "#c7c7c7"),
)
_MOST_NAMED_ROWS = 40
_MOST_ROWS = 250
_GREEN, _GREY, _BLUE, _RED = "#7fbf7b", "#555555", "#2b6cb0", "#c0392b"


def plot_dispatch(result: Result, ax: Axes = None) -> Axes:
    """Output stacked against demand, hardest-worked units lowest. A large fleet is grouped into bands."""
    case, time = require_result(result).case, TimeAxis(result.case)
    ax = axes_for(ax, time.title("Dispatch"), time.label, "MW")
    energy = result.output.sum(axis=1)
    load_factor = energy / np.maximum(series_table(case.units, "p_max", case.periods).sum(axis=1), 1e-9)
    order = [i for i in np.argsort(-load_factor, kind="stable").tolist() if energy[i] > 0]
    bands = np.array_split(order, min(len(order), len(_BAND_COLOURS))) if order else []
    layers = [(_band_name(result, band, load_factor), result.output[band].sum(axis=0)) for band in bands]
    colours = list(_BAND_COLOURS[: len(layers)])
    if case.renewables:
        layers.append(("Renewables", result.renewable_output.sum(axis=0)))
        colours.append(_GREEN)
    entries, base = [], np.zeros(len(time.edges) - 1)
    for (name, output), colour in zip(layers, colours, strict=True):
        top = base + time.mean(output)
        entries.append((time.band(ax, base, top, color=colour), name))
        base = top
    width = 1.2 if time.step == 1 else 0.6
    entries.append((time.line(ax, case.demand, color="black", linewidth=width), "Demand"))
    add_legend(ax, entries[::-1])
    ax.set_ylim(bottom=0)
    return time.fit(ax)


def _band_name(result: Result, band: Any, load_factor: Any) -> str:
    if len(band) <= 2:
        return label_text(*(result.case.units[i].name for i in band))
    low, high = (f"{load_factor[i]:.0%}" for i in (band[-1], band[0]))
    return f"{len(band):,} units, {low if low == high else f'{low} to {high}'} used"


def plot_commitment(result: Result, ax: Axes = None) -> Axes:
    """Which units are on when. A large fleet is sorted by time on; a long horizon shows the share on."""
    units, time = require_result(result).case.units, TimeAxis(result.case)
    named = len(units) <= _MOST_NAMED_ROWS
    ax = axes_for(ax, time.title("Commitment (dark is on)"), time.label, "" if named else "Units, by time on")
    on = result.commitment
    order = np.arange(len(units)) if named else np.lexsort((on.argmax(axis=1), -on.sum(axis=1)))
    # More rows than pixels would drop some units, so neighbours are averaged.
    rows = np.linspace(0, len(units), min(len(units), _MOST_ROWS) + 1).round().astype(int)
    shares = np.add.reduceat(time.mean(on[order]), rows[:-1]) / np.diff(rows)[:, None]
    ax.pcolormesh(time.edges, rows, shares, cmap="Blues", vmin=0, vmax=1.2, rasterized=True)
    ax.set_ylim(len(units), 0)
    ax.grid(False)
    if named:
        names = [label_text(unit.name) for unit in units]
        ax.set_yticks(order + 0.5, names, fontsize=min(9, 200 / len(units)), parse_math=False)
        ax.hlines(order, 0, time.edges[-1], color="white", linewidth=1)
    return time.fit(ax)


def plot_reserve(result: Result, ax: Axes = None) -> Axes:
    """The reserve held against the reserve required. A long horizon adds each step's least margin."""
    case, time = require_result(result).case, TimeAxis(result.case)
    ax = axes_for(ax, time.title("Reserve margin"), time.label, "MW")
    held = result.reserve.sum(axis=0)
    entries = [
        (time.line(ax, held, color=_BLUE, linewidth=1.4), "Held"),
        (time.band(ax, time.mean(case.reserve), time.mean(held), color=_BLUE, alpha=0.2), "Margin"),
        (time.line(ax, case.reserve, color=_RED, linestyle="-" if time.step > 1 else "--"), "Required"),
    ]
    if time.step > 1:  # a mean would hide the one period that runs short
        least = ax.stairs(time.least(held - case.reserve), time.edges, baseline=None, color="black")
        entries.append((least, "Least margin"))
    add_legend(ax, entries)
    ax.update_datalim([(0, 0)])
    ax.autoscale(axis="y")
    return time.fit(ax)


def plot_prices(result: Result, ax: Axes = None) -> Axes:
    """Each period's marginal price. A long horizon shows each step's mean and range."""
    prices, time = require_result(result).prices, TimeAxis(result.case)
    if prices is None:
        raise InputError("this result has no prices; fastucp.dispatch(case, result) gives one that has")
    ax = axes_for(ax, time.title("Marginal price", "mean and range"), time.label, "Price per MWh")
    if time.step > 1:
        time.band(ax, time.least(prices), -time.least(-prices), color=_BLUE, alpha=0.2)
    time.line(ax, prices, color=_BLUE)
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
        line = time.line(ax, np.sum(result.costs, axis=(0, 1)), **style)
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
        (line,) = ax.step(*zip(*steps, strict=True), where="post", color=_BLUE, marker=".")
    else:
        (line,) = ax.step(np.arange(1, len(best) + 1), best, where="post", color=_BLUE)
    entries = [(line, "Best so far")]
    if best is not None and result.total_cost < best[-1]:
        entries.append((ax.axhline(result.total_cost, color=_RED), "Final cost"))
    if result.lower_bound is not None:
        entries.append((ax.axhline(result.lower_bound, color=_GREY, linestyle="--"), "Lower bound"))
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
    (tours,) = ax.plot(ants, costs, ".", color=_BLUE, markersize=6 if len(costs) < 300 else 2, alpha=0.6)
    (best,) = ax.step(ants, result.best_costs, where="post", color=_RED)
    add_legend(ax, [(tours, "Tour"), (best, "Best so far")])
    ax.locator_params(axis="x", integer=True)
    return ax
