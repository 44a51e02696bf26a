"""Choosing the states that ants may visit, and laying them out as a flat graph."""

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.states.ants import Graph, fill_to_go
from fastucp.kernels.states.state_table import relax_switches
from fastucp.solvers.dispatch.one_bus import period_costs
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.state_table import allowed_table

# Each period's (states, running costs).
Candidates = list[tuple[Ints, Floats]]


def to_words(commitment: Commitment) -> Ints:
    """(periods, words): each period's state as bits."""
    padded = np.zeros((commitment.shape[1], -(-len(commitment) // 64) * 64), np.uint8)
    padded[:, : len(commitment)] = commitment.T
    return np.packbits(padded, axis=1, bitorder="little").view("<i8")


def to_commitment(words: Ints, units: int) -> Commitment:
    bits = np.unpackbits(words.astype("<i8").view(np.uint8), axis=1, count=units, bitorder="little")
    return np.ascontiguousarray(bits.T, dtype=np.int8)


def least_switching_costs(fleet: Fleet) -> tuple[Floats, Floats]:
    """The least that each unit's start, and its stop, can cost."""
    units = fleet.units
    soonest = np.minimum(units["min_down"], units["cold_after"])
    turn_on = np.minimum(fleet.restart_cost[np.arange(len(units)), soonest], fleet.first_start_cost[:, 0])
    lowest_output = np.minimum(units["p_min"], units["initial_output"])
    return turn_on, units["shutdown_cost"] + units["shutdown_cost_per_mw"] * lowest_output


def from_table(state: SolveState, most: int, look_ahead: bool) -> Candidates:
    """Each period's `most` best states of all 2^N: the cheapest, or with `look_ahead` those on the
    cheapest paths, minimum times and ramps aside."""
    table = allowed_table(state, range(state.case.periods))
    merit = _through_costs(state, table) if look_ahead else table

    def best_of(t: int) -> tuple[Ints, Floats]:
        states = np.flatnonzero(merit[t] < np.inf) if not state.out_of_time() else np.zeros(0, np.int64)
        if len(states) > most:
            states = np.sort(states[np.argpartition(merit[t, states], most)[:most]])
        return states[:, None], table[t, states]

    return state.map(best_of, range(len(table)))


def _through_costs(state: SolveState, table: Floats) -> Floats:
    """The cost of the cheapest path through each state. The least of them bounds the case."""
    turn_on, turn_off = least_switching_costs(state.fleet)
    before, after = np.empty_like(table), np.empty_like(table)

    def sweep(forward: bool) -> None:
        if forward:
            before[0] = np.inf
            before[0, to_words(state.fleet.units["initially_on"][:, None])[0, 0]] = 0.0
        else:
            after[-1] = 0.0
        for t in range(len(table)) if forward else range(len(table) - 2, -1, -1):
            if state.out_of_time():
                return
            if not forward:
                relax_switches(np.add(after[t + 1], table[t + 1], out=after[t]), turn_on, turn_off)
                continue
            if t:
                before[t] = before[t - 1]
            relax_switches(before[t], turn_off, turn_on)
            before[t] += table[t]

    state.map(sweep, (True, False))
    if state.out_of_time():
        return table
    if (bound := float(before[-1].min())) < np.inf:
        state.raise_bound(bound)
    before += after
    return before


def from_prices(state: SolveState, dual: LagrangianDual, count: int) -> Candidates:
    """The states of `count` schedules in which every unit does what prices near the best ones suggest.

    Each keeps the minimum times, so ants can follow it, and cross to another where that is allowed.
    """
    random = np.random.default_rng(state.stream(2))
    schedules = []
    for k in range(count):
        if state.out_of_time():
            break
        if k % 2 == 0:
            schedules.append(dual.draw_commitment(random if k else None))
        else:
            # From a slight premium on capacity to one that brings on every unit.
            premium = dual.price_scale * 1e-3 * 1e4 ** (k / (count - 1))
            schedules.append(dual.respond(premium * random.uniform(0.5, 1.0, state.case.periods)))
    if not schedules:
        return []
    words = np.array([to_words(schedule) for schedule in schedules])
    costs = np.array(state.map(lambda schedule: period_costs(state.fleet, schedule), schedules))
    return [
        (words[costs[:, t] < np.inf, t], costs[costs[:, t] < np.inf, t]) for t in range(state.case.periods)
    ]


def build_graph(state: SolveState, sources: list[Candidates], look_ahead: bool) -> Graph:
    states, costs = [], []
    for offers in zip(*sources, strict=True):
        words, cost = (np.concatenate(part) for part in zip(*offers, strict=True))
        distinct = list({row.tobytes(): k for k, row in enumerate(words)}.values())
        states.append(words[distinct])
        costs.append(cost[distinct])
    sizes = np.array([0, *map(len, costs)])
    edges = np.concatenate([[0], sizes[1:] * np.concatenate([[1], sizes[1:-1]])])
    cost = np.concatenate(costs)
    graph = Graph(np.cumsum(sizes), np.cumsum(edges), np.concatenate(states), cost, cost.copy())
    turn_on, turn_off = least_switching_costs(state.fleet)
    for t in range(len(costs) - 2 if look_ahead else -1, -1, -1):
        if not state.out_of_time():
            fill_to_go(graph, t, turn_on, turn_off, np.empty_like(turn_on))
    return graph
