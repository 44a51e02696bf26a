"""What a fleet state costs to run, as the highest of a few sums over its units.

By duality, a period's least cost is the highest, over prices, of what demand and reserve are worth plus
the net cost of each unit that is on. A lane is one trial of those prices. Lanes with steep prices stand
for the limits: they are the highest only for a state that breaks one.
"""

from typing import NamedTuple

from fastucp.arrays import Commitment, Floats, Ints, Singles
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.resources import UnitExtras
from fastucp.kernels.simd import WIDTH, highest, larger, load, smaller, splat, store
from fastucp.kernels.states.transitions import age_before, output_limits

# A unit's rows: what being on adds to this period's lanes, and what being off adds to the last period's.
IF_ON, IF_OFF = range(2)
_PAST_ALL_RAMPS = 2**40  # an age


class Lanes(NamedTuple):
    energy_price: Singles  # (periods, lanes)
    available_price: Singles
    worth: Floats  # (periods, lanes): the sum with no unit on
    for_starting: Singles  # (units, lanes): a start's weight in the lanes of its crews
    rows: Singles  # (units, 2, lanes), in the present period
    row_age: Ints  # the age that each unit's rows are for


@inline
def _add_net_cost(
    fleet: Fleet, extras: UnitExtras, lanes: Lanes, i: int, t: int, age: int, stops: bool, kind: int
) -> None:
    """Add the unit's net cost in each lane to one of its rows. IF_OFF takes a stop's less a stay's."""
    unit = fleet.units[i]
    low, high = output_limits(fleet, i, t, age, stops)
    available = high if fleet.ramp_limited else fleet.p_max[i, t]
    surcharge = extras.cost_linear[i, t] + (unit.shutdown_cost_per_mw if stops else 0.0)
    sign = 1.0 if stops or kind == IF_ON else -1.0
    gradient = 0.5 / max(unit.quadratic, 1e-15)
    for lane in range(0, lanes.rows.shape[2], WIDTH):
        price = load(lanes.energy_price, (t, lane)) - surcharge
        net = unit.base_cost + extras.cost_fixed[i, t] - price * unit.p_min
        for index in range(unit.first_segment, unit.end_segment):
            segment = fleet.segments[index]
            margin = price - segment.slope
            taken = larger(smaller(margin * gradient, high - segment.start), low - segment.start)
            taken = smaller(larger(taken, 0.0), segment.width)
            net = net + taken * (taken * unit.quadratic - margin)
        net = net - load(lanes.available_price, (t, lane)) * available
        store(lanes.rows, (i, kind, lane), load(lanes.rows, (i, kind, lane)) + net * sign)


@subroutine
def fill_unit_rows(fleet: Fleet, extras: UnitExtras, lanes: Lanes, i: int, t: int, age: int) -> None:
    lanes.row_age[i] = age
    for lane in range(0, lanes.rows.shape[2], WIDTH):
        store(lanes.rows, (i, IF_ON, lane), load(lanes.for_starting, (i, lane)) * (1.0 if age == 0 else 0.0))
        store(lanes.rows, (i, IF_OFF, lane), 0.0)
    _add_net_cost(fleet, extras, lanes, i, t, age, False, IF_ON)
    unit = fleet.units[i]
    if (
        age != 0
        and t > 0
        and (unit.shutdown_cost_per_mw != 0.0 or unit.shutdown_limit < fleet.p_max[i, t - 1])
    ):
        for stops in (True, False):
            _add_net_cost(fleet, extras, lanes, i, t - 1, age_before(age), stops, IF_OFF)


@inline
def highest_lane(sums: Singles, k: int, kind: int) -> float:
    best = splat(-3e38)
    for lane in range(0, sums.shape[2], WIDTH):
        best = larger(best, load(sums, (k, kind, lane)))
    top: float = highest(best)
    return top


@inline
def add_rows(sums: Singles, target: int, source: int, rows: Singles, i: int, sign: float) -> None:
    """Set sums[target] to sums[source] with the unit turned on (sign 1) or off (sign −1)."""
    for lane in range(0, sums.shape[2], WIDTH):
        now = load(sums, (source, IF_ON, lane)) + load(rows, (i, IF_ON, lane)) * sign
        before = load(sums, (source, IF_OFF, lane)) - load(rows, (i, IF_OFF, lane)) * sign
        store(sums, (target, IF_ON, lane), now)
        store(sums, (target, IF_OFF, lane), before)


@kernel
def sum_lanes(fleet: Fleet, extras: UnitExtras, lanes: Lanes, commitment: Commitment, sums: Floats) -> None:
    """Add the rows of the units that are on to each period's `sums`, ramps aside."""
    for t in range(len(sums)):
        for i in range(len(commitment)):
            if commitment[i, t]:
                fill_unit_rows(fleet, extras, lanes, i, t, _PAST_ALL_RAMPS)
                for lane in range(sums.shape[1]):
                    sums[t, lane] += lanes.rows[i, IF_ON, lane]
