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
from fastucp.kernels.lagrangian.coupling import Coupling, own_prices
from fastucp.kernels.lagrangian.unit_relaxed import (
    FIRST,
    LAST,
    initial_stop_cost,
    relaxed_schedule,
    set_prices,
)
from fastucp.kernels.lagrangian.value_curves import (
    COUNT,
    VALUE,
    add_period,
    lowest,
    ramp,
    same_shape,
    set_flat,
)
from fastucp.kernels.resources import UnitExtras

OPEN_RUN = np.dtype([("start", "i8"), ("curve", "i8")])
_INITIAL = -1  # the start of a run, or of a rest, that began before the horizon


class Scratch(NamedTuple):
    """One thread's buffers. If the unit outgrows them, the relaxed answer stands, which is still a bound."""

    stages: Records  # STAGE
    runs: Records  # OPEN_RUN
    curves: Floats  # three more rows than `runs`
    prices: Floats  # (QUANTITIES, periods)


@subroutine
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
    unit = fleet.units[i]
    stage = stages[t]
    low = fleet.p_min[i, t]
    high = fleet.p_max[i, t]
    cap = min(high, unit.shutdown_limit) if is_last and fleet.ramp_limited else high
    place = LAST if is_last else 0
    if begins:
        lowest_output = low
        if t > 0 or not unit.initially_on:
            high = min(high, unit.startup_limit)
            place += FIRST
        elif unit.initial_output_binds:
            lowest_output = unit.initial_output - unit.ramp_down
            high = min(high, unit.initial_output + unit.ramp_up)
        cap = min(cap, high) if fleet.ramp_limited else cap
        set_flat(spare, lowest_output, high, source[VALUE] - stage.available_price * cap)
    else:
        stage.best_before = ramp(unit, source, spare, stage.ramp_price, cap)
        spare[VALUE] -= (stage.available_price - stage.ramp_price) * cap
    spare[VALUE] += stage.charge[place]
    kink = cap - stage.reserve_max
    add_period(
        unit, fleet.segments, spare, target, (low, high), stage.energy_price, kink, stage.available_price
    )


@inline
def _outgrown(fleet: Fleet, i: int, curve: Floats) -> bool:
    return bool(
        3 * (curve[COUNT] + fleet.units[i].end_segment - fleet.units[i].first_segment + 7) > len(curve)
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


@inline
def _cheapest_start(fleet: Fleet, i: int, stages: Records, t: int, rest_from: int, cold_since: int) -> float:
    """The least net cost up to a start in period t, which may follow a rest from `rest_from` or later."""
    unit = fleet.units[i]
    stages[t].start_rest_since = _INITIAL
    if unit.initially_on and t == 0:
        return 0.0
    cold = max(unit.cold_after, unit.min_down)
    best: float = fleet.first_start_cost[i, t] if not unit.initially_on and rest_from == 0 else np.inf
    for rest in range(max(t - cold, rest_from), t - unit.min_down + 1):
        since = cold_since if rest == t - cold else rest
        value = stages[since].stopped + start_cost(fleet, i, since, t)
        if value < best:
            best = value
            stages[t].start_rest_since = since
    return best


@inline
def _stop_after(
    fleet: Fleet, i: int, t: int, scratch: Scratch, start: int, before: Floats, going_on: Floats
) -> float:
    """The net cost of a run that stops after period t, from its curves before that period and after."""
    unit = fleet.units[i]
    stage = scratch.stages[t]
    curve = going_on
    charge = unit.shutdown_cost + stage.charge[LAST] - stage.charge[0]
    if fleet.ramp_limited and stage.available_price > 0.0:  # the stop lowers the power that is paid for
        spare = scratch.curves[len(scratch.runs)]
        curve = scratch.curves[len(scratch.runs) + 1]
        _advance(fleet, i, t, scratch.stages, start == t, True, before, spare, curve)
        charge = unit.shutdown_cost
    value: float = lowest(curve, unit.shutdown_limit, unit.shutdown_cost_per_mw)[0] + charge
    return value


@inline
def _place_among(scratch: Scratch, kept: int, curve: Floats, served: bool) -> int:
    """Where a run goes among the `kept`: after them, over a dearer one of its shape, or nowhere (-1)."""
    for earlier in range(kept):
        other = scratch.curves[scratch.runs[earlier].curve]
        if (served or other[VALUE] <= curve[VALUE]) and same_shape(curve, other):
            return earlier if other[VALUE] > curve[VALUE] else -1
    return kept


@inline
def _carry_runs(
    fleet: Fleet, i: int, t: int, scratch: Scratch, count: int, free: int, cutoff: float
) -> tuple[int, int]:
    """Take the open runs through period t. Returns how many stay open, or -1, and the free row of curves."""
    unit = fleet.units[i]
    periods = len(fleet.periods)
    stages, runs, curves, _ = scratch
    after = stages[t + 1]
    stop_rebate = max(stages[t].charge[0] - stages[t].charge[LAST], 0.0)
    kept = 0
    for slot in range(count):
        start = runs[slot].start
        before = curves[runs[slot].curve]
        curve = curves[free]
        served = t + 1 - start >= unit.min_up or (start == 0 and unit.initially_on)
        _advance(fleet, i, t, stages, start == t, False, before, curves[len(runs)], curve)
        least = lowest(curve, np.inf, 0.0)[0]
        stopped = least if t + 1 == periods else np.inf
        if t + 1 < periods and served and least - stop_rebate + after.from_off < cutoff:
            stopped = _stop_after(fleet, i, t, scratch, start, before, curve)
        if stopped < after.stopped:
            after.stopped = stopped
            after.stopped_run_start = start
        owed = stages[t + 1 if served else min(max(start + unit.min_up - 1, t + 1), periods)]
        if not least + after.middles_to_end - owed.middles_to_end + owed.from_on < cutoff:
            continue
        if _outgrown(fleet, i, curve):
            return -1, free
        place = _place_among(scratch, kept, curve, served)
        if place >= 0:
            # Rows are passed round, never copied: the slot takes the new curve and frees its old row.
            runs[place].start = start
            runs[place].curve, free = free, runs[place].curve
            kept += place == kept
    return kept, free


@subroutine
def _search_runs(fleet: Fleet, i: int, scratch: Scratch, cutoff: float) -> tuple[float, int]:
    """The least net cost under `cutoff` and the end of its last run, else `cutoff`; -inf if out of room.

    stages[t].stopped is the least net cost of the periods before t, if a run ends just there.
    """
    unit = fleet.units[i]
    stages, runs, curves, _ = scratch
    for slot in range(len(runs)):
        runs[slot].curve = slot
    free = len(runs) + 2
    stages[0].stopped = initial_stop_cost(fleet, i) if unit.initially_on else np.inf
    cold = max(unit.cold_after, unit.min_down)
    cold_since = _INITIAL  # the best stop of those long enough ago
    rest_from = 0  # the period after the last in which the unit must run
    count = 0
    for t in range(len(fleet.periods)):
        cooled = t - cold
        if cooled >= rest_from and (
            cold_since < rest_from or stages[cooled].stopped < stages[cold_since].stopped
        ):
            cold_since = cooled
        entry = _cheapest_start(fleet, i, stages, t, rest_from, cold_since)
        if entry + (stages[t].from_on if unit.initially_on and t == 0 else stages[t].from_start) < cutoff:
            if count == len(runs):
                return -np.inf, 0
            runs[count].start = t
            curves[runs[count].curve, VALUE] = entry
            count += 1
        if not fleet.may_rest[i, t]:
            rest_from = t + 1
        stages[t + 1].stopped = np.inf
        count, free = _carry_runs(fleet, i, t, scratch, count * fleet.may_run[i, t], free, cutoff)
        if count < 0:
            return -np.inf, 0
    best = (cutoff, 0)
    if not unit.initially_on and rest_from == 0 and cutoff > 0.0:
        best = (0.0, _INITIAL)
    for t in range(rest_from, len(fleet.periods) + 1):
        if stages[t].stopped < best[0]:
            best = (stages[t].stopped, t)
    return best


@inline
def _keeps_ramps(fleet: Fleet, i: int, stages: Records, commitment: Commitment, output: Floats) -> bool:
    """Whether the relaxed schedule is feasible, and has all the available power that it was paid for."""
    unit = fleet.units[i]
    for t in range(1, len(fleet.periods)):
        if commitment[i, t] != 0 and commitment[i, t - 1] != 0:
            top = fleet.p_max[i, t] if stages[t].ramp_price > 0.0 else output[i, t]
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
    extras: UnitExtras,
    coupling: Coupling,
    multipliers: Floats,
    first: int,
    end: int,
    scratch: Scratch,
    commitment: Commitment,
    output: Floats,
    net_costs: Floats,
) -> None:
    """Fill the rows of the units in range(first, end)."""
    for i in range(first, end):
        own_prices(coupling, i, multipliers, scratch.prices)
        set_prices(fleet, extras, i, scratch.prices, scratch.stages)
        net_costs[i] = best_schedule(fleet, i, scratch, commitment, output)


@kernel
def forbid_dear_states(
    fleet: Fleet, i: int, ceiling: float, scratch: Scratch, commitment: Commitment, output: Floats
) -> None:
    """Clear may_run or may_rest wherever that state would take the unit's net cost over `ceiling`.

    The other arguments are as `best_schedules` left them, with this unit as its last.
    """
    for t in range(len(fleet.periods)):
        # The last affordable schedule found already shows one affordable state here.
        known = fleet.may_run if commitment[i, t] else fleet.may_rest
        other = fleet.may_rest if commitment[i, t] else fleet.may_run
        if other[i, t]:
            known[i, t] = False
            other[i, t] = best_schedule(fleet, i, scratch, commitment, output) <= ceiling
            known[i, t] = True
            if not other[i, t]:
                best_schedule(fleet, i, scratch, commitment, output)
