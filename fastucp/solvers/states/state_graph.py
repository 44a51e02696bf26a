"""Choosing the states that the paper's ants may visit, and laying them out as a flat graph."""

from collections.abc import Sequence

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints
from fastucp.kernels.states.ants import Graph
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.guidance import Guidance
from fastucp.solvers.search.parameters import ANNEALING, SurrogateParameters
from fastucp.solvers.search.starts import planned
from fastucp.solvers.search.surrogate import Surrogate
from fastucp.solvers.search.trust import TrustHistory
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.state_table import allowed_table

_RAMPS_ASIDE = 1e6  # as a trust region's stretch
_TIGHT_CUTS_ONLY = SurrogateParameters(samples=(0, 0), first_samples=0, ramp_prices=False)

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


def from_table(state: SolveState, most: int, schedules: Sequence[Commitment] = ()) -> Candidates:
    """Each period's `most` cheapest states of all 2^N, and those of the schedules."""
    words = np.array([to_words(schedule)[:, 0] for schedule in schedules], np.int64)
    words = words.reshape(-1, state.case.periods)
    table = allowed_table(state, range(state.case.periods))

    def best_of(t: int) -> tuple[Ints, Floats]:
        states = np.flatnonzero(table[t] < np.inf) if not state.out_of_time() else np.zeros(0, np.int64)
        if len(states) > most:
            states = np.sort(states[np.argpartition(table[t, states], most)[:most]])
        states = np.append(words[table[t, words[:, t]] < np.inf, t], states)
        return states[:, None], table[t, states]

    return state.map(best_of, range(len(table)))


def priced_schedules(state: SolveState, dual: LagrangianDual, count: int) -> list[Commitment]:
    """Schedules in which every unit does what prices near the best ones suggest.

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
    return schedules


def from_schedules(state: SolveState, dual: LagrangianDual, schedules: Sequence[Commitment]) -> Candidates:
    """Their states, at what the search's model of each period makes them cost. A shortfall is only dear."""
    guide, periods = Guidance(state, dual, is_for_ants=True), state.case.periods
    trust = TrustHistory(guide, ANNEALING.trust, np.random.default_rng(0), state.case.period_hours).first()
    trust = trust._replace(stretch=_RAMPS_ASIDE)
    surrogate = Surrogate(guide, _TIGHT_CUTS_ONLY, periods, state.stream(4), state.out_of_time)
    matrix = state.dispatcher.matrix
    costs = np.zeros((len(schedules), periods))
    for own, schedule in zip(costs, schedules, strict=True):
        if state.out_of_time():
            return []
        cuts = surrogate.around(planned(dual, dual, schedule, matrix), matrix, trust).cuts
        own[:] = cuts.value.max(axis=1).reshape(-1, periods).sum(axis=0)
    words = np.array([to_words(schedule) for schedule in schedules])
    return [(words[:, t], costs[:, t]) for t in range(periods)] if schedules else []


def build_graph(candidates: Candidates) -> Graph:
    states, costs = [], []
    for words, cost in candidates:
        distinct = list({row.tobytes(): k for k, row in enumerate(words)}.values())
        states.append(words[distinct])
        costs.append(cost[distinct])
    sizes = np.array([0, *map(len, costs)])
    edges = np.concatenate([[0], sizes[1:] * np.concatenate([[1], sizes[1:-1]])])
    return Graph(np.cumsum(sizes), np.cumsum(edges), np.concatenate(states), np.concatenate(costs))
