"""Laying out each unit's states as the flat table of `kernels/states/transitions.py`."""

import numpy as np

from fastucp.arrays import Ints
from fastucp.kernels.fleet import Fleet, unit_tables
from fastucp.kernels.rows import CHARGE, LEVEL
from fastucp.kernels.states.lanes import MOST_DEPTH
from fastucp.kernels.states.transitions import CHOICE, EDGE, GOES_ON, NODE, SINCE_BEFORE, Transitions
from fastucp.model.limits import require_memory
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.problem.data import ProblemData

_MOST_AGES = 8  # a slower rise is left to the trust region


def choice_of_units(data: ProblemData) -> Ints:
    """For each unit, the first of those that have its commitment."""
    first = np.arange(data.first_store).reshape(data.scenario_count, -1)
    if data.scenarios:
        first[:, data.scenarios.shared] = first[0, data.scenarios.shared]
    return first.ravel()


def transition_table(data: ProblemData) -> Transitions:
    """A choice's nodes are its initial state, then its periods off, then its periods on."""
    fleet, count = data.fleet, data.first_store // data.scenario_count
    leaders, choice_of, copies = np.unique(choice_of_units(data), return_inverse=True, return_counts=True)
    units = fleet.units[leaders]
    rising = np.zeros(len(leaders), np.int64)
    np.maximum.at(rising, choice_of, _periods_to_full_output(fleet))
    # A stop looks back on the periods before it, and must still tell which of them followed the start.
    oldest = np.clip(rising + stop_depth(fleet) - 1, 1, _MOST_AGES)
    rests = np.maximum(units["min_down"], units["cold_after"])
    runs = np.maximum(units["min_up"], oldest)
    first_node = np.concatenate([[0], np.cumsum(1 + rests + runs)])
    require_memory(32 * (data.periods + 1) * int(first_node[-1]), "the ants' costs-to-go", "use --window")
    choices = np.zeros(len(leaders), CHOICE)
    choices["unit"], choices["end"], choices["scenario"] = (
        leaders,
        leaders + (copies - 1) * count + 1,
        leaders // count,
    )
    choices["first_node"], choices["end_node"] = first_node[:-1], first_node[1:]

    owner = np.repeat(np.arange(len(rests)), np.diff(first_node))
    first, rested, run = first_node[owner], rests[owner], runs[owner]
    place = np.arange(len(owner)) - first
    on = np.where(place == 0, units["initially_on"][owner], place > rested)
    held = np.where(on, place - rested, place)
    last = first + np.where(on, rested + run, rested)
    stay = np.where(place == 0, first, np.minimum(first + place + 1, last))

    nodes = np.zeros(len(owner), NODE)
    nodes["if_off"] = np.where(on, first + 1, stay)
    nodes["if_on"] = np.where(on, stay, first + rested + 1)
    nodes["age"] = on * np.where(place == 0, SINCE_BEFORE, np.where(held < oldest[owner], held, GOES_ON))
    costs = np.zeros((len(leaders), 1 + fleet.restart_cost.shape[1]))
    np.add.at(costs, choice_of, np.column_stack([fleet.restart_cost, fleet.units["shutdown_cost"]]))
    too_soon = (place > 0) & (held < np.where(on, units["min_up"][owner], units["min_down"][owner]))
    cost = costs[owner, np.where(on, -1, np.minimum(place, units["cold_after"][owner]))] / copies[owner]
    nodes["switch_cost"] = np.where(too_soon, np.inf, cost)
    # A state from before the horizon counts as the oldest of its kind.
    alike = np.where(place == 0, last - first, place) + first_node[_first_twins(data, choice_of)[owner]]
    nodes["tag"] = np.random.default_rng(0).integers(1, 2**44, len(nodes))[alike]
    return Transitions(
        nodes,
        choices,
        np.empty((data.periods, len(nodes), 2), EDGE),
        np.zeros((data.periods + 1, len(nodes))),
    )


def stop_depth(fleet: Fleet) -> int:
    """How many periods a step may change: its own, and those before a stop."""
    units = fleet.units
    is_capped = units["shutdown_limit"] < fleet.p_max.max(axis=1)
    if (is_capped & units["ramps_bind"]).any():
        return MOST_DEPTH
    is_felt = is_capped | (units["shutdown_cost_per_mw"] != 0) | (units["ramps_bind"] & fleet.ramp_limited)
    return 1 + int(is_felt.any())


def _periods_to_full_output(fleet: Fleet) -> Ints:
    rise = np.maximum(fleet.p_max.max(axis=1) - fleet.units["startup_limit"], 0.0)
    periods = np.ceil(rise / np.maximum(fleet.units["ramp_up"], 1e-12))
    within_horizon: Ints = np.minimum(periods, len(fleet.periods)).astype(np.int64)
    return within_horizon


def _first_twins(data: ProblemData, choice_of: Ints) -> Ints:
    """For each choice, the first that is the same in all but its name."""
    fleet, random = data.fleet, np.random.default_rng(0)
    own = [fleet.units[name] for name in fleet.units.dtype.names or () if not name.endswith("_segment")]
    pieces = np.column_stack([fleet.segments[name] for name in ("start", "width", "slope")])
    # Two units that this confuses only lose the ants a few states.
    curves = np.add.reduceat(np.column_stack([pieces, pieces**2]), fleet.units["first_segment"])
    # What random multipliers would pay a unit tells its place in the rows.
    matrix = RowMatrix(data, data.rows)
    weights = random.integers(2**20, size=len(data.rows.table)).astype(np.float64)
    in_rows = [
        matrix.prices(quantity, weights)[: data.first_store].sum(axis=1)
        for quantity in range(data.quantities)
        if quantity not in (CHARGE, LEVEL)
    ]
    traits = np.column_stack(
        [
            *own,
            curves,
            *unit_tables(fleet).values(),
            *data.extras,
            *in_rows,
            data.connections.bus[: data.first_store],
        ]
    )
    keys: dict[int, bytes] = {}
    for choice, row in zip(choice_of.tolist(), traits, strict=True):
        keys[choice] = keys.get(choice, b"") + row.tobytes()
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(keys[choice], choice) for choice in range(len(keys))])
