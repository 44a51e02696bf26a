"""A unit's own rules, in a tight three-binary form: on, start and stop, with output counted above p_min.

Minimum times are the turn-on and turn-off inequalities of Rajan and Takriti. Output limits follow the
start-up and shut-down trajectories. Where p_min changes by period, "p_min" is its lowest value.
"""

from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Ints
from fastucp.kernels.fleet import Fleet
from fastucp.solvers.milp.matrix import COUNT, Matrix, Term, shifted

_LONGEST_TRAJECTORY = 12


class UnitCosts(NamedTuple):
    """What each of the variables below costs."""

    on: Floats | float = 0.0
    start: Floats | float = 0.0
    stop: Floats | float = 0.0
    above: Floats | float = 0.0


class Units(NamedTuple):
    """Tables of variables, (units, periods). A unit with several `copies` stands for their sum."""

    fleet: Fleet
    copies: Ints  # a column
    leader: Ints
    on: Ints
    start: Ints
    stop: Ints  # in the first period of a rest
    above: Ints  # output less p_min
    available: Ints  # output plus reserve, less p_min, where ramps limit reserve; otherwise `above`

    @property
    def everywhere(self) -> Flags:
        return np.ones(self.on.shape, np.bool_)

    @property
    def span(self) -> Floats:
        span: Floats = self.fleet.p_max - self.fleet.units["p_min"][:, None]
        return span


def add_units(
    matrix: Matrix, fleet: Fleet, copies: Ints, leader: Ints, costs: UnitCosts, ramps_limit_reserve: bool
) -> Units:
    """Each unit has the on, start and stop variables of its `leader`, which outside scenarios is itself."""
    unit = fleet.units[:, None]
    copies = copies[:, None]
    everywhere = np.ones(fleet.p_max.shape, np.bool_)
    leads = everywhere & (leader == np.arange(len(leader)))[:, None]

    def states(name: str, cost: Floats | float, must: Flags | bool, may: Flags) -> Ints:
        total, forced, barred = (by_leader(table * everywhere, leader) for table in (cost, must, ~may))
        return matrix.integer_variables(name, leads, total, copies * (forced > 0), copies * (barred == 0))[
            leader
        ]

    can_stop = (np.arange(len(fleet.periods)) == 0) | (unit["shutdown_limit"] >= unit["p_min"])
    on = states("on", costs.on, ~fleet.may_rest, fleet.may_run)
    start = states("start", costs.start, False, unit["startup_limit"] >= unit["p_min"])
    stop = states("stop", costs.stop, False, can_stop)
    span = fleet.p_max - unit["p_min"]
    above = available = matrix.variables("above_min", everywhere, costs.above, 0, copies * span)
    if ramps_limit_reserve:
        available = matrix.variables("reach", everywhere)
        matrix.at_most("within_reach", everywhere, [(1, above), (-1, available)])
    raised = fleet.p_min - unit["p_min"]
    matrix.at_most("p_min", raised > 0, [(raised, on), (-1, above)])
    units = Units(fleet, copies, leader, on, start, stop, above, available)
    _add_minimum_times(matrix, units, leads)
    _add_output_limits(matrix, units)
    _add_ramps(matrix, units)
    return units


def by_leader(table: Any, leader: Ints) -> Floats:
    """Each leader's row is the sum of those of the units that it leads. The other rows are 0."""
    total = np.zeros(table.shape)
    np.add.at(total, leader, table)
    return total


def _add_minimum_times(matrix: Matrix, units: Units, leads: Flags) -> None:
    unit = units.fleet.units[:, None]
    initial = units.copies * (unit["initially_on"] & (np.arange(units.on.shape[1]) == 0))
    change: list[Term] = [(1, units.on), (-1, shifted(units.on, 1)), (-1, units.start), (1, units.stop)]
    matrix.rows("switching", leads, initial, change, initial, COUNT)

    def recent(switches: Ints, least: Ints) -> list[Term]:
        return [(1.0 * (lag < least), shifted(switches, lag)) for lag in range(least.max())]

    matrix.at_most("min_up", leads, [*recent(units.start, unit["min_up"]), (-1, units.on)], 0, COUNT)
    resting = recent(units.stop, unit["min_down"])
    matrix.at_most("min_down", leads, [*resting, (1, units.on)], units.copies, COUNT)


def _add_output_limits(matrix: Matrix, units: Units) -> None:
    unit = units.fleet.units[:, None]
    min_up = unit["min_up"]
    stops_next = shifted(units.stop, -1)

    def after_start(lag: int) -> Floats:
        """The MW of p_max that are out of reach so many periods after a start."""
        return np.maximum(units.fleet.p_max - unit["startup_limit"] - lag * unit["ramp_up"], 0.0)  # type: ignore[no-any-return]

    def before_stop(lead: int) -> Floats:
        return np.maximum(units.fleet.p_max - unit["shutdown_limit"] - lead * unit["ramp_down"], 0.0)  # type: ignore[no-any-return]

    def limit(where: Flags, output: Ints, *lost: Term) -> None:
        matrix.at_most("p_max", units.everywhere & where, [(1, output), (-units.span, units.on), *lost])

    # A start and a stop may share a row only if min_up keeps both from belonging to one run.
    lags = range(min(min_up.max(), _LONGEST_TRAJECTORY))
    rising = [(after_start(k) * (k < min_up - 1), shifted(units.start, k)) for k in lags]
    limit(min_up > 1, units.available, *rising, (before_stop(0), stops_next))
    falling = [(before_stop(k) * (k < min_up - 1), shifted(stops_next, -k)) for k in lags]
    limit((min_up > 2) & (before_stop(1) > 0), units.above, *falling, (after_start(0), units.start))

    extra = before_stop(0) - after_start(0)
    limit(min_up == 1, units.available, (after_start(0), units.start), (np.maximum(extra, 0), stops_next))
    both = (min_up == 1) & (np.minimum(after_start(0), before_stop(0)) > 0)
    limit(both, units.available, (np.maximum(-extra, 0), units.start), (before_stop(0), stops_next))


def _add_ramps(matrix: Matrix, units: Units) -> None:
    unit = units.fleet.units[:, None]
    p_min = unit["p_min"]
    up = unit["ramp_up"]
    down = unit["ramp_down"]
    opening = np.arange(units.on.shape[1]) == 0
    before = shifted(units.above, 1)

    def unused(ramp: Floats, limit: Floats) -> Floats:
        """Of a ramp, in a run's first or last period, where that is another than the ramp's own switch."""
        return np.clip(ramp + p_min - limit, 0.0, ramp) * (unit["min_up"] > 1)  # type: ignore[no-any-return]

    first = np.minimum(unit["startup_limit"], units.fleet.p_max)
    rise: list[Term] = [
        (1, units.available),
        (-1, before),
        (-up, units.on),
        (up + p_min - first, units.start),
    ]
    rise.append((unused(up, unit["shutdown_limit"]), shifted(units.stop, -1)))
    matrix.at_most("ramp_up", ~opening & (up < units.span), rise)

    p_max_before = shifted(units.fleet.p_max, 1, 0.0)
    last = np.minimum(unit["shutdown_limit"], p_max_before)
    fall: list[Term] = [(1, before), (-1, units.above), (-down, shifted(units.on, 1))]
    fall += [
        (down + p_min - last, units.stop),
        (unused(down, unit["startup_limit"]), shifted(units.start, 1)),
    ]
    matrix.at_most("ramp_down", down < p_max_before - p_min, fall)

    tied = opening & unit["initial_output_binds"]
    initial = unit["initial_output"] - p_min
    matrix.at_most("first_ramp_up", tied, [(1, units.available), (-initial - up, units.on)])
    matrix.at_most("first_ramp_down", tied, [(-1, units.above), (initial - down, units.on)])
