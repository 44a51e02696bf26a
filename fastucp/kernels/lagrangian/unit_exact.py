"""One unit's best schedule at given prices, exact under ramps and ramp-limited reserve.

Where the relaxed schedule breaks a ramp, every run that could still beat it is carried
forward as a value curve. The relaxed costs-to-go rule most runs out at once, and two runs whose curves
have come to differ by a constant merge, so few are ever open.
"""

import numpy as np

from fastucp.arrays import Commitment, Floats, Record, Records
from fastucp.kernels.costs import start_cost
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.lagrangian.period_values import FIRST, LAST, limits
from fastucp.kernels.lagrangian.unit_relaxed import (
    Scratch,
    copy_of,
    initial_stop_cost,
    relaxed_schedule,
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

OPEN_RUN = np.dtype([("start", "i8"), ("curve", "i8")])
_INITIAL = -1  # the start of a run, or of a rest, that began before the horizon


@subroutine
def _advance(
    unit: Record,
    segments: Records,
    ramp_limited: bool,
    t: int,
    now: Record,
    tranches: Records,
    begins: bool,
    is_last: bool,
    source: Floats,
    spare: Floats,
    target: Floats,
) -> None:
    """Carry one copy's run into period t. If it `begins` there, only the value of `source` counts."""
    place = (FIRST if begins and (t > 0 or not unit.initially_on) else 0) + (LAST if is_last else 0)
    low, high, room = limits(unit, now, ramp_limited, t, place)
    paid = 0  # the tranches whose earnings are in `spare`
    if begins:
        set_flat(spare, low, high, source[VALUE])
    else:
        now.best_before, is_held = ramp(unit, source, spare, tranches, now.ups * ramp_limited, room[1])
        paid = now.ups if is_held else 0
        for k in range(paid, now.ups):
            tranches[k].reach = -np.inf
    spare[VALUE] += now.charge[place]
    unpaid = tranches[paid : now.tranches]
    add_period(unit, segments, spare, target, (low, high), now.energy_price, unpaid, now.ups - paid, room)


@inline
def _outgrown(unit: Record, scratch: Scratch, curve: Floats) -> bool:
    added = unit.end_segment - unit.first_segment + 2 * scratch.tranches.shape[2] + 5
    return bool(3 * (curve[COUNT] + added) > len(curve))


@inline
def _output_before(unit: Record, now: Record, tranches: Records, output: float) -> float:
    """The best that can ramp to this one, and leave it the room that is worth having."""
    available = output
    for k in range(now.ups):
        available = max(available, min(output + tranches[k].end, tranches[k].reach))
    before: float = min(max(now.best_before, available - unit.ramp_up), output + unit.ramp_down)
    return before


@subroutine
def _follow_schedule(
    fleet: Fleet, i: int, copies: int, scratch: Scratch, commitment: Commitment, output: Floats
) -> float:
    """Fill each copy's row of `output` with the best for row i of `commitment`. Returns the net cost."""
    periods = len(fleet.periods)
    curve, spare = scratch.curves[0, 0], scratch.curves[1, 0]
    initially_on = fleet.units[i].initially_on
    stops_at_once = initially_on and commitment[i, 0] == 0
    total = initial_stop_cost(fleet, i, copies) if stops_at_once else 0.0
    for copy in range(copies):
        row = copy_of(fleet, i, copies, copy)
        unit, terms, tranches = fleet.units[row], scratch.terms[copy], scratch.tranches[copy]
        off_since = 0 if stops_at_once else _INITIAL
        start = -1
        for t in range(periods):
            if commitment[i, t] == 0:
                output[row, t] = 0.0
                continue
            if start < 0:
                start = t
                pays_start = copy == 0 and (t > 0 or not initially_on)
                curve[VALUE] = total + (start_cost(fleet, i, off_since, t) if pays_start else 0.0)
            stops = t + 1 < periods and commitment[i, t + 1] == 0
            _advance(
                unit,
                fleet.segments,
                fleet.ramp_limited,
                t,
                terms[t],
                tranches[t],
                start == t,
                stops,
                curve,
                spare,
                curve,
            )
            if curve[VALUE] == np.inf or _outgrown(unit, scratch, curve):
                return np.inf
            if stops or t + 1 == periods:
                total, level = lowest(curve, np.inf, unit.shutdown_cost_per_mw * stops)
                total += unit.shutdown_cost * stops
                for back in range(t, start - 1, -1):
                    output[row, back] = level
                    level = _output_before(unit, terms[back], tranches[back], level)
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
    fleet: Fleet,
    i: int,
    copies: int,
    t: int,
    scratch: Scratch,
    begins: bool,
    before: Floats,
    going_on: Floats,
) -> float:
    """The net cost of a run that stops after period t, from its curves before that period and after."""
    total = 0.0
    for copy in range(copies):
        unit = fleet.units[copy_of(fleet, i, copies, copy)]
        now = scratch.terms[copy, t]
        curve = going_on[copy]
        total += unit.shutdown_cost
        if fleet.ramp_limited and now.ups > 0:  # the stop lowers the room that is paid for
            spare = scratch.curves[len(scratch.runs), 0]
            curve = scratch.curves[len(scratch.runs) + 1, 0]
            tranches = scratch.tranches[copy, t]
            _advance(
                unit,
                fleet.segments,
                fleet.ramp_limited,
                t,
                now,
                tranches,
                begins,
                True,
                before[copy],
                spare,
                curve,
            )
        else:
            total += now.charge[LAST] - now.charge[0]
        total += lowest(curve, unit.shutdown_limit, unit.shutdown_cost_per_mw)[0]
    return total


@inline
def _place_among(scratch: Scratch, copies: int, kept: int, curves: Floats, served: bool) -> int:
    """Where a run goes among the `kept`: after them, over a dearer one of its shape, or nowhere (-1)."""
    for earlier in range(kept):
        others = scratch.curves[scratch.runs[earlier].curve]
        saving = 0.0
        alike = 0
        while alike < copies and same_shape(curves[alike], others[alike]):
            saving += others[alike, VALUE] - curves[alike, VALUE]
            alike += 1
        if alike == copies and (served or saving <= 0.0):
            return earlier if saving > 0.0 else -1
    return kept


@inline
def _carry_runs(
    fleet: Fleet, i: int, copies: int, t: int, scratch: Scratch, count: int, free: int, cutoff: float
) -> tuple[int, int]:
    """Take the open runs through period t. Returns how many stay open, or -1, and the free row of curves."""
    min_up = fleet.units[i].min_up
    periods = len(fleet.periods)
    stages, runs, spare = scratch.stages, scratch.runs, scratch.curves[len(scratch.runs), 0]
    after = stages[t + 1]
    kept = 0
    for slot in range(count):
        start = runs[slot].start
        before = scratch.curves[runs[slot].curve]
        curves = scratch.curves[free]
        served = t + 1 - start >= min_up or (start == 0 and fleet.units[i].initially_on)
        least = stop_rebate = 0.0
        outgrown = False
        for copy in range(copies):
            unit = fleet.units[copy_of(fleet, i, copies, copy)]
            now, tranches, curve = scratch.terms[copy, t], scratch.tranches[copy, t], curves[copy]
            _advance(
                unit,
                fleet.segments,
                fleet.ramp_limited,
                t,
                now,
                tranches,
                start == t,
                False,
                before[copy],
                spare,
                curve,
            )
            least += lowest(curve, np.inf, 0.0)[0]
            stop_rebate += max(now.charge[0] - now.charge[LAST], 0.0)
            outgrown |= _outgrown(unit, scratch, curve)
        stopped = least if t + 1 == periods else np.inf
        if t + 1 < periods and served and least - stop_rebate + after.from_off < cutoff:
            stopped = _stop_after(fleet, i, copies, t, scratch, start == t, before, curves)
        if stopped < after.stopped:
            after.stopped = stopped
            after.stopped_run_start = start
        owed = stages[t + 1 if served else min(max(start + min_up - 1, t + 1), periods)]
        if not least + after.middles_to_end - owed.middles_to_end + owed.from_on < cutoff:
            continue
        if outgrown:
            return -1, free
        place = _place_among(scratch, copies, kept, curves, served)
        if place >= 0:
            # Rows are passed round, never copied: the slot takes the new curve and frees its old row.
            runs[place].start = start
            runs[place].curve, free = free, runs[place].curve
            kept += place == kept
    return kept, free


@subroutine
def _search_runs(fleet: Fleet, i: int, copies: int, scratch: Scratch, cutoff: float) -> tuple[float, int]:
    """The least net cost under `cutoff` and the end of its last run, else `cutoff`; -inf if out of room.

    stages[t].stopped is the least net cost of the periods before t, if a run ends just there.
    """
    unit = fleet.units[i]
    stages, runs = scratch.stages, scratch.runs
    for slot in range(len(runs)):
        runs[slot].curve = slot
    free = len(runs) + 2
    stages[0].stopped = initial_stop_cost(fleet, i, copies) if unit.initially_on else np.inf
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
            for copy in range(copies):
                scratch.curves[runs[count].curve, copy, VALUE] = 0.0 if copy else entry
            count += 1
        if not fleet.may_rest[i, t]:
            rest_from = t + 1
        stages[t + 1].stopped = np.inf
        count, free = _carry_runs(fleet, i, copies, t, scratch, count * fleet.may_run[i, t], free, cutoff)
        if count < 0:
            return -np.inf, 0
    best = (cutoff, 0)
    if not unit.initially_on and rest_from == 0 and cutoff > 0.0:
        best = (0.0, _INITIAL)
    for t in range(rest_from, len(fleet.periods) + 1):
        if stages[t].stopped < best[0]:
            best = (stages[t].stopped, t)
    return best


@subroutine
def best_under_ramps(
    fleet: Fleet,
    i: int,
    copies: int,
    relaxed: float,
    scratch: Scratch,
    commitment: Commitment,
    output: Floats,
) -> float:
    """`commitment` comes as the relaxed schedule, whose net cost is `relaxed`."""
    stages = scratch.stages
    incumbent = _follow_schedule(fleet, i, copies, scratch, commitment, output)
    cutoff = incumbent - 1e-10 * abs(relaxed) - 1e-9
    if cutoff <= relaxed:
        return incumbent
    best, end = _search_runs(fleet, i, copies, scratch, cutoff)
    if best == -np.inf:
        return relaxed_schedule(fleet, i, copies, scratch.tables, stages, commitment, output)
    if best >= cutoff:
        return incumbent
    for t in range(len(fleet.periods)):
        commitment[i, t] = 0
    while end > 0:
        start = stages[end].stopped_run_start
        for t in range(start, end):
            commitment[i, t] = 1
        end = stages[start].start_rest_since
    _follow_schedule(fleet, i, copies, scratch, commitment, output)
    return best
