"""Choosing the states that the paper's ants may visit, and laying them out as a flat graph."""

from functools import partial

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints
from fastucp.kernels.states.ants import Graph
from fastucp.solvers.dispatch.period_costs import period_costs
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.lanes import estimate_running_costs, lanes_for, period_prices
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


def from_table(state: SolveState, most: int) -> Candidates:
    """Each period's `most` cheapest states of all 2^N."""
    table = allowed_table(state, range(state.case.periods))

    def best_of(t: int) -> tuple[Ints, Floats]:
        states = np.flatnonzero(table[t] < np.inf) if not state.out_of_time() else np.zeros(0, np.int64)
        if len(states) > most:
            states = np.sort(states[np.argpartition(table[t, states], most)[:most]])
        return states[:, None], table[t, states]

    return state.map(best_of, range(len(table)))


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
    if state.data.fleet_is_whole:
        costs = np.array(state.map(partial(period_costs, state.fleet), schedules))
    else:
        lanes = lanes_for(state.data, period_prices(dual), dual.price_scale)
        costs = np.array([estimate_running_costs(state.data, lanes, schedule) for schedule in schedules])
    return [
        (words[costs[:, t] < np.inf, t], costs[costs[:, t] < np.inf, t]) for t in range(state.case.periods)
    ]


def build_graph(sources: list[Candidates]) -> Graph:
    states, costs = [], []
    for offers in zip(*sources, strict=True):
        words, cost = (np.concatenate(part) for part in zip(*offers, strict=True))
        distinct = list({row.tobytes(): k for k, row in enumerate(words)}.values())
        states.append(words[distinct])
        costs.append(cost[distinct])
    sizes = np.array([0, *map(len, costs)])
    edges = np.concatenate([[0], sizes[1:] * np.concatenate([[1], sizes[1:-1]])])
    return Graph(np.cumsum(sizes), np.cumsum(edges), np.concatenate(states), np.concatenate(costs))
