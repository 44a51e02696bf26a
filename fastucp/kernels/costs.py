"""What a unit's output and switching cost."""

import numpy as np

from fastucp.arrays import Commitment, Floats, Record, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel


@inline
def running_cost(unit: Record, segments: Records, output: float) -> float:
    cost: float = unit.base_cost
    for index in range(unit.first_segment, unit.end_segment):
        segment = segments[index]
        taken = min(max(output - segment.start, 0.0), segment.width)
        cost += (segment.slope + unit.quadratic * taken) * taken
    return cost


@inline
def best_output(unit: Record, segments: Records, price: float) -> float:
    """The lowest output that earns most at this price, whatever the period's p_max."""
    output: float = unit.p_min
    for index in range(unit.first_segment, unit.end_segment):
        segment = segments[index]
        if price <= segment.slope:
            break
        if unit.quadratic > 0.0:
            output += min((price - segment.slope) / (2.0 * unit.quadratic), segment.width)
        else:
            output += segment.width
    return output


@inline
def start_cost(fleet: Fleet, i: int, off_since: int, period: int) -> float:
    """A start in `period` after a rest from period `off_since`, or from before the horizon if that is -1."""
    cost: float = (
        fleet.first_start_cost[i, period]
        if off_since < 0
        else fleet.restart_cost[i, min(period - off_since, fleet.units[i].cold_after)]
    )
    return cost


@inline
def switch_cost(fleet: Fleet, i: int, starts: bool, since: int, t: int) -> float:
    """Of ending at t a rest or run that began at `since`; inf if that is too soon.

    The charge per MW of a stop is left out, except in period 0, where the output is given.
    """
    unit = fleet.units[i]
    if since >= 0 and t - since < (unit.min_down if starts else unit.min_up):
        return np.inf
    if starts:
        return start_cost(fleet, i, since, t)
    cost: float = unit.shutdown_cost + (unit.shutdown_cost_per_mw * unit.initial_output if t == 0 else 0.0)
    return cost


@kernel
def schedule_cost(fleet: Fleet, commitment: Commitment, output: Floats) -> float:
    """The true cost; inf if the commitment breaks a minimum time or a fixed status."""
    total = 0.0
    for i in range(len(fleet.units)):
        unit = fleet.units[i]
        was_on, since = unit.initially_on, -1
        for t in range(len(fleet.periods)):
            on = commitment[i, t] != 0
            if not (fleet.may_run[i, t] if on else fleet.may_rest[i, t]):
                return np.inf
            if on != was_on:
                total += switch_cost(fleet, i, on, since, t)
                total += unit.shutdown_cost_per_mw * output[i, t - 1] if t > 0 and not on else 0.0
                was_on, since = on, t
            if on:
                total += running_cost(unit, fleet.segments, output[i, t])
    return total
