"""Identical units as one, with whole-number counts of units on, starting and stopping.

Branching then never tries the same schedule under other names. The sum of the copies' constraints is
a relaxation, so bounds stay true; where ramps don't bind it loses next to nothing (Knueven, Ostrowski and
Watson, "Exploiting identical generators in unit commitment").
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from fastucp.arrays import Commitment, Ints
from fastucp.kernels.fleet import Fleet, unit_tables
from fastucp.kernels.resources import Awards
from fastucp.kernels.rows import CUT_ROW, Rows

if TYPE_CHECKING:
    from fastucp.solvers.problem.data import ProblemData


def leaders(data: ProblemData) -> Ints:
    """For each unit, the one whose commitment it has: its copy in the first scenario, or itself."""
    units = np.arange(data.first_store)
    if data.scenarios is None:
        return units
    own = units % len(data.scenarios.shared)
    return np.where(data.scenarios.shared[own], own, units)


def identical_units(data: ProblemData) -> Ints:
    """For each unit, the number of its group. Groups are numbered in the order of their first units."""
    fleet = data.fleet
    units = fleet.units
    count = len(units)
    traits = [units[name] for name in units.dtype.names if not name.endswith("_segment")]
    traits += [*unit_tables(fleet).values(), *data.extras, data.connections.bus[:count, 0]]
    traits += [data.awards.offline_room] * (len(data.awards.offline_room) > 0)
    alone = units["ramps_bind"] | (units["shutdown_cost_per_mw"] > 0)
    traits.append(np.where(alone, np.arange(count), -1))
    curves = (tuple(fleet.segments[unit["first_segment"] : unit["end_segment"]].tolist()) for unit in units)
    own = (row.tobytes() for row in np.column_stack(traits))
    group = _numbered(zip(own, curves, _terms(data.rows, count), _awards(data.awards), strict=True))
    if data.scenarios is None:
        return group
    # Units with one commitment for all scenarios must be alike in each of them.
    shared = data.scenarios.shared
    throughout = np.where(shared, _numbered(map(tuple, group.reshape(-1, len(shared)).T.tolist())), -1)
    return _numbered(zip(group.tolist(), np.resize(throughout, count).tolist(), strict=True))


def _numbered(keys: Iterable[Hashable]) -> Ints:
    known: dict[Hashable, int] = {}
    return np.array([known.setdefault(key, len(known)) for key in keys])


def _terms(rows: Rows, units: int) -> list[bytes]:
    """Each unit's terms in all the rows.

    Cuts don't count: a cut holds for every exchange of identical units, and so for their mean.
    """
    rows = rows.where(rows.table["kind"] != CUT_ROW)
    row, terms = rows.where(np.unique(rows.table[["first_term", "end_term"]], return_index=True)[1]).entries()
    traits = np.array([terms["coefficient"], terms["offset"], terms["quantity"], row, terms["resource"]])
    ordered = traits.T[np.lexsort(traits)]
    edges = np.searchsorted(ordered[:, -1], np.arange(units + 1)).tolist()
    return [ordered[first:end, :-1].tobytes() for first, end in pairwise(edges)]


def _awards(awards: Awards) -> list[bytes]:
    providers = awards.providers
    traits = np.column_stack([providers["product"], providers["ramp_cap"], awards.most, awards.cost])
    return [traits[first:end].tobytes() for first, end in pairwise(awards.starts.tolist())]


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
