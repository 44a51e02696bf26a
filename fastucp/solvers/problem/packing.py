"""Case → Fleet: hours become periods, and every cost curve becomes segments."""

from collections.abc import Sequence
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Ints, Records
from fastucp.kernels.fleet import EPSILON, PERIOD, SEGMENT, UNIT, Fleet
from fastucp.model.case import Case, series_table
from fastucp.model.market_arrays import commodity_costs
from fastucp.model.unit import Pairs, Unit

_HOURS_SLACK = 1e-9
_NUMBERS = (
    "cost_quadratic",
    "ramp_up",
    "ramp_down",
    "startup_limit",
    "shutdown_limit",
    "min_up",
    "min_down",
    "shutdown_cost",
    "shutdown_cost_per_mw",
    "initial_hours",
    "initial_output",
)


class UnitCosts(NamedTuple):
    """Costs that may change by period, commodity prices included.

    Each is what the fleet holds for every period, and then (units, periods) of what each period adds.
    """

    linear: tuple[Floats, Floats]
    fixed: tuple[Floats, Floats]
    start: tuple[Floats, Floats]


def unit_costs(case: Case) -> UnitCosts:
    if not case.commodity_prices:
        no_start = np.zeros(len(case.units)), np.zeros((len(case.units), case.periods))
        return UnitCosts(_split_series(case, "cost_linear"), _split_series(case, "cost_fixed"), no_start)
    per_mwh, per_hour, per_start = commodity_costs(case)
    cheapest = per_start.min(axis=1)
    return UnitCosts(
        _about_the_mean(series_table(case.units, "cost_linear", case.periods) + per_mwh),
        _about_the_mean(series_table(case.units, "cost_fixed", case.periods) + per_hour),
        (cheapest, per_start - cheapest[:, None]),
    )


def pack(case: Case, costs: UnitCosts | None = None) -> Fleet:
    costs = costs or unit_costs(case)
    step, periods = case.period_hours, case.periods
    table = np.array(list(map(attrgetter(*_NUMBERS), case.units)), dtype=np.float64)
    given = dict(zip(_NUMBERS, table.T, strict=True))  # NaN where absent
    least = series_table(case.units, "p_min", periods)
    most = series_table(case.units, "p_max", periods)
    p_min = given["p_min"] = least.min(axis=1)
    first_p_min = least[:, 0].copy()
    in_service = most >= least
    np.copyto(least, p_min[:, None], where=~in_service)
    p_max = np.maximum(most, least)
    given["cost_linear"], given["cost_fixed"] = costs.linear[0], costs.fixed[0]
    capacity = p_max.max(axis=1)

    units = np.zeros(len(case.units), UNIT)
    for key in ("p_min", "shutdown_cost", "shutdown_cost_per_mw"):
        units[key] = given[key]
    units["initially_on"] = given["initial_hours"] > 0
    units["initial_output_binds"] = units["initially_on"] & ~np.isnan(given["initial_output"])
    units["initial_output"] = np.where(units["initial_output_binds"], given["initial_output"], first_p_min)
    highest = np.maximum(capacity, units["initial_output"])
    for key in ("ramp_up", "ramp_down"):
        units[key] = np.fmin(given[key] * step, highest)
    for key in ("startup_limit", "shutdown_limit"):
        limit = np.fmin(given[key], highest)
        units[key] = np.where(np.abs(limit - p_min) <= EPSILON, p_min, limit)
    units["ramps_bind"] = np.minimum(units["ramp_up"], units["ramp_down"]) < capacity - p_min
    for key in ("min_up", "min_down"):
        units[key] = np.maximum(_whole_periods(given[key], step, periods), 1)

    hours_held = np.abs(np.where(np.isnan(given["initial_hours"]), np.inf, given["initial_hours"]))
    hours_owed = np.where(units["initially_on"], given["min_up"], given["min_down"]) - hours_held
    may_run, may_rest = _allowed_states(case, units, _whole_periods(hours_owed, step, periods))
    may_run &= in_service
    segments = _pack_running_costs(case, units, given, capacity)
    restart_cost, first_start_cost = _pack_start_costs(case, units, hours_held)
    for table in (restart_cost, first_start_cost) if costs.start[0].any() else ():
        table += costs.start[0][:, None]
    return Fleet(
        units,
        segments,
        _pack_periods(case),
        least,
        p_max,
        may_run,
        may_rest,
        restart_cost,
        first_start_cost,
        case.reserve_rule == "ramp_limited",
    )


def _split_series(case: Case, key: str) -> tuple[Floats, Floats]:
    values = list(map(attrgetter(key), case.units))
    if tuple not in map(type, values):
        return np.array(values), np.zeros((len(values), case.periods))
    return _about_the_mean(series_table(case.units, key, case.periods))


def _about_the_mean(table: Floats) -> tuple[Floats, Floats]:
    mean = np.where(np.ptp(table, axis=1) > 0, table.mean(axis=1), table[:, 0])
    return mean, table - mean[:, None]


def _whole_periods(hours: Floats, step: float, most: int) -> Ints:
    return np.minimum(np.maximum(np.ceil((hours - _HOURS_SLACK) / step), 0), most).astype(np.int64)


def _pack_periods(case: Case) -> Records:
    periods = np.zeros(case.periods, PERIOD)
    periods["demand"], periods["reserve"] = case.demand, case.reserve
    if case.renewables:
        periods["renewable_min"] = series_table(case.renewables, "p_min", case.periods).sum(axis=0)
        periods["renewable_max"] = series_table(case.renewables, "p_max", case.periods).sum(axis=0)
    return periods


def _allowed_states(case: Case, units: Records, locked_periods: Ints) -> tuple[Flags, Flags]:
    column, period = units[:, None], np.arange(case.periods)
    status = series_table(case.units, "status", case.periods)
    on, locked = column["initially_on"], period < locked_periods[:, None]
    cannot_start = column["startup_limit"] < column["p_min"]
    lowest_before = column["initial_output"] - period * column["ramp_down"]
    lowest_before[:, 1:] = np.maximum(lowest_before[:, 1:], column["p_min"])
    too_high_to_stop = column["initial_output_binds"] & (lowest_before > column["shutdown_limit"] + EPSILON)
    still_running = np.logical_and.accumulate(on & (locked | too_high_to_stop), axis=1)
    return (status != 0) & (on | ~(locked | cannot_start)), (status != 1) & ~still_running


def _pack_running_costs(case: Case, units: Records, given: dict[str, Floats], capacity: Floats) -> Records:
    p_min, quadratic, linear = given["p_min"], given["cost_quadratic"], given["cost_linear"]
    base_cost = (quadratic * p_min + linear) * p_min + given["cost_fixed"]
    smooth = np.column_stack([p_min, capacity - p_min, linear + 2 * quadratic * p_min])
    counts = np.ones(len(units), np.int64)
    piecewise = [i for i, unit in enumerate(case.units) if unit.cost_points]
    pieces = []
    for i in piecewise:
        on_curve, own = _upper_envelope(case.units[i].cost_points, float(p_min[i]), float(capacity[i]))
        base_cost[i] += on_curve
        counts[i] = len(own)
        pieces += own
    rows = np.repeat(smooth, counts, axis=0)
    if piecewise:
        is_piecewise = np.zeros(len(units), np.bool_)
        is_piecewise[piecewise] = True
        chosen = np.repeat(is_piecewise, counts)
        rows[chosen] = pieces
        rows[chosen, 2] += np.repeat(linear, counts)[chosen]
    rows[:, 2] *= case.period_hours
    units["base_cost"] = base_cost * case.period_hours
    units["quadratic"] = quadratic * case.period_hours
    units["end_segment"] = np.cumsum(counts)
    units["first_segment"] = units["end_segment"] - counts
    return rows.view(SEGMENT).ravel()


def _upper_envelope(points: Pairs, low: float, high: float) -> tuple[float, list[tuple[float, float, float]]]:
    """The cost at `low`, and (start, width, slope) up to `high`, of the highest line through two neighbours.

    That is the model's cost even where rounding has left the points a hair short of convex.
    """
    lines = []  # (slope, cost at low)
    for (mw, cost), (next_mw, next_cost) in pairwise(points):
        if next_mw > mw:
            slope = (next_cost - cost) / (next_mw - mw)
            lines.append((slope, cost + slope * (low - mw)))
    hull: list[tuple[float, float, float]] = []  # (start, slope, cost at low)
    for slope, cost in sorted(lines) or [(0.0, points[0][1])]:
        start = low
        while hull:
            last_start, last_slope, last_cost = hull[-1]
            start = low + (last_cost - cost) / (slope - last_slope) if slope > last_slope else low
            if start > last_start:
                break
            hull.pop()
            start = low
        if start < high or not hull:
            hull.append((start, slope, cost))
    ends = [start for start, _, _ in hull[1:]] + [high]
    return hull[0][2], [
        (start, end - start, slope) for (start, slope, _), end in zip(hull, ends, strict=True)
    ]


def _pack_start_costs(case: Case, units: Records, hours_held: Floats) -> tuple[Floats, Floats]:
    elapsed = np.arange(case.periods + 1) * case.period_hours
    hours_off = np.empty((len(units), 2 * case.periods + 1))
    hours_off[:, : case.periods + 1] = elapsed
    hours_off[:, case.periods + 1 :] = hours_held[:, None] + elapsed[:-1]
    costs = _start_costs(case.units, hours_off)
    costs[units["startup_limit"] < units["p_min"]] = np.inf
    restart = costs[:, : case.periods + 1]
    units["cold_after"] = np.maximum((restart < restart[:, -1:]).sum(axis=1), 1)
    return restart[:, : units["cold_after"].max() + 1].copy(), costs[:, case.periods + 1 :].copy()


def _start_costs(units: Sequence[Unit], hours_off: Floats) -> Floats:
    rules = [unit.startup_cost for unit in units]
    costs = np.empty_like(hours_off)
    costs[:] = np.array([r if type(r) is float else r[0][1] if type(r) is tuple else 0.0 for r in rules])[
        :, None
    ]
    rows, tier = [i for i, rule in enumerate(rules) if type(rule) is tuple], 1
    while rows := [i for i in rows if len(rules[i]) > tier]:
        hours, cost = np.array([rules[i][tier] for i in rows]).T[:, :, None]
        costs[rows] = np.where(hours_off[rows] >= hours - _HOURS_SLACK, cost, costs[rows])
        tier += 1
    for i, rule in enumerate(rules):
        if type(rule) is dict:
            costs[i] = rule["fixed"] + rule["boiler"] * (1 - np.exp(-hours_off[i] / rule["cooling_hours"]))
    return costs
