"""The bundle: for each unit and store, a few *columns*, which are schedules that were best at some prices."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints, Records, Singles
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.lagrangian.coupling import Coupling, Layout, own_prices
from fastucp.kernels.lagrangian.store_schedule import CHARGED, NET, STORED
from fastucp.kernels.lagrangian.tranches import DOWN, OFFLINE, UP, filled, list_tranches
from fastucp.kernels.resources import Awards
from fastucp.kernels.rows import AWARD, CHARGE, LEVEL, ON, OUTPUT, RESERVE, START, STOP
from fastucp.kernels.simd import WIDTH
from fastucp.kernels.vectors import dot

# `value` is the cost less what the rows paid when last tried, and `pattern` a hash of the states.
COLUMN = np.dtype([("cost", "f8"), ("weight", "f8"), ("value", "f8"), ("pattern", "i8")])


class Bundle(NamedTuple):
    """Units come first, then stores. A column of a shared unit is the same slot of each of its copies.

    A column's `schedule` outlives any change of rows. Its `activity` is that schedule in the present rows,
    which makes the master's inner loops dense.
    """

    columns: Records  # COLUMN, (resources, slots)
    counts: Ints
    states: Commitment  # (resources, slots, periods)
    schedule: Singles  # (resources, slots, quantities, periods), up to the last quantity that a row needs
    activity: Singles  # by resource, slot and place
    layout: Layout


class Answers(NamedTuple):
    """The best schedules at some multipliers."""

    commitment: Commitment  # (units, periods)
    output: Floats
    flows: Floats  # (stores, 3, periods)
    net_costs: Floats  # units, then stores


@inline
def places(bundle: Bundle, i: int, k: int) -> slice:
    """Where a column's activity lies."""
    start = WIDTH * bundle.layout.starts[i]
    width = WIDTH * bundle.layout.starts[i + 1] - start
    first = bundle.columns.shape[1] * start + k * width
    return slice(first, first + width)


@inline
def _gather(layout: Layout, i: int, multipliers: Floats, paid: Floats) -> int:
    """Those of a resource's rows, in the order of its activity. Returns how many."""
    place = 0
    for at in range(layout.starts[i], layout.starts[i + 1]):
        rows, own = multipliers[layout.blocks[at] :], paid[place:]
        for j in range(WIDTH):
            own[j] = rows[j] if j < len(rows) else 0.0
        place += WIDTH
    return place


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
def _free_slot(bundle: Bundle, i: int, stride: int) -> int:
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
        columns[host].value += share * (columns[light].value - columns[host].value)
        columns[host].cost += share * (columns[light].cost - columns[host].cost)
        _blend(bundle.activity[places(bundle, i, host)], share, bundle.activity[places(bundle, i, light)])
        for copy in range(bundle.layout.copies[i]):
            schedules = bundle.schedule[i + copy * stride]
            for quantity in range(schedules.shape[1]):
                _blend(schedules[host, quantity], share, schedules[light, quantity])
    return light


@inline
def _headroom(fleet: Fleet, i: int, t: int, commitment: Commitment, output: Floats) -> float:
    """Of a unit that is on, under the case's rule for reserve."""
    unit = fleet.units[i]
    top: float = fleet.p_max[i, t]
    if fleet.ramp_limited:
        if t + 1 < len(fleet.periods) and commitment[i, t + 1] == 0:
            top = min(top, unit.shutdown_limit)
        if not (commitment[i, t - 1] != 0 if t > 0 else unit.initially_on):
            top = min(top, unit.startup_limit)
        elif t > 0 or unit.initial_output_binds:
            top = min(top, (output[i, t - 1] if t > 0 else unit.initial_output) + unit.ramp_up)
    return top - float(output[i, t])


@inline
def _fill_unit(
    fleet: Fleet, reserve_max: float, i: int, commitment: Commitment, output: Floats, schedule: Singles
) -> None:
    periods = len(fleet.periods)
    was_on = fleet.units[i].initially_on
    for t in range(periods):
        on = commitment[i, t] != 0
        schedule[OUTPUT, t] = output[i, t]
        schedule[RESERVE, t] = min(_headroom(fleet, i, t, commitment, output), reserve_max) if on else 0.0
        if len(schedule) > ON:
            schedule[ON, t] = on
            schedule[START, t] = on and not was_on
            schedule[STOP, t] = on and t + 1 < periods and commitment[i, t + 1] == 0
        was_on = on


@subroutine
def _fill_awards(
    fleet: Fleet,
    reserve_max: float,
    awards: Awards,
    i: int,
    answers: Answers,
    prices: Floats,
    tranches: Records,
    schedule: Singles,
) -> None:
    """Share out the unit's room as its subproblem did. What pays nothing takes what is left."""
    for t in range(len(fleet.periods)):
        schedule[RESERVE, t] = 0.0
        for quantity in range(AWARD, len(schedule)):
            schedule[quantity, t] = 0.0
        on = answers.commitment[i, t] != 0
        for way in range(UP if on else OFFLINE, OFFLINE if on else OFFLINE + 1):
            for k in range(list_tranches(awards, i, t, way, prices, reserve_max, 0.0, tranches)):
                if way == OFFLINE:
                    room = awards.offline_room[i, t]
                elif way == DOWN:
                    room = answers.output[i, t] - fleet.p_min[i, t]
                else:
                    room = _headroom(fleet, i, t, answers.commitment, answers.output)
                schedule[tranches[k].quantity, t] = filled(tranches[k], room)


@inline
def _fill_store(flows: Floats, schedule: Singles) -> None:
    for t in range(flows.shape[1]):
        schedule[OUTPUT, t] = flows[NET, t]
        if len(schedule) > CHARGE:
            schedule[CHARGE, t] = flows[CHARGED, t]
        if len(schedule) > LEVEL:
            schedule[LEVEL, t] = flows[STORED, t]


@subroutine
def _fill_activity(coupling: Coupling, bundle: Bundle, i: int, k: int, stride: int) -> None:
    activity = bundle.activity[places(bundle, i, k)]
    for place in range(len(activity)):
        activity[place] = 0.0
    for copy in range(bundle.layout.copies[i]):
        resource = i + copy * stride
        schedule = bundle.schedule[resource, k]
        for at in range(coupling.starts[resource], coupling.starts[resource + 1]):
            entry = coupling.entries[at]
            if entry.place < 0:
                continue
            factor = np.float32(entry.coefficient)
            if entry.length == 1:
                cell = np.uint32(entry.quantity), np.uint32(entry.period)  # unsigned, to spare a test
                activity[np.uint32(entry.place)] += factor * schedule[cell]
                continue
            done = schedule[entry.quantity, entry.period :]
            rows = activity[entry.place :]
            for j in range(entry.length):
                rows[j] += factor * done[j]


@kernel
def add_columns(
    fleet: Fleet,
    reserve_max: Floats,
    awards: Awards,
    coupling: Coupling,
    multipliers: Floats,
    first: int,
    end: int,
    answers: Answers,
    prices: Floats,
    tranches: Records,
    by_place: Floats,
    bundle: Bundle,
) -> None:
    """Keep the schedule of each resource in range(first, end) if it beats its columns at these prices.

    `prices`, `tranches` and `by_place` are scratch.
    """
    units = len(fleet.units)
    layout = bundle.layout
    for i in range(first, end):
        columns = bundle.columns[i]
        net_cost = answers.net_costs[i]
        paid = by_place[: _gather(layout, i, multipliers, by_place)]
        known = np.inf
        for k in range(bundle.counts[i]):
            columns[k].value = columns[k].cost - dot(paid, bundle.activity[places(bundle, i, k)])
            known = min(known, columns[k].value)
        if layout.copies[i] == 0 or not net_cost < known - 1e-8 * abs(net_cost) - 1e-9:
            continue
        stride = units // layout.copies[i]
        k = _free_slot(bundle, i, stride)
        pattern = 0
        for t in range(len(fleet.periods) if i < units else 0):
            pattern = (pattern * 1_000_003 + int(answers.commitment[i, t] != 0)) & 0x3FF_FFFF_FFFF
        if i >= units:
            _fill_store(answers.flows[i - units], bundle.schedule[i, k])
        for row in range(i, units, stride):
            schedule = bundle.schedule[row, k]
            for t in range(len(fleet.periods)):
                bundle.states[row, k, t] = answers.commitment[i, t]
            _fill_unit(fleet, reserve_max[row], row, answers.commitment, answers.output, schedule)
            if awards.starts[row] < awards.starts[row + 1]:
                own_prices(coupling, row, multipliers, prices)
                _fill_awards(fleet, reserve_max[row], awards, row, answers, prices, tranches, schedule)
        _fill_activity(coupling, bundle, i, k, stride)
        # Priced from the rounded activity, so that single precision costs nothing near these prices.
        columns[k].cost = net_cost + dot(paid, bundle.activity[places(bundle, i, k)])
        columns[k].value = net_cost
        columns[k].pattern = pattern
        columns[k].weight = 1.0 if bundle.counts[i] == 1 else 0.0


@kernel
def fill_activities(
    coupling: Coupling, units: int, multipliers: Floats, by_place: Floats, bundle: Bundle
) -> None:
    """After a change of rows. The columns are valued at these multipliers."""
    for i in range(len(bundle.counts)):
        paid = by_place[: _gather(bundle.layout, i, multipliers, by_place)]
        for k in range(bundle.counts[i]):
            _fill_activity(coupling, bundle, i, k, units // bundle.layout.copies[i])
            column = bundle.columns[i, k]
            column.value = column.cost - dot(paid, bundle.activity[places(bundle, i, k)])


@kernel
def combine_columns(bundle: Bundle, combination: Floats) -> None:
    """Add each resource's schedules, by their weights, to `combination`."""
    for i in range(len(combination)):
        for k in range(bundle.columns.shape[1]):
            weight = bundle.columns[i, k].weight
            for quantity in range(combination.shape[1] if weight > 0.0 else 0):
                for t in range(combination.shape[2]):
                    combination[i, quantity, t] += weight * bundle.schedule[i, k, quantity, t]
