"""A tight three-binary formulation: on, start and stop, with output counted above p_min.

Minimum times are the turn-on and turn-off inequalities of Rajan and Takriti. Output limits follow the
start-up and shut-down trajectories, and costs are perspective cuts, which a quadratic gets as tangents.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.fleet import Fleet
from fastucp.solvers.milp.matrix import Matrix, Term, shifted

_LONGEST_TRAJECTORY = 12


class Model(NamedTuple):
    matrix: Matrix
    on: Ints
    start: Ints
    stop: Ints
    above: Ints  # output less p_min
    shortfall: Ints  # (3, periods), as in Dispatch


def formulate(fleet: Fleet, tangents: Sequence[Floats], least_shortfall: bool = False) -> Model:
    """`tangents` are tables of outputs, NaN for none. `least_shortfall` minimises MW missed, not cost."""
    unit, matrix = fleet.units[:, None], Matrix()
    period = np.arange(len(fleet.periods))
    everywhere, priced = np.ones(fleet.p_max.shape, np.bool_), not least_shortfall
    coldest = np.maximum(fleet.restart_cost.max(axis=1), fleet.first_start_cost.max(axis=1))[:, None]
    can_start = np.isfinite(coldest)
    coldest = np.where(can_start, coldest, 0.0)
    last_output = np.where(period == 0, unit["initial_output"], unit["p_min"])
    stop_cost = unit["shutdown_cost"] + unit["shutdown_cost_per_mw"] * last_output
    can_stop = (period == 0) | (unit["shutdown_limit"] >= unit["p_min"])
    first_slope = fleet.segments["slope"][unit["first_segment"]]
    model = Model(
        matrix,
        on=matrix.variables(
            everywhere, priced * unit["base_cost"], ~fleet.may_rest, fleet.may_run, integer=True
        ),
        start=matrix.variables(everywhere, priced * coldest, 0, can_start, integer=True),
        stop=matrix.variables(everywhere, priced * stop_cost, 0, can_stop, integer=True),
        above=matrix.variables(everywhere, priced * first_slope, 0, fleet.p_max - unit["p_min"]),
        # Reserve is the cheapest to miss, and a surplus the dearest, so that ties read naturally.
        shortfall=matrix.variables(np.full((3, len(period)), least_shortfall), [[1.0], [1.01], [1.02]]),
    )
    _add_minimum_times(fleet, model)
    available = _add_output_limits(fleet, model)
    _add_system_rows(fleet, model, available)
    if priced:
        _add_running_costs(fleet, model, tangents)
        _add_warm_start_discounts(fleet, model, coldest)
        _add_shutdown_surcharge(fleet, model)
    return model


def _add_minimum_times(fleet: Fleet, model: Model) -> None:
    unit, everywhere = fleet.units[:, None], np.ones(model.on.shape, np.bool_)
    initial = unit["initially_on"] & (np.arange(len(fleet.periods)) == 0)
    change: list[Term] = [(1, model.on), (-1, shifted(model.on, 1)), (-1, model.start), (1, model.stop)]
    model.matrix.rows(everywhere, initial, change, initial)
    for switches, least, sign in ((model.start, unit["min_up"], -1), (model.stop, unit["min_down"], 1)):
        recent: list[Term] = [(1.0 * (lag < least), shifted(switches, lag)) for lag in range(least.max())]
        model.matrix.at_most(everywhere, [*recent, (sign, model.on)], max(sign, 0))


def _add_output_limits(fleet: Fleet, model: Model) -> Ints:
    """Returns the variables for output plus reserve above p_min, where ramps limit that."""
    unit, matrix, (on, start, stop, above) = fleet.units[:, None], model.matrix, model[1:5]
    p_min, p_max, min_up = unit["p_min"], fleet.p_max, unit["min_up"]
    up, down, first, last = (unit[key] for key in ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit"))
    everywhere, opening = np.ones(on.shape, np.bool_), np.arange(on.shape[1]) == 0
    available = above
    if fleet.ramp_limited and fleet.periods["reserve"].any():
        available = matrix.variables(everywhere)
        matrix.at_most(everywhere, [(1, above), (-1, available)])

    def after_start(lag: int) -> Floats:
        return np.maximum(p_max - first - lag * up, 0.0)  # type: ignore[no-any-return]

    def before_stop(lead: int) -> Floats:
        return np.maximum(p_max - last - lead * down, 0.0)  # type: ignore[no-any-return]

    # A start and a stop may share a row only if min_up keeps both from belonging to one run.
    span, lags = (-(p_max - p_min), on), range(min(min_up.max(), _LONGEST_TRAJECTORY))
    rising: list[Term] = [(after_start(k) * (k < min_up - 1), shifted(start, k)) for k in lags]
    matrix.at_most(
        everywhere & (min_up > 1), [(1, available), span, *rising, (before_stop(0), shifted(stop, -1))]
    )
    falling: list[Term] = [(before_stop(k) * (k < min_up - 1), shifted(stop, -1 - k)) for k in lags]
    matrix.at_most((min_up > 2) & (before_stop(1) > 0), [(1, above), span, *falling, (after_start(0), start)])
    extra = before_stop(0) - after_start(0)
    for where, on_start, on_stop in (
        (everywhere, after_start(0), np.maximum(extra, 0)),
        (np.minimum(after_start(0), before_stop(0)) > 0, np.maximum(-extra, 0), before_stop(0)),
    ):
        matrix.at_most(
            where & (min_up == 1), [(1, available), span, (on_start, start), (on_stop, shifted(stop, -1))]
        )

    before, p_max_before = shifted(above, 1), shifted(p_max, 1, 0.0)
    rise: list[Term] = [
        (1, available),
        (-1, before),
        (-up, on),
        (up + p_min - np.minimum(first, p_max), start),
    ]
    matrix.at_most(~opening & (up < p_max - p_min), rise)
    fall: list[Term] = [(1, before), (-1, above), (-down, shifted(on, 1))]
    matrix.at_most(
        down < p_max_before - p_min, [*fall, (down + p_min - np.minimum(last, p_max_before), stop)]
    )
    tied, initial = opening & unit["initial_output_binds"], unit["initial_output"] - p_min
    matrix.at_most(tied, [(1, available), (-initial - up, on)])
    matrix.at_most(tied, [(-1, above), (initial - down, on)])
    return available


def _add_system_rows(fleet: Fleet, model: Model, available: Ints) -> None:
    periods, p_min = fleet.periods, fleet.units["p_min"][:, None]
    every_period = np.ones(len(periods), np.bool_)
    renewable = model.matrix.variables(every_period, 0, periods["renewable_min"], periods["renewable_max"])
    others: list[Term] = [(1, renewable), (1, model.shortfall[1]), (-1, model.shortfall[2])]
    supply: list[Term] = [(p_min, model.on), (1, model.above), *others]
    model.matrix.rows(every_period, periods["demand"], supply, periods["demand"])
    # On capacity alone the row is a knapsack, from which HiGHS derives strong cuts.
    held: list[list[Term]] = [[(fleet.p_max, model.on)]]
    if available is not model.above:
        held.append([(p_min, model.on), (1, available)])
    for terms in held:
        needed = periods["demand"] + periods["reserve"]
        model.matrix.rows(every_period, needed, [*terms, *others, (1, model.shortfall[0])], np.inf)


def _add_running_costs(fleet: Fleet, model: Model, tangents: Sequence[Floats]) -> None:
    """A variable for what the cost curve adds to its first slope, held up by one row a line."""
    unit, segments = fleet.units[:, None], fleet.segments
    counts, quadratic = unit["end_segment"] - unit["first_segment"], unit["quadratic"]
    bend = model.matrix.variables(np.broadcast_to((counts > 1) | (quadratic > 0), model.on.shape), 1.0)
    limits = [np.maximum(unit[key] - unit["p_min"], 0.0) for key in ("startup_limit", "shutdown_limit")]

    def add_line(where: Floats, slope: Floats, drop: Floats, gaps: list[Floats]) -> None:
        # `gaps` is how far the curve stays above the line in a period of start, and of stop.
        terms: list[Term] = [(slope, model.above), (-drop, model.on), (-1, bend), (gaps[0], model.start)]
        on_stop = np.where(unit["min_up"] > 1, gaps[1], np.maximum(gaps[1] - gaps[0], 0.0))
        model.matrix.at_most(
            np.broadcast_to(where, model.on.shape) > 0, [*terms, (on_stop, shifted(model.stop, -1))]
        )

    slope, drop, gaps = np.zeros(counts.shape), np.zeros(counts.shape), [np.zeros(counts.shape)] * 2
    for k in range(1, counts.max()):
        index = np.minimum(unit["first_segment"] + k, unit["end_segment"] - 1)
        steeper = (segments["slope"][index] - segments["slope"][index - 1]) * (k < counts)
        corner = segments["start"][index] - unit["p_min"]
        slope, drop = slope + steeper, drop + steeper * corner
        gaps = [
            gap + steeper * np.maximum(corner - limit, 0.0) for gap, limit in zip(gaps, limits, strict=True)
        ]
        add_line(k < counts, slope, drop, gaps)
    for outputs in tangents:
        point = np.nan_to_num(outputs - unit["p_min"])
        gaps = [quadratic * np.maximum(point - limit, 0.0) ** 2 for limit in limits]
        add_line(quadratic * point > 1e-8, 2 * quadratic * point, quadratic * point**2, gaps)


def _add_warm_start_discounts(fleet: Fleet, model: Model, coldest: Floats) -> None:
    """Every start pays the coldest price, less one discount that a recent enough stop earns it."""
    matrix, (count, periods) = model.matrix, model.on.shape
    unit, period, rows = fleet.units[:, None], np.arange(periods), np.arange(count)[:, None]
    first_discount = coldest - fleet.first_start_cost
    claims = [matrix.variables(~unit["initially_on"] & (first_discount > 0), -first_discount, 0, 1)]
    restart = fleet.restart_cost[rows, np.minimum(period, unit["cold_after"])]  # by periods off
    waiting = (period >= unit["min_down"]) & (restart < coldest)
    while waiting.any():
        level = np.where(waiting, restart, np.inf).min(axis=1, keepdims=True)
        tier = waiting & (restart == level)
        possible = np.logical_or.accumulate(tier, axis=1)
        claims.append(matrix.variables(possible, level - coldest, 0, 1))
        stops: list[Term] = [
            (-1.0 * tier[:, [k]], shifted(model.stop, k)) for k in np.flatnonzero(tier.any(axis=0)).tolist()
        ]
        matrix.at_most(possible, [(1, claims[-1]), *stops])
        waiting &= ~tier
    matrix.at_most(np.max(claims, axis=0) >= 0, [(1, np.array(claims)), (-1, model.start)])


def _add_shutdown_surcharge(fleet: Fleet, model: Model) -> None:
    unit, stops_next = fleet.units[:, None], shifted(model.stop, -1)
    charged, span = (unit["shutdown_cost_per_mw"] > 0) & (stops_next >= 0), fleet.p_max - unit["p_min"]
    last_above = model.matrix.variables(charged, unit["shutdown_cost_per_mw"])
    model.matrix.at_most(charged, [(1, model.above), (-span, model.on), (span, stops_next), (-1, last_above)])


def even_tangents(fleet: Fleet, error: float) -> list[Floats]:
    """Evenly spaced tangents for each quadratic unit, enough to underrate it by at most `error` a period."""
    unit = fleet.units[:, None]
    span = fleet.p_max.max(axis=1, keepdims=True) - unit["p_min"]
    counts = np.minimum(np.ceil(span / 2 * np.sqrt(unit["quadratic"] / max(error, 1e-12))), 12)
    shares = [
        np.where(k <= counts, k / np.maximum(counts, 1), np.nan) for k in range(1, int(counts.max()) + 1)
    ]
    return [unit["p_min"] + span * share for share in shares]
