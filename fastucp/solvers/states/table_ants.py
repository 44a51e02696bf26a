"""The paper's ants: each walks alone over listed fleet states, with a trail on every edge."""

from collections.abc import Sequence

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints
from fastucp.kernels.states.ants import RULE, Ant, Graph, walk
from fastucp.kernels.states.paths import initial_memory
from fastucp.model.limits import require_memory
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.acs_options import Colony
from fastucp.solvers.states.scope import crews_of, fleet_with_offers
from fastucp.solvers.states.state_graph import to_commitment


class TableAnts:
    def __init__(self, state: SolveState, graph: Graph, colony: Colony) -> None:
        require_memory(8 * int(graph.edge_offsets[-1]), "the pheromone on every edge", "use fewer candidates")
        self._state = state
        self._fleet = fleet_with_offers(state.data)
        self._crews = crews_of(state.data)
        self._graph = graph
        self._stream = state.stream(3)
        self._sizes = np.diff(graph.offsets)
        self.trails = np.zeros(graph.edge_offsets[-1] + self._sizes.max())
        memory = np.tile(initial_memory(state.fleet), (3, 1))
        bits = np.empty((2, graph.states.shape[1]), np.int64)
        self._ant = Ant(memory, np.empty(len(state.fleet.units)), bits, *np.empty((2, self._sizes.max())))
        self._dispatched: dict[int, float] = {}
        self._best_cost = np.inf
        is_acs = colony.rule == "acs"
        self._rule = np.array([(colony.alpha, colony.beta, colony.rho * is_acs, colony.q0 * is_acs)], RULE)[0]

    def walk(self, costs: Floats) -> list[Ints]:
        state = self._state
        choices = np.zeros((len(costs), len(self._sizes) + 1), np.int64)
        for k, own in enumerate(choices[:, 1:]):
            state.report("ants")
            if not state.out_of_time():
                costs[k] = walk(
                    self._fleet,
                    self._crews,
                    self._graph,
                    self._rule,
                    self.trails,
                    self._ant,
                    self._stream,
                    own,
                )
        return list(self._graph.edge_offsets[:-1] + choices[:, :-1] * self._sizes + choices[:, 1:])

    def is_spent(self) -> bool:
        return False

    def commitment(self, tour: Ints) -> Commitment:
        nodes = self._graph.offsets[:-1] + (tour - self._graph.edge_offsets[:-1]) % self._sizes
        return to_commitment(self._graph.states[nodes], len(self._state.fleet.units))

    def verify(self, tours: Sequence[Ints], costs: Floats) -> None:
        """The estimates err low, so only a tour that seems the best so far needs a dispatch."""
        for k in np.argsort(costs, kind="stable")[: np.count_nonzero(costs < np.inf)]:
            key = hash(tours[k].tobytes())
            if key not in self._dispatched and costs[k] < self._best_cost:
                is_late = self._state.out_of_time()
                self._dispatched[key] = (
                    np.inf if is_late else self._state.offer(self.commitment(tours[k])).cost
                )
            costs[k] = self._dispatched.get(key, costs[k])
            self._best_cost = min(self._best_cost, costs[k])
