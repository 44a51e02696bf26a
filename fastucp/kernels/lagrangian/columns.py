"""The bundle: for each unit and store, a few *columns*, which are schedules that were best at some prices."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints, Records, Singles
from fastucp.kernels.dispatch.envelope import available, available_cap
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.lagrangian.coupling import Coupling, row_activity
from fastucp.kernels.lagrangian.unit_relaxed import priced_reserve_max
from fastucp.kernels.rows import ON, OUTPUT, RESERVE, START, STOP
from fastucp.kernels.vectors import dot

# `value` is the cost less what the rows pay, and `pattern` a hash of the on/off states.
COLUMN = np.dtype([("cost", "f8"), ("weight", "f8"), ("value", "f8"), ("pattern", "i8")])


class Bundle(NamedTuple):
    """Units come first, then stores.

    A column's `schedule` outlives any change of rows. Its `activity` is that schedule in the present rows,
    which makes the master's inner loops dense.
    """

    columns: Records  # COLUMN, (resources, slots)
    counts: Ints
    states: Commitment  # (resources, slots, periods)
    schedule: Singles  # (resources, slots, quantities, periods); only OUTPUT and RESERVE if no row needs more
    activity: Singles  # (resources, slots, rows of the widest span)
    spans: Ints  # (resources, 2): the first row that pays the resource, and the end of them


@inline
def _blend(target: Singles, share: float, source: Singles) -> None:
    for j in range(len(target)):
        target[j] += share * (source[j] - target[j])


@inline
def _least_useful(columns: Records) -> int:
    """The dearest idle column, else the lightest. One with states of its own is kept for the search."""
    found = 0
    lowest = (np.inf, 0.0, 0.0)
    for k in range(len(columns)):
        if columns[k].weight <= lowest[0]:
            twins = 0
            for other in range(len(columns)):
                twins += columns[other].pattern == columns[k].pattern
            order = (columns[k].weight, 1.0 if twins == 1 else 0.0, -columns[k].value)
            if order < lowest:
                found = k
                lowest = order
    return found


@subroutine
def _free_slot(bundle: Bundle, i: int) -> int:
    """A new slot, else an idle one, else one freed by merging the lightest column into another."""
    columns = bundle.columns[i]
    count: int = bundle.counts[i]
    if count < len(columns):
        bundle.counts[i] += 1
        return count
    light = _least_useful(columns)
    if columns[light].weight > 0.0:
        host = 0
        best = np.inf
        for k in range(count):
            rank = columns[k].weight + (columns[k].pattern != columns[light].pattern)
            if k != light and rank < best:
                host = k
                best = rank
        columns[host].weight += columns[light].weight
        share = columns[light].weight / columns[host].weight
        columns[host].cost += share * (columns[light].cost - columns[host].cost)
        _blend(bundle.activity[i, host], share, bundle.activity[i, light])
        for quantity in range(bundle.schedule.shape[2]):
            _blend(bundle.schedule[i, host, quantity], share, bundle.schedule[i, light, quantity])
    return light


@inline
def _fill_unit_schedule(
    fleet: Fleet, reserve_max: float, i: int, commitment: Commitment, output: Floats, schedule: Singles
) -> None:
    """Reserve is counted as the unit's subproblem counted it."""
    periods = len(fleet.periods)
    was_on = fleet.units[i].initially_on
    for t in range(periods):
        on = commitment[i, t] != 0
        top = available(fleet, commitment, output, i, t)
        if on and reserve_max < np.inf:
            top = min(available_cap(fleet, commitment, i, t), output[i, t] + reserve_max)
        schedule[RESERVE, t] = top - output[i, t]
        if len(schedule) > ON:
            schedule[ON, t] = on
            schedule[START, t] = on and not was_on
            schedule[STOP, t] = on and t + 1 < periods and commitment[i, t + 1] == 0
        was_on = on


@kernel
def add_columns(
    fleet: Fleet,
    reserve_max: Floats,
    coupling: Coupling,
    multipliers: Floats,
    first: int,
    end: int,
    commitment: Commitment,
    output: Floats,
    net_costs: Floats,
    bundle: Bundle,
) -> None:
    """Keep the schedule of each resource in range(first, end) if it beats its columns at these prices."""
    for i in range(first, end):
        first_row = bundle.spans[i, 0]
        end_row = bundle.spans[i, 1]
        paid = multipliers[first_row:end_row]
        columns = bundle.columns[i]
        known = np.inf
        for k in range(bundle.counts[i]):
            columns[k].value = columns[k].cost - dot(paid, bundle.activity[i, k])
            known = min(known, columns[k].value)
        if not net_costs[i] < known - 1e-8 * abs(net_costs[i]) - 1e-9:
            continue
        k = _free_slot(bundle, i)
        schedule = bundle.schedule[i, k]
        pattern = 0
        for t in range(len(fleet.periods)):
            schedule[OUTPUT, t] = output[i, t]
            bundle.states[i, k, t] = commitment[i, t]
            pattern = (pattern * 1_000_003 + int(commitment[i, t] != 0)) & 0x3FF_FFFF_FFFF
        if i < len(fleet.units):
            most = priced_reserve_max(fleet, i, reserve_max[i])
            _fill_unit_schedule(fleet, most, i, commitment, output, schedule)
        row_activity(coupling, i, schedule, first_row, end_row, bundle.activity[i, k])
        # Priced from the rounded activity, so that single precision costs nothing near these prices.
        columns[k].cost = net_costs[i] + dot(paid, bundle.activity[i, k])
        columns[k].pattern = pattern
        columns[k].weight = 1.0 if bundle.counts[i] == 1 else 0.0


@kernel
def fill_activities(coupling: Coupling, bundle: Bundle) -> None:
    """After a change of rows."""
    for i in range(len(bundle.counts)):
        for k in range(bundle.counts[i]):
            span = bundle.spans[i]
            row_activity(coupling, i, bundle.schedule[i, k], span[0], span[1], bundle.activity[i, k])
