"""Each unit's own states, as one flat transition table, and their costs-to-go at given prices.

A node is a unit that has been on, or off, for so many periods. Minimum times and start-up costs are
on the edges. Ramps count only from a start, from the initial output, and in the period before a stop.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Record, Records
from fastucp.kernels.costs import best_output, running_cost
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.resources import UnitExtras

SINCE_BEFORE = -1  # the age of a run that began before the horizon
NODE = np.dtype(
    [
        ("switch_cost", "f8"),  # inf if it is too soon
        ("tag", "i8"),  # random, but the same for twin units' nodes that have the same future
        ("if_off", "i4"),  # the next node
        ("if_on", "i4"),
        ("age", "i8"),  # periods on so far: 0 if off, or SINCE_BEFORE
    ]
)


class Transitions(NamedTuple):
    nodes: Records  # NODE
    first_node: Ints  # (units + 1): each unit's first node is its state before the horizon
    to_go: Floats  # (periods + 1, nodes): the unit's least net cost from that period on


@inline
def output_limits(fleet: Fleet, i: int, t: int, age: int, stops: bool) -> tuple[float, float]:
    """Of a unit that is on in period t, as it has been for `age` periods, and `stops` after it."""
    unit = fleet.units[i]
    low = fleet.p_min[i, t]
    high = min(fleet.p_max[i, t], unit.shutdown_limit if stops else np.inf)
    if age != SINCE_BEFORE:
        high = min(high, unit.startup_limit + age * unit.ramp_up)
    elif unit.initial_output_binds:
        low = max(low, unit.initial_output - (t + 1) * unit.ramp_down)
        high = min(high, unit.initial_output + (t + 1) * unit.ramp_up)
    return low, high


@inline
def age_before(age: int) -> int:
    return age if age == SINCE_BEFORE else age - 1


@inline
def step_costs(fleet: Fleet, i: int, t: int, node: Record, is_first: bool) -> tuple[float, float]:
    """What switching costs if the unit is off in period t, and if it is on; inf where that is forbidden."""
    off = on = 0.0
    if node.age == 0:
        on = fleet.first_start_cost[i, t] if is_first else node.switch_cost
    elif t == 0:
        off = node.switch_cost + fleet.units[i].shutdown_cost_per_mw * fleet.units[i].initial_output
    else:
        low, high = output_limits(fleet, i, t - 1, age_before(node.age), True)
        off = node.switch_cost if low <= high + EPSILON else np.inf
    low, high = output_limits(fleet, i, t, node.age, False)
    may_run = fleet.may_run[i, t] and low <= high + EPSILON
    return off if fleet.may_rest[i, t] else np.inf, on if may_run else np.inf


@subroutine
def _net_cost(
    fleet: Fleet, extras: UnitExtras, prices: Floats, i: int, t: int, age: int, stops: bool
) -> float:
    """Of a period on, less what it earns at the prices of energy and of available power."""
    unit = fleet.units[i]
    low, high = output_limits(fleet, i, t, age, stops)
    price = prices[0, t] - extras.cost_linear[i, t] - (unit.shutdown_cost_per_mw if stops else 0.0)
    output = max(min(best_output(unit, fleet.segments, price), high), low)
    earnings = price * output + prices[1, t] * (high if fleet.ramp_limited else fleet.p_max[i, t])
    cost: float = running_cost(unit, fleet.segments, output) + extras.cost_fixed[i, t] - earnings
    return cost


@kernel
def fill_to_go(
    fleet: Fleet, extras: UnitExtras, prices: Floats, start_prices: Floats, table: Transitions
) -> None:
    """Each unit's backward recursion. `start_prices`, of (units, periods), is what crews charge."""
    for t in range(len(fleet.periods) - 1, -1, -1):
        for i in range(len(fleet.units)):
            starting = _net_cost(fleet, extras, prices, i, t, 0, False) + start_prices[i, t]
            for k in range(table.first_node[i], table.first_node[i + 1]):
                node = table.nodes[k]
                off, on = step_costs(fleet, i, t, node, k == table.first_node[i])
                on += starting if node.age == 0 else _net_cost(fleet, extras, prices, i, t, node.age, False)
                if node.age != 0 and t > 0 and off < np.inf:
                    off += _net_cost(fleet, extras, prices, i, t - 1, age_before(node.age), True)
                    off -= _net_cost(fleet, extras, prices, i, t - 1, age_before(node.age), False)
                later = table.to_go[t + 1]
                table.to_go[t, k] = min(off + later[node.if_off], on + later[node.if_on])
