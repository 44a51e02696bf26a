"""One unit's best schedule at given prices, exact under ramps and ramp-limited reserve.

The relaxed schedule is tried first. If it breaks a ramp, every run that could still beat it is carried
forward as a value curve. The relaxed costs-to-go rule most runs out at once, and two runs whose curves
have come to differ by a constant merge, so few are ever open.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats, Records
from fastucp.kernels.costs import start_cost
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.lagrangian.unit_relaxed import initial_stop_cost, relaxed_schedule
from fastucp.kernels.lagrangian.value_curves import (
    COUNT,
    VALUE,
    add_period,
    lowest,
    ramp,
    same_shape,
    set_flat,
)

OPEN_RUN = np.dtype([("start", "i8"), ("curve", "i8")])
_INITIAL = -1  # the start of a run, or of a rest, that began before the horizon


class Scratch(NamedTuple):
    """One thread's buffers. If the unit outgrows them, the relaxed answer stands, which is still a bound."""

    stages: Records  # STAGE
    runs: Records  # OPEN_RUN
    curves: Floats  # three more rows than `runs`


@inline
def _advance(
    fleet: Fleet,
    i: int,
    t: int,
    stages: Records,
    begins: bool,
    is_last: bool,
    source: Floats,
    spare: Floats,
    target: Floats,
) -> None:
    """Carry a run into period t. If it `begins` there, only the value of `source` counts."""
    unit, stage, high = fleet.units[i], stages[t], fleet.p_max[i, t]
    cap = min(high, unit.shutdown_limit) if is_last and fleet.ramp_limited else high
    if begins:
        low = unit.p_min
        if t > 0 or not unit.initially_on:
            high = min(high, unit.startup_limit)
        elif unit.initial_output_binds:
            low, high = unit.initial_output - unit.ramp_down, min(high, unit.initial_output + unit.ramp_up)
        set_flat(
            spare,
            low,
            high,
            source[VALUE] - stage.available_price * (min(cap, high) if fleet.ramp_limited else cap),
        )
    else:
        stage.best_before = ramp(
            unit, source, spare, stage.available_price if fleet.ramp_limited else 0.0, cap
        )
        if not fleet.ramp_limited:
            spare[VALUE] -= stage.available_price * cap
    add_period(unit, fleet.segments, spare, target, high, stage.energy_price)


@inline
def _outgrown(fleet: Fleet, i: int, curve: Floats) -> bool:
    return bool(
        3 * (curve[COUNT] + fleet.units[i].end_segment - fleet.units[i].first_segment + 6) > len(curve)
    )


@subroutine
def follow_schedule(fleet: Fleet, i: int, scratch: Scratch, commitment: Commitment, output: Floats) -> float:
    """Fill row i of `output` with the best for row i of `commitment`, and return the net cost."""
    unit, periods, stages = fleet.units[i], len(fleet.periods), scratch.stages
    curve, spare = scratch.curves[0], scratch.curves[1]
    total, off_since, start = 0.0, _INITIAL, -1
    if unit.initially_on and commitment[i, 0] == 0:
        total, off_since = initial_stop_cost(fleet, i), 0
    for t in range(periods):
        if commitment[i, t] == 0:
            output[i, t] = 0.0
            continue
        if start < 0:
            start = t
            curve[VALUE] = total + (
                start_cost(fleet, i, off_since, t) if t > 0 or not unit.initially_on else 0.0
            )
        stops = t + 1 < periods and commitment[i, t + 1] == 0
        _advance(fleet, i, t, stages, start == t, stops, curve, spare, curve)
        if curve[VALUE] == np.inf or _outgrown(fleet, i, curve):
            return np.inf
        if stops or t + 1 == periods:
            total, level = lowest(
                curve, unit.shutdown_limit if stops else np.inf, unit.shutdown_cost_per_mw * stops
            )
            total += unit.shutdown_cost * stops
            for back in range(t, start - 1, -1):
                output[i, back] = level
                level = min(max(stages[back].best_before, level - unit.ramp_up), level + unit.ramp_down)
            off_since, start = t + 1, -1
    return total


@subroutine
def _search_runs(fleet: Fleet, i: int, scratch: Scratch, cutoff: float) -> tuple[float, int]:
    """The least net cost under `cutoff` and the end of its last run, else `cutoff`; -inf if out of room.

    stages[t].stopped is the least net cost of the periods before t, if a run ends just there.
    """
    unit, periods = fleet.units[i], len(fleet.periods)
    stages, runs, curves = scratch
    spare, ending, free = curves[len(runs)], curves[len(runs) + 1], len(runs) + 2
    for slot in range(len(runs)):
        runs[slot].curve = slot
    stages[0].stopped = initial_stop_cost(fleet, i) if unit.initially_on else np.inf
    cold, cold_since, rest_from, count = max(unit.cold_after, unit.min_down), _INITIAL, 0, 0
    for t in range(periods):
        stage, after = stages[t], stages[t + 1]
        entry, since = np.inf, _INITIAL
        if unit.initially_on and t == 0:
            entry = 0.0
        else:
            if t - cold >= rest_from and (
                cold_since < rest_from or stages[t - cold].stopped < stages[cold_since].stopped
            ):
                cold_since = t - cold
            if not unit.initially_on and rest_from == 0:
                entry = fleet.first_start_cost[i, t]
            for rest in range(max(t - cold, rest_from), t - unit.min_down + 1):
                chosen = cold_since if rest == t - cold else rest
                value = stages[chosen].stopped + start_cost(fleet, i, chosen, t)
                if value < entry:
                    entry, since = value, chosen
        stage.start_rest_since = since
        carried_in = unit.initially_on and t == 0
        if entry + (stage.from_on if carried_in else stage.from_start) < cutoff:
            if count == len(runs):
                return -np.inf, 0
            runs[count].start, curves[runs[count].curve, VALUE] = t, entry
            count += 1
        if not fleet.may_rest[i, t]:
            rest_from = t + 1

        after.stopped, kept = np.inf, 0
        for slot in range(count if fleet.may_run[i, t] else 0):
            start, row = runs[slot].start, runs[slot].curve
            served = t + 1 - start >= unit.min_up or (start == 0 and unit.initially_on)
            curve = curves[free]
            least = np.inf
            # Twice only if stopping here lowers the reach that is paid for.
            for is_last in range(2):
                _advance(fleet, i, t, stages, start == t, is_last == 1, curves[row], spare, curve)
                if is_last == 0:
                    least = lowest(curve, np.inf, 0.0)[0]
                    if t + 1 < periods and not (served and least + after.from_off < cutoff):
                        break
                    if t + 1 < periods and fleet.ramp_limited and stage.available_price > 0.0:
                        curve = ending
                        continue
                value = least
                if t + 1 < periods:
                    value = (
                        lowest(curve, unit.shutdown_limit, unit.shutdown_cost_per_mw)[0] + unit.shutdown_cost
                    )
                if value < after.stopped:
                    after.stopped, after.stopped_run_start = value, start
                break
            curve, owed_until = curves[free], min(max(start + unit.min_up - 1, t + 1), periods)
            if served:
                owed_until = t + 1
            if (
                not least
                + after.middles_to_end
                - stages[owed_until].middles_to_end
                + stages[owed_until].from_on
                < cutoff
            ):
                continue
            if _outgrown(fleet, i, curve):
                return -np.inf, 0
            place = kept
            for earlier in range(kept):
                other = curves[runs[earlier].curve]
                if (served or other[VALUE] <= curve[VALUE]) and same_shape(curve, other):
                    place = earlier if other[VALUE] > curve[VALUE] else -1
                    break
            if place >= 0:
                # Rows are passed round, never copied: the slot takes the new curve and frees its old row.
                runs[place].start = start
                runs[place].curve, free = free, runs[place].curve
                kept += place == kept
        count = kept
    best, end = cutoff, 0
    if not unit.initially_on and rest_from == 0 and best > 0.0:
        best, end = 0.0, _INITIAL
    for t in range(rest_from, periods + 1):
        if stages[t].stopped < best:
            best, end = stages[t].stopped, t
    return best, end


@inline
def _keeps_ramps(fleet: Fleet, i: int, stages: Records, commitment: Commitment, output: Floats) -> bool:
    """Whether the relaxed schedule is feasible, and reaches as far as it was paid for."""
    unit = fleet.units[i]
    for t in range(1, len(fleet.periods)):
        if commitment[i, t] != 0 and commitment[i, t - 1] != 0:
            top = (
                fleet.p_max[i, t] if fleet.ramp_limited and stages[t].available_price > 0.0 else output[i, t]
            )
            before = output[i, t - 1]
            if top > before + unit.ramp_up + EPSILON or output[i, t] < before - unit.ramp_down - EPSILON:
                return False
    return True


@subroutine
def best_schedule(fleet: Fleet, i: int, scratch: Scratch, commitment: Commitment, output: Floats) -> float:
    """Fill row i of `commitment` and `output`, and return the net cost: inf if there is no schedule."""
    stages = scratch.stages
    relaxed = relaxed_schedule(fleet, i, stages, commitment, output)
    if (
        relaxed == np.inf
        or not fleet.units[i].ramps_bind
        or _keeps_ramps(fleet, i, stages, commitment, output)
    ):
        return relaxed
    incumbent = follow_schedule(fleet, i, scratch, commitment, output)
    cutoff = incumbent - 1e-10 * abs(relaxed) - 1e-9
    if cutoff <= relaxed:
        return incumbent
    best, end = _search_runs(fleet, i, scratch, cutoff)
    if best == -np.inf:
        return relaxed_schedule(fleet, i, stages, commitment, output)
    if best >= cutoff:
        return incumbent
    for t in range(len(fleet.periods)):
        commitment[i, t] = 0
    while end > 0:
        start = stages[end].stopped_run_start
        for t in range(start, end):
            commitment[i, t] = 1
        end = stages[start].start_rest_since
    follow_schedule(fleet, i, scratch, commitment, output)
    return best


@kernel
def best_schedules(
    fleet: Fleet,
    prices: Floats,
    first: int,
    end: int,
    scratch: Scratch,
    commitment: Commitment,
    output: Floats,
    net_costs: Floats,
) -> None:
    """Fill the rows of the units in range(first, end). `prices` are of demand, then of reserve."""
    periods = len(fleet.periods)
    for t in range(periods):
        scratch.stages[t].energy_price = prices[t] - prices[periods + t]
        scratch.stages[t].available_price = prices[periods + t]
    for i in range(first, end):
        net_costs[i] = best_schedule(fleet, i, scratch, commitment, output)


@kernel
def forbid_dear_states(
    fleet: Fleet,
    prices: Floats,
    i: int,
    allowance: float,
    scratch: Scratch,
    commitment: Commitment,
    output: Floats,
    net_costs: Floats,
) -> None:
    """Clear may_run or may_rest wherever that state would raise the unit's net cost by over `allowance`."""
    best_schedules(fleet, prices, i, i + 1, scratch, commitment, output, net_costs)
    ceiling = net_costs[i] + allowance
    for t in range(len(fleet.periods)):
        # The last affordable schedule found already shows one affordable state here.
        known, other = (
            (fleet.may_run, fleet.may_rest) if commitment[i, t] else (fleet.may_rest, fleet.may_run)
        )
        if other[i, t]:
            known[i, t] = False
            other[i, t] = best_schedule(fleet, i, scratch, commitment, output) <= ceiling
            known[i, t] = True
            if not other[i, t]:
                best_schedule(fleet, i, scratch, commitment, output)
