"""What a path through the states remembers of each unit, for the methods that go period by period.

A path doesn't fix outputs. It keeps the range that each unit could have ramped to, which rules out most
steps that ramps forbid. The whole-horizon dispatch has the last word.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Flags, Ints, Record
from fastucp.kernels.costs import switch_cost
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline

# `since` is the first period of the present run or rest, or -1 if it began before the horizon.
MEMORY = np.dtype([("low", "f8"), ("high", "f8"), ("since", "i4"), ("on", "?")], align=True)


class Crews(NamedTuple):
    members: Flags  # (units, crews)
    max_starts: Ints


@inline
def step_unit(fleet: Fleet, i: int, t: int, memory: Record, on: bool) -> tuple[float, float, float, float]:
    """Put the unit on or off in period t: the switching cost (inf if forbidden), its lowest and highest
    output, and the MW that a stop takes from its highest output in the period before."""
    unit = fleet.units[i]
    cost = 0.0 if on == memory.on else switch_cost(fleet, i, on, memory.since, t)
    low = high = lost = 0.0
    if on:
        low, high = fleet.p_min[i, t], fleet.p_max[i, t]
        if not memory.on:
            high = min(high, unit.startup_limit)
        elif t > 0 or unit.initial_output_binds:
            low, high = max(low, memory.low - unit.ramp_down), min(high, memory.high + unit.ramp_up)
    elif memory.on and t > 0:
        lost = max(memory.high - unit.shutdown_limit, 0.0)
        cost += (
            unit.shutdown_cost_per_mw * memory.low if memory.low <= unit.shutdown_limit + EPSILON else np.inf
        )
    allowed = (fleet.may_run[i, t] if on else fleet.may_rest[i, t]) and low <= high + EPSILON
    return cost if allowed else np.inf, low, high, lost


@inline
def remember(source: Record, target: Record, t: int, on: bool, low: float, high: float) -> None:
    target.since = source.since if on == source.on else t
    target.on, target.low, target.high = on, low, high


@inline
def output_range(fleet: Fleet, t: int) -> tuple[float, float]:
    """What the units' highest outputs must add up to at least, and their lowest at most."""
    period = fleet.periods[t]
    least = period.demand - period.renewable_max + (period.reserve if fleet.ramp_limited else 0.0)
    return least - EPSILON, period.demand - period.renewable_min + EPSILON


def initial_memory(fleet: Fleet) -> Record:
    memory = np.zeros(len(fleet.units), MEMORY)
    memory["low"] = memory["high"] = fleet.units["initial_output"]
    memory["since"], memory["on"] = -1, fleet.units["initially_on"]
    return memory
