"""The Ant Colony System of Simon, Padhy and Anand, and a stronger default built on it."""

import math

import numpy as np

from fastucp.arrays import Commitment, Ints
from fastucp.kernels.states.ants import RULE, Ant, Graph, walk
from fastucp.kernels.states.paths import initial_memory
from fastucp.model.limits import memory_budget, require_memory
from fastucp.solvers.infeasibility.feasibility_milp import explain_failure
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.restarts import Search
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.acs_options import Colony, colony_from
from fastucp.solvers.states.state_graph import build_graph, from_prices, from_table, to_commitment
from fastucp.solvers.states.state_table import table_bytes

_MOST_UNITS_IN_FULL_TABLE = 20
_PRICED_SCHEDULES_BESIDE_TABLE = 8
_MOST_PRICED_SCHEDULES = 128
_REGRET_SHARE_OF_PERIOD_COST = 0.02


def solve(state: SolveState) -> None:
    colony = colony_from(state.settings.options)
    look_ahead = colony.visibility == "cost-to-go"
    case = state.case
    full_table = len(case.units) <= _MOST_UNITS_IN_FULL_TABLE and table_bytes(case, 3) <= memory_budget()
    require_memory(
        8 * colony.ants * colony.iterations, "keeping each ant's cost", "use fewer ants or iterations"
    )

    sources, dual = [], None
    if colony.local_search or not full_table:
        dual = LagrangianDual(state)
        dual.improve()
        if not dual.rounds:
            return explain_failure(state)
        count = (
            _PRICED_SCHEDULES_BESIDE_TABLE
            if full_table
            else min(colony.candidates + 1, _MOST_PRICED_SCHEDULES)
        )
        sources.append(from_prices(state, dual, count))
    if full_table:
        state.report("state table")
        sources.append(from_table(state, colony.candidates, look_ahead))
    if state.out_of_time():
        return None
    graph = build_graph(state, sources, look_ahead)
    require_memory(8 * int(graph.edge_offsets[-1]), "the pheromone on every edge", "use fewer candidates")
    nest = _Nest(state, graph, colony)
    for _ in range(colony.iterations):
        if state.should_stop():
            break
        nest.iterate()
    if dual and colony.local_search and not state.should_stop():
        # Ants can seldom cross between the schedules of a very large fleet, so one start is not theirs.
        Search(state, dual).climb([state.best.commitment] if state.best else [])
    return explain_failure(state)


class _Nest:
    """The trails, and the tours walked so far."""

    def __init__(self, state: SolveState, graph: Graph, colony: Colony) -> None:
        self._state, self._graph, self._colony = state, graph, colony
        self._stream = state.stream(3)
        self._sizes = np.diff(graph.offsets)
        self._trails = np.zeros(graph.edge_offsets[-1] + self._sizes.max())
        count, widest = len(state.fleet.units), int(self._sizes.max())
        memory = np.tile(initial_memory(state.fleet), (3, 1))
        self._ant = Ant(
            memory, np.empty(count), np.empty((2, graph.states.shape[1]), np.int64), *np.empty((2, widest))
        )
        typical_cost = float(np.abs(graph.cost).mean()) + 1e-9 if len(graph.cost) else 1.0
        regret_scale = _REGRET_SHARE_OF_PERIOD_COST * typical_cost / math.sqrt(count)
        is_acs = colony.rule == "acs"
        rule = (
            colony.alpha,
            colony.beta,
            colony.rho * is_acs,
            colony.q0 * is_acs,
            regret_scale * (colony.visibility != "cost"),
        )
        self._rule = np.array([rule], RULE)[0]
        self._tau0 = colony.tau0
        self._dispatched: dict[bytes, float] = {}
        self._best_tour: Ints | None = None
        self._best_cost = math.inf
        self._ant_costs = np.empty(colony.ants * colony.iterations)
        self._walked = 0

    def iterate(self) -> None:
        state, colony = self._state, self._colony
        tours = np.zeros((colony.ants, state.case.periods), np.int64)
        costs = self._ant_costs[self._walked : self._walked + colony.ants]
        costs[:] = math.inf
        for k, tour in enumerate(tours):
            state.report("ants")
            if not state.out_of_time():
                costs[k] = walk(
                    state.fleet, self._graph, self._rule, self._trails, self._ant, self._stream, tour
                )
        # A tour's own cost is a lower bound, so only one that could beat the best needs dispatching.
        for k in np.argsort(costs, kind="stable"):
            key = tours[k].tobytes()
            if key not in self._dispatched and costs[k] < self._best_cost:
                self._dispatched[key] = (
                    math.inf if state.out_of_time() else state.offer(self._commitment(tours[k])).cost
                )
            if costs[k] < math.inf:
                costs[k] = self._dispatched.get(key, costs[k])
            if costs[k] < self._best_cost:
                self._best_tour, self._best_cost = tours[k], float(costs[k])
        self._walked += colony.ants
        state.ant_costs = self._ant_costs[: self._walked]
        if self._best_tour is None:
            return
        if colony.rule == "acs":  # (8, 9)
            edges = self._edges(self._best_tour)
            self._trails[edges] += colony.rho * (self._deposit(self._best_cost) - 1 - self._trails[edges])
        else:  # every trail evaporates, and every ant lays its own
            self._trails -= colony.rho * (1 + self._trails)
            for tour, cost in zip(tours[costs < math.inf], costs[costs < math.inf], strict=True):
                self._trails[self._edges(tour)] += self._deposit(cost)

    def _deposit(self, cost: float) -> float:
        """1 / cost, in units of τ0. Unless given, τ0 is 1 / (periods · the first best cost)."""
        self._tau0 = self._tau0 or 1 / (self._state.case.periods * max(abs(self._best_cost), 1e-9))
        return 1 / (max(abs(cost), 1e-9) * self._tau0)

    def _edges(self, tour: Ints) -> Ints:
        edges: Ints = self._graph.edge_offsets[:-1] + np.concatenate([[0], tour[:-1]]) * self._sizes + tour
        return edges

    def _commitment(self, tour: Ints) -> Commitment:
        return to_commitment(
            self._graph.states[self._graph.offsets[:-1] + tour], len(self._state.fleet.units)
        )
