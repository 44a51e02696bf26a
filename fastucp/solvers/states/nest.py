"""The colony's iterations: its tours, the best so far, and the trails. Equation numbers are the paper's."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints
from fastucp.solvers.dispatch.answer import Dispatch
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.acs_options import Colony


class Ants(Protocol):
    """A way to walk. A tour is the places of its steps in `trails`."""

    trails: Floats  # τ / τ0 − 1

    def walk(self, costs: Floats) -> Sequence[Ints]:
        """One tour an ant, with the local update (10). Sets the estimated cost of each that gets through."""

    def commitment(self, tour: Ints) -> Commitment: ...

    def allowance(self, estimate: float, cost: float) -> float:
        """What to add to the estimates of an iteration's other tours, given one's estimate and true cost."""

    def learn(self, dispatched: Dispatch) -> None:
        """Hear how a tour's dispatch went."""


class Nest:
    def __init__(self, state: SolveState, ants: Ants, colony: Colony) -> None:
        self._state = state
        self._ants = ants
        self._colony = colony
        self._tau0 = colony.tau0
        self._dispatched: dict[int, float] = {}
        self._best_tour: Ints | None = None
        self._best_cost = math.inf
        self._ant_costs = np.empty(colony.ants * colony.iterations)
        self._walked = 0
        self.first_error = math.inf  # of the first estimate that was checked, as a share

    def iterate(self) -> None:
        costs = self._ant_costs[self._walked : self._walked + self._colony.ants]
        costs[:] = math.inf
        tours = self._ants.walk(costs)
        self._price(tours, costs)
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

    def _price(self, tours: Sequence[Ints], costs: Floats) -> None:
        """Replace the estimates by true costs. They err low, so only a possible best tour needs it."""
        allowance = 0.0
        for k in np.argsort(costs, kind="stable")[: np.count_nonzero(costs < math.inf)]:
            key = hash(tours[k].tobytes())
            if key not in self._dispatched and costs[k] + allowance < self._best_cost:
                if self._state.out_of_time():
                    costs[k] = math.inf
                    continue
                dispatched = self._state.offer(self._ants.commitment(tours[k]))
                if not self._dispatched:
                    self.first_error = abs(dispatched.cost - costs[k]) / max(abs(costs[k]), 1e-9)
                self._dispatched[key] = dispatched.cost
                self._ants.learn(dispatched)
                allowance = self._ants.allowance(costs[k], dispatched.cost)
            elif self._dispatched.get(key, math.inf) < math.inf:
                allowance = self._ants.allowance(costs[k], self._dispatched[key])
            costs[k] = self._dispatched.get(key, costs[k] + allowance)
            if costs[k] < self._best_cost:
                self._best_tour = tours[k]
                self._best_cost = float(costs[k])

    def _deposit(self, cost: float) -> float:
        """1 / cost, in units of τ0. Unless given, τ0 is 1 / (periods · the first best cost)."""
        self._tau0 = self._tau0 or 1 / (self._state.case.periods * max(abs(self._best_cost), 1e-9))
        return 1 / (max(abs(cost), 1e-9) * self._tau0)
