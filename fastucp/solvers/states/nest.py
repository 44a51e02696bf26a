"""The colony's iterations: its tours, the best so far, and the trails. Equation numbers are the paper's."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.acs_options import Colony


class Ants(Protocol):
    """A way to walk. A tour is the places of its steps in `trails`."""

    trails: Floats  # τ / τ0 − 1

    def walk(self, costs: Floats) -> Sequence[Ints]:
        """One tour an ant, with the local update (10). Sets the estimated cost of each that gets through."""

    def is_spent(self) -> bool:
        """Whether more iterations are unlikely to gain."""

    def verify(self, tours: Sequence[Ints], costs: Floats) -> None:
        """Dispatch the tours that may be the best so far, and put true costs in place of their estimates."""


class Nest:
    def __init__(self, state: SolveState, ants: Ants, colony: Colony) -> None:
        self._state = state
        self._ants = ants
        self._colony = colony
        self._tau0 = colony.tau0
        self._best_tour: Ints | None = None
        self._best_cost = math.inf
        self._ant_costs = np.empty(colony.ants * colony.iterations)
        self._walked = 0

    def iterate(self) -> None:
        costs = self._ant_costs[self._walked : self._walked + self._colony.ants]
        costs[:] = math.inf
        tours = self._ants.walk(costs)
        self._ants.verify(tours, costs)
        if costs.min() < self._best_cost:
            self._best_tour, self._best_cost = tours[int(costs.argmin())], float(costs.min())
        self._walked += len(costs)
        self._state.ant_costs = self._ant_costs[: self._walked]
        if self._best_tour is None:
            return
        trails, rho = self._ants.trails, self._colony.rho
        if self._colony.rule == "acs":  # (8, 9)
            trails[self._best_tour] += rho * (self._deposit(self._best_cost) - 1 - trails[self._best_tour])
            return
        # Every trail evaporates, and every ant lays its own.
        trails -= rho * (1 + trails)
        for k in np.flatnonzero(costs < math.inf).tolist():
            trails[tours[k]] += self._deposit(costs[k])

    def _deposit(self, cost: float) -> float:
        """1 / cost, in units of τ0. Unless given, τ0 is 1 / (periods · the first best cost)."""
        self._tau0 = self._tau0 or 1 / (self._state.case.periods * max(abs(self._best_cost), 1e-9))
        return 1 / (max(abs(cost), 1e-9) * self._tau0)
