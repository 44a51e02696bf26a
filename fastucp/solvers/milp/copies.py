"""Identical units as one, with whole-number counts of units on, starting and stopping.

Branching then never tries the same schedule under other names. The sum of the copies' constraints is
a relaxation, so bounds stay true; where ramps don't bind it loses next to nothing (Knueven, Ostrowski and
Watson, "Exploiting identical generators in unit commitment").
"""

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints
from fastucp.kernels.fleet import Fleet, unit_tables
from fastucp.kernels.resources import UnitExtras
from fastucp.kernels.rows import CUT_ROW, Rows


def identical_units(fleet: Fleet, extras: UnitExtras, rows: Rows, buses: Ints) -> Ints:
    """For each unit, the number of its group. Groups are numbered in the order of their first units."""
    units = fleet.units
    fields = [name for name in units.dtype.names if not name.endswith("_segment")]
    traits = [units[name] for name in fields]
    traits += [*unit_tables(fleet).values(), *extras, buses, _memberships(rows, len(units))]
    alone = units["ramps_bind"] | (units["shutdown_cost_per_mw"] > 0)
    traits.append(np.where(alone, np.arange(len(units)), -1))
    known: dict[bytes, int] = {}
    keys = [
        own.tobytes()
        + np.array(fleet.segments[unit["first_segment"] : unit["end_segment"]].tolist()).tobytes()
        for own, unit in zip(np.column_stack(traits), units, strict=True)
    ]
    return np.array([known.setdefault(key, len(known)) for key in keys])


def _memberships(rows: Rows, units: int) -> Floats:
    """(units, owners): each unit's coefficient in each island, zone and crew.

    Cuts don't count: a cut holds for every exchange of identical units, and so for their mean.
    """
    table = rows.table[rows.table["kind"] != CUT_ROW]
    spans = np.unique(table[["first_term", "end_term"]]).tolist()
    memberships = np.zeros((units, len(spans)))
    for column, (first, end) in enumerate(spans):
        terms = rows.terms[first:end]
        terms = terms[terms["resource"] < units]
        memberships[terms["resource"], column] = terms["coefficient"]
    return memberships


def share_out(fleet: Fleet, group: Ints, starts: Ints, stops: Ints) -> Commitment:
    """Each unit's schedule, from its group's numbers of starts and stops in each period."""
    change = (starts - stops)[group]
    commitment: Commitment = (fleet.units["initially_on"][:, None] + change.cumsum(axis=1)).astype(np.int8)
    for number in np.flatnonzero(np.bincount(group) > 1).tolist():
        members = np.flatnonzero(group == number)
        commitment[members] = _share_out_group(fleet, members, starts[number], stops[number])
    return commitment


def _share_out_group(fleet: Fleet, members: Ints, starts: Ints, stops: Ints) -> Commitment:
    i = members[0]
    unit = fleet.units[i]
    periods = len(starts)
    on = np.full(len(members), unit["initially_on"])
    switched = np.full(len(members), -periods)  # the initial state's locks are in the counts already
    commitment = np.empty((len(members), periods), np.int8)
    for t in range(periods):
        held = t - switched
        # Stop the newest runs that may end: a run of one period bears both of its limits at once.
        stopping = np.lexsort((held, ~on | (held < unit["min_up"])))[: stops[t]]
        restart = fleet.restart_cost[i, np.minimum(held, unit["cold_after"])]
        cost = np.where(switched < 0, fleet.first_start_cost[i, t], restart)
        # Start the cheapest, and of those the ones that would cool soonest.
        starting = np.lexsort((-held, cost, on | (held < unit["min_down"])))[: starts[t]]
        on[stopping] = False
        on[starting] = True
        switched[stopping] = switched[starting] = t
        commitment[:, t] = on
    return commitment
