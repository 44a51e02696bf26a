"""The range of output and reserve that a commitment leaves each unit."""

from fastucp.arrays import Commitment, Floats, Records
from fastucp.kernels.costs import best_output
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline, kernel


@inline
def _spread_unit_bounds(units: Records, i: int, commitment: Commitment, low: Floats, high: Floats) -> None:
    periods = commitment.shape[1]
    up, down = units[i].ramp_up, units[i].ramp_down
    for t in range(1, periods if units[i].ramps_bind else 0):
        if commitment[i, t] != 0 and commitment[i, t - 1] != 0:
            low[i, t] = max(low[i, t], low[i, t - 1] - down)
            high[i, t] = max(low[i, t], min(high[i, t], high[i, t - 1] + up))
    for t in range(periods - 2 if units[i].ramps_bind else -1, -1, -1):
        if commitment[i, t] != 0 and commitment[i, t + 1] != 0:
            low[i, t] = max(low[i, t], low[i, t + 1] - up)
            high[i, t] = max(low[i, t], min(high[i, t], high[i, t + 1] + down))


@inline
def unit_envelope(fleet: Fleet, i: int, commitment: Commitment, low: Floats, high: Floats) -> int:
    """Row i of `output_envelope`. Returns the first period with no room, or -1."""
    periods = len(fleet.periods)
    unit = fleet.units[i]
    was_on, known = unit.initially_on, unit.initial_output_binds
    bottom = top = unit.initial_output
    for t in range(periods):
        on = commitment[i, t] != 0
        if not on:
            bottom = top = 0.0
        elif not was_on:
            bottom, top = fleet.p_min[i, t], min(fleet.p_max[i, t], unit.startup_limit)
        elif known:
            bottom = max(fleet.p_min[i, t], bottom - unit.ramp_down)
            top = min(fleet.p_max[i, t], top + unit.ramp_up)
        else:
            bottom, top = fleet.p_min[i, t], fleet.p_max[i, t]
        if on and t + 1 < periods and commitment[i, t + 1] == 0:
            top = min(top, unit.shutdown_limit)
        if bottom > top + EPSILON:
            return t
        low[i, t], high[i, t] = bottom, max(bottom, top)
        was_on, known = on, True
    _spread_unit_bounds(fleet.units, i, commitment, low, high)
    return -1


@kernel
def output_envelope(fleet: Fleet, commitment: Commitment, low: Floats, high: Floats) -> int:
    """Fill the tightest bounds on each output that the unit's own limits imply; 0 where it is off.

    Returns unit · periods + period of the first output with no room, or -1.
    """
    for i in range(len(fleet.units)):
        t = unit_envelope(fleet, i, commitment, low, high)
        if t >= 0:
            return i * len(fleet.periods) + t
    return -1


@inline
def available_cap(fleet: Fleet, commitment: Commitment, i: int, t: int) -> float:
    """What a unit that is on counts towards output plus reserve, if its last output doesn't hold it back."""
    unit = fleet.units[i]
    cap: float = fleet.p_max[i, t]
    if fleet.ramp_limited:
        if t + 1 < len(fleet.periods) and commitment[i, t + 1] == 0:
            cap = min(cap, unit.shutdown_limit)
        if not (commitment[i, t - 1] != 0 if t > 0 else unit.initially_on):
            cap = min(cap, unit.startup_limit)
        elif t == 0 and unit.initial_output_binds:
            cap = min(cap, unit.initial_output + unit.ramp_up)
    return cap


@inline
def available(fleet: Fleet, commitment: Commitment, output: Floats, i: int, t: int) -> float:
    """A unit's output plus reserve."""
    if commitment[i, t] == 0:
        return 0.0
    cap = available_cap(fleet, commitment, i, t)
    if fleet.ramp_limited and t > 0 and commitment[i, t - 1] != 0:
        cap = min(cap, output[i, t - 1] + fleet.units[i].ramp_up)
    return cap


@kernel
def narrow_envelope(
    fleet: Fleet, commitment: Commitment, least: Floats, most: Floats, low: Floats, high: Floats
) -> None:
    """Tighten the bounds to where the best outputs lie if each MW earns from `least` to `most`.

    The lower of two trajectories that keep the ramps keeps them too. So the best one never passes a
    trajectory that is at or above the unit's best output in every period, and likewise from below.
    """
    periods = len(fleet.periods)
    for i in range(len(fleet.units)):
        unit = fleet.units[i]
        for t in range(periods):
            if commitment[i, t] != 0:
                bottom, top = low[i, t], high[i, t]
                added = unit.shutdown_cost_per_mw if t + 1 < periods and commitment[i, t + 1] == 0 else 0.0
                low[i, t] = min(max(best_output(unit, fleet.segments, least[i, t] - added), bottom), top)
                high[i, t] = min(max(best_output(unit, fleet.segments, most[i, t] - added), bottom), top)
                if t > 0 and commitment[i, t - 1] != 0:
                    low[i, t] = min(low[i, t], low[i, t - 1] + unit.ramp_up)
                    high[i, t] = max(high[i, t], high[i, t - 1] - unit.ramp_down)
        for t in range(periods - 2, -1, -1):
            if commitment[i, t] != 0 and commitment[i, t + 1] != 0:
                low[i, t] = min(low[i, t], low[i, t + 1] + unit.ramp_down)
                high[i, t] = max(high[i, t], high[i, t + 1] - unit.ramp_up)
        _spread_unit_bounds(fleet.units, i, commitment, low, high)


@kernel
def sum_ramp_excess(units: Records, commitment: Commitment, output: Floats, excess: Floats) -> None:
    """Add to each period the MW by which the units pass their ramps on the way into it."""
    for i in range(len(units)):
        up = units[i].ramp_up + EPSILON
        down = units[i].ramp_down + EPSILON
        for t in range(1, output.shape[1] if units[i].ramps_bind else 0):
            rise = output[i, t] - output[i, t - 1]
            stays_on = commitment[i, t] != 0 and commitment[i, t - 1] != 0
            excess[t] += max(rise - up, -rise - down, 0.0) if stays_on else 0.0
