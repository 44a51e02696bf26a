"""Each unit's own states, as one flat transition table.

A node is a unit that has been on, or off, for so many periods. Minimum times and start-up costs are
on the edges. With scenarios, the copies of a shared unit make one *choice*, and have one set of nodes.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Record, Records
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline

SINCE_BEFORE = -1  # the age of a run that began before the horizon
GOES_ON = 2**20  # as the age or the periods left of a run: too many for a ramp to be felt
OFF, ON = range(2)
NODE = np.dtype(
    [
        ("switch_cost", "f8"),  # the mean over the copies; inf if it is too soon
        ("tag", "i8"),  # random, but the same for twin units' nodes that have the same future
        ("if_off", "i4"),  # the next node
        ("if_on", "i4"),
        ("age", "i8"),  # periods on so far, or GOES_ON or SINCE_BEFORE; 0 if off
    ]
)
# Its copies are range(unit, end, the units of a scenario). Its first node is its state before the horizon.
CHOICE = np.dtype([(name, "i8") for name in ("unit", "end", "scenario", "first_node", "end_node")])
# What a step costs: for switching, and for running as in `to_go.py`.
EDGE = np.dtype([(name, "f4") for name in ("switching", "at_prices", "excess")])


class Transitions(NamedTuple):
    nodes: Records  # NODE
    choices: Records  # CHOICE
    edges: Records  # EDGE, (periods, nodes, OFF or ON)
    to_go: Floats  # (periods + 1, nodes): the least net cost from that period on


@inline
def output_limits(fleet: Fleet, i: int, t: int, age: int, left: int) -> tuple[float, float]:
    """Of a unit that is on in period t, as it has been for `age` periods and will be for `left` more."""
    unit = fleet.units[i]
    low = fleet.p_min[i, t]
    high = min(fleet.p_max[i, t], unit.shutdown_limit + left * unit.ramp_down if left < GOES_ON else np.inf)
    if age != SINCE_BEFORE:
        high = min(high, unit.startup_limit + age * unit.ramp_up if age < GOES_ON else np.inf)
    elif unit.initial_output_binds:
        low = max(low, unit.initial_output - (t + 1) * unit.ramp_down)
        high = min(high, unit.initial_output + (t + 1) * unit.ramp_up)
    return low, high


@inline
def age_after(age: int, periods: int) -> int:
    return age if age in (SINCE_BEFORE, GOES_ON) else age + periods


@inline
def step_costs(fleet: Fleet, i: int, t: int, node: Record, is_first: bool) -> tuple[float, float]:
    """What switching costs if the unit is off in period t, and if it is on; inf where that is forbidden."""
    off = on = 0.0
    if node.age == 0:
        on = fleet.first_start_cost[i, t] if is_first else node.switch_cost
    elif t == 0:
        off = node.switch_cost + fleet.units[i].shutdown_cost_per_mw * fleet.units[i].initial_output
    else:
        low, high = output_limits(fleet, i, t - 1, age_after(node.age, -1), 0)
        off = node.switch_cost if low <= high + EPSILON else np.inf
    low, high = output_limits(fleet, i, t, node.age, GOES_ON)
    may_run = fleet.may_run[i, t] and low <= high + EPSILON
    return off if fleet.may_rest[i, t] else np.inf, on if may_run else np.inf
