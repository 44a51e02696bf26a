"""Laying out each unit's states as the flat table of `kernels/states/transitions.py`."""

import numpy as np

from fastucp.arrays import Ints
from fastucp.kernels.fleet import Fleet, unit_tables
from fastucp.kernels.states.transitions import NODE, SINCE_BEFORE, Transitions
from fastucp.model.limits import require_memory
from fastucp.solvers.problem.data import ProblemData
from fastucp.solvers.states.scope import crews_of


def transition_table(data: ProblemData) -> Transitions:
    """A unit's nodes are its initial state, then its periods off, then its periods on."""
    fleet = data.fleet
    rests = np.maximum(fleet.units["min_down"], fleet.units["cold_after"])
    runs = np.maximum(fleet.units["min_up"], _periods_to_full_output(fleet) + 1)
    first_node = np.concatenate([[0], np.cumsum(1 + rests + runs)])
    require_memory(8 * (data.periods + 1) * int(first_node[-1]), "the ants' costs-to-go", "use --window")

    owner = np.repeat(np.arange(len(rests)), np.diff(first_node))
    first, rested, run = first_node[owner], rests[owner], runs[owner]
    place = np.arange(len(owner)) - first
    on = np.where(place == 0, fleet.units["initially_on"][owner], place > rested)
    held = np.where(on, place - rested, place)
    last = first + np.where(on, rested + run, rested)
    stay = np.where(place == 0, first, np.minimum(first + place + 1, last))

    nodes = np.zeros(len(owner), NODE)
    nodes["if_off"] = np.where(on, first + 1, stay)
    nodes["if_on"] = np.where(on, stay, first + rested + 1)
    nodes["age"] = on * np.where(place == 0, SINCE_BEFORE, held)
    restart_cost = fleet.restart_cost[owner, np.minimum(place, fleet.units["cold_after"][owner])]
    too_soon = (place > 0) & (
        held < np.where(on, fleet.units["min_up"][owner], fleet.units["min_down"][owner])
    )
    nodes["switch_cost"] = np.where(on, fleet.units["shutdown_cost"][owner], restart_cost)
    nodes["switch_cost"][too_soon] = np.inf
    # A state from before the horizon counts as the oldest of its kind.
    alike = np.where(place == 0, last - first, place) + first_node[_first_twins(data)[owner]]
    nodes["tag"] = np.random.default_rng(0).integers(1, 2**44, len(nodes))[alike]
    return Transitions(nodes, first_node, np.zeros((data.periods + 1, len(nodes))))


def _periods_to_full_output(fleet: Fleet) -> Ints:
    rise = np.maximum(fleet.p_max.max(axis=1) - fleet.units["startup_limit"], 0.0)
    periods = np.ceil(rise / np.maximum(fleet.units["ramp_up"], 1e-12))
    within_horizon: Ints = np.minimum(periods, len(fleet.periods)).astype(np.int64)
    return within_horizon


def _first_twins(data: ProblemData) -> Ints:
    """For each unit, the first that is the same in all but its name."""
    fleet = data.fleet
    own = [fleet.units[name] for name in fleet.units.dtype.names or () if not name.endswith("_segment")]
    pieces = np.column_stack([fleet.segments[name] for name in ("start", "width", "slope")])
    # Two units that this confuses only lose the ants a few states.
    curves = np.add.reduceat(np.column_stack([pieces, pieces**2]), fleet.units["first_segment"])
    traits = np.column_stack(
        [*own, curves, *unit_tables(fleet).values(), *data.extras, crews_of(data).members]
    )
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(row.tobytes(), i) for i, row in enumerate(traits)])
