"""Dispatch over the whole horizon, by the interior-point method.

A large fleet is first narrowed to the outputs that can be best within a band of prices, which fixes
most of them. If the prices found lie in the band, the answer is that of the full problem; if not,
the band widens.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.kernels.dispatch import interior_point as ipm
from fastucp.kernels.dispatch import program as layout
from fastucp.kernels.dispatch.envelope import narrow_envelope, spread_bounds, uncovered_need
from fastucp.kernels.dispatch.normal_equations import Band
from fastucp.kernels.fleet import Fleet

# A fifth of the model's tolerance, so the checker always agrees.
TOLERANCE_MW = 2e-5
_PENALTY_OVER_DEAREST_MW = 1e4
# Prices climb to a low penalty in fewer steps. Where a ramp forces a shortage in one period or a surplus in
# another, the shortage is the one to show: a search can far more easily start a unit than stop one.
_HASTY_PENALTIES = (20.0, 400.0)
_MOST_ITERATIONS = 120
_VARIABLE_STEPS_A_CALL = 1_000_000
_LONGEST_COUPLING_PERIODS = 256
_FEWEST_CELLS_TO_NARROW = 1200
_BAND_SHARE_OF_PRICE = 0.06
_UNITS_FOR_THAT_BAND = 600
_NARROW_TRIES = 3
_MOST_SHARE_LEFT_OPEN = 0.8
_FIRST_BARRIER = 0.05  # of what a typical cell's range is worth


class Bounds(NamedTuple):
    low: Floats
    high: Floats
    least_renewable: Floats


class Penalty(NamedTuple):
    shortage: float
    surplus: float


class Ending(Enum):
    CONVERGED = auto()
    UNCONVERGED = auto()  # the outputs may keep every rule, but need not be the cheapest
    GIVEN_UP = auto()


class Outputs(NamedTuple):
    output: Floats
    renewable: Floats
    energy_price: Floats
    reserve_price: Floats


def uncovered(fleet: Fleet, commitment: Commitment, output: Floats) -> Floats:
    """Demand plus reserve, less what the units have available from these outputs."""
    need = np.empty(len(fleet.periods))
    uncovered_need(fleet, commitment, output, need)
    return need


def dearest_megawatt(fleet: Fleet) -> float:
    """A positive scale for prices: about the highest marginal cost of any unit."""
    units, last = fleet.units, fleet.segments[fleet.units["end_segment"] - 1]
    top = last["slope"] + 2 * units["quadratic"] * last["width"] + units["shutdown_cost_per_mw"]
    return float(max(top.max(), np.abs(fleet.segments["slope"]).max())) or 1.0


def solve_coupled(
    fleet: Fleet,
    commitment: Commitment,
    bounds: Bounds,
    found: Outputs,
    hint: tuple[Floats, Floats] | None,
    give_up: Callable[[], bool],
    hasty: bool = False,
) -> Ending:
    """Replace the period-by-period answer in `found` with the whole horizon's."""
    low, high, least_renewable = bounds
    demand, own_price = fleet.periods["demand"], found.energy_price.copy()
    # A period with no choice has no interior, and so no finite price. It keeps what it has.
    pinned = (high.sum(axis=0) + fleet.periods["renewable_max"] <= demand + TOLERANCE_MW) | (
        low.sum(axis=0) + least_renewable >= demand - TOLERANCE_MW
    )
    if pinned.any():
        low[:, pinned] = high[:, pinned] = found.output[:, pinned]
        # That may leave a neighbour no room; it then ends up breaking a ramp, which the caller sees.
        spread_bounds(fleet.units, commitment, low, high)

    dearest = dearest_megawatt(fleet)
    factors = _HASTY_PENALTIES if hasty else (_PENALTY_OVER_DEAREST_MW, _PENALTY_OVER_DEAREST_MW)
    penalty = Penalty(*(dearest * factor for factor in factors))
    typical = float(np.abs(own_price).mean()) + 1e-5 * dearest
    band = _felt_prices(own_price, np.zeros_like(own_price))
    if hint:
        band = _span(band, np.clip(_felt_prices(*hint), -dearest, dearest))
    # The fewer the units, the further a change of commitment moves the prices.
    share = _BAND_SHARE_OF_PRICE * max(_UNITS_FOR_THAT_BAND / len(commitment), 1.0)
    slack = share * (typical + np.abs(own_price)) * [[-0.5], [0.5]]
    tries = _NARROW_TRIES if np.count_nonzero(commitment) >= _FEWEST_CELLS_TO_NARROW else 0
    worth_narrowing = _MOST_SHARE_LEFT_OPEN * np.count_nonzero(high > low)
    for tries_left in range(tries, -1, -1):
        if tries_left:
            band += slack
            bounds = Bounds(low.copy(), high.copy(), least_renewable)
            narrow_envelope(fleet, commitment, band, bounds.low, bounds.high)
        # Ramps that last many periods leave little to fix, and a second solve would cost far more.
        is_narrowed = tries_left > 0 and np.count_nonzero(bounds.high > bounds.low) < worth_narrowing
        if not is_narrowed:
            bounds = Bounds(low, high, least_renewable)
        found.energy_price[:] = own_price
        ending = _solve_within(fleet, commitment, bounds, found, typical, penalty, give_up)
        if ending is Ending.GIVEN_UP:
            return ending
        felt = _felt_prices(found.energy_price, found.reserve_price)
        outside = ((felt[0] <= band[0]) | (felt[1] >= band[1])) & ~pinned
        if not (is_narrowed and outside.any()):
            break
        band = _span(band, felt)

    _snap_to_bounds(found.output, low, high)
    # Where constraints meet exactly, any price up to the penalty is optimal; the period's own says more.
    size = np.abs(found.energy_price) + np.abs(found.reserve_price)
    unbounded = pinned | (size > 0.01 * _PENALTY_OVER_DEAREST_MW * dearest)
    found.energy_price[unbounded], found.reserve_price[unbounded] = own_price[unbounded], 0.0
    return ending


def _felt_prices(energy: Floats, reserve: Floats) -> Floats:
    """The least and the most that a MW of output earns: it may add to the next period's available power."""
    felt = np.array([energy, energy])
    felt[1, :-1] += reserve[1:]
    return felt


def _span(one: Floats, other: Floats) -> Floats:
    return np.array([np.minimum(one[0], other[0]), np.maximum(one[1], other[1])])


def _solve_within(
    fleet: Fleet,
    commitment: Commitment,
    bounds: Bounds,
    found: Outputs,
    typical_price: float,
    penalty: Penalty,
    give_up: Callable[[], bool],
) -> Ending:
    program = _program(fleet, commitment, bounds, penalty)
    periods, stride = program.periods, program.stride
    rows, width = stride * periods, stride * min(periods, _LONGEST_COUPLING_PERIODS) + 1
    band = Band(np.zeros((rows, width)), np.arange(rows), np.zeros(rows + 1))
    point = ipm.Iterate(
        np.empty((ipm.VARIABLE_ROWS, len(program.cost))), np.zeros((ipm.ROW_ROWS, len(program.rhs)))
    )
    x, y = point.variables[ipm.X], point.rows[ipm.Y]
    y[stride - 1 : rows : stride] = found.energy_price
    typical_range = float((bounds.high - bounds.low).sum()) / max(len(program.cells), 1) + 1e-3
    ipm.start_centred(program, point, _FIRST_BARRIER * typical_price * typical_range)

    fixed_cost = typical_price * (float(bounds.low.sum()) + 1.0)
    stint = min(max(_VARIABLE_STEPS_A_CALL // len(x), 1), _MOST_ITERATIONS)
    ending = Ending.UNCONVERGED
    for _ in range(_MOST_ITERATIONS // stint):
        if ipm.improve(program, band, point, fixed_cost, stint):
            ending = Ending.CONVERGED
            break
        if give_up():
            return Ending.GIVEN_UP

    found.output[:] = bounds.low
    layout.add_pieces(program.cells, x, found.output)
    extra_renewable = x[layout.RENEWABLE : layout.PERIOD_VARIABLES * periods : layout.PERIOD_VARIABLES]
    np.minimum(bounds.least_renewable + extra_renewable, fleet.periods["renewable_max"], out=found.renewable)
    found.energy_price[:] = y[stride - 1 : rows : stride]
    if stride == 2:
        np.maximum(y[:rows:2], 0.0, out=found.reserve_price)
    return ending


def _program(fleet: Fleet, commitment: Commitment, bounds: Bounds, penalty: Penalty) -> layout.Program:
    periods, units, reserve = len(fleet.periods), fleet.units, fleet.periods["reserve"]
    stride = 2 if fleet.ramp_limited and reserve.any() else 1
    cells_a_unit = (bounds.high > bounds.low).sum(axis=1)
    cells = np.empty(cells_a_unit.sum(), layout.CELL)
    pieces = int(cells_a_unit @ (units["end_segment"] - units["first_segment"] + 2))
    cost, curvature, upper = np.empty((3, layout.PERIOD_VARIABLES * periods + pieces))
    rhs = np.empty(stride * periods + len(cells))
    # With no reserve asked for, the ramps imply the row; slack keeps it from sharing their price.
    reserve_gap = uncovered(fleet, commitment, bounds.low) - bounds.least_renewable - (reserve == 0)
    room = layout.Program(cells, cost, curvature, upper, rhs, periods, stride)
    count, used = layout.build_program(fleet, commitment, *bounds, reserve_gap, penalty.shortage, room)
    cost[layout.SURPLUS : layout.PERIOD_VARIABLES * periods : layout.PERIOD_VARIABLES] = penalty.surplus
    return layout.Program(
        cells[:used],
        cost[:count],
        curvature[:count],
        upper[:count],
        rhs[: stride * periods + used],
        periods,
        stride,
    )


def _snap_to_bounds(output: Floats, low: Floats, high: Floats) -> None:
    """Turn 199.9999999 into 200, in the periods whose balance can spare it."""
    nearest = np.where(output - low < high - output, low, high)
    error = np.abs(output - nearest)
    close = error < 0.1 * TOLERANCE_MW
    np.copyto(output, nearest, where=close & ((error * close).sum(axis=0) < 0.4 * TOLERANCE_MW))
