"""What all lines of search share."""

import numpy as np

from fastucp.arrays import Commitment
from fastucp.solvers.benders.workspace import Crews
from fastucp.solvers.dispatch.general import dearest_soft_price
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.solve_state import SolveState

_REMEMBERED = 6


class Guidance:
    """The dual's multipliers and columns, and the scales of the case."""

    def __init__(self, state: SolveState, dual: LagrangianDual) -> None:
        fleet = state.fleet
        self.dual = dual
        self.crews = Crews(state.data)
        balance = np.abs(dual.prices[: state.data.periods])
        self.price = float(np.clip(balance.mean(), 0.5 * dual.price_scale, 3 * dual.price_scale))
        capacity = np.sort(fleet.p_max.max(axis=1))
        self.unit_size = max(float(capacity[len(capacity) // 2]), 0.02 * float(capacity[-1]), 1e-6)
        self.unit_cost = self.price * self.unit_size
        self.soft_price = dearest_soft_price(state.data)
        states = dual.bundle.states[: len(fleet.units)]
        self.column_pool = np.concatenate([states, states[:, :_REMEMBERED]], axis=1)
        self._remembered = 0

    def adopt_columns(self, dual: LagrangianDual) -> None:
        """Its heaviest columns take the place of the lighter half of the pool's."""
        units = len(self.column_pool)
        count = (self.column_pool.shape[1] - _REMEMBERED) // 2
        for source, first in ((self.dual, 0), (dual, count)):
            heaviest = np.argsort(-source.bundle.columns["weight"][:units], axis=1, kind="stable")[:, :count]
            self.column_pool[:, first : first + count] = source.bundle.states[
                np.arange(units)[:, None], heaviest
            ]

    def remember(self, commitment: Commitment) -> None:
        """Let the annealers adopt this schedule's rows, which is how lines are recombined."""
        self._remembered += 1
        self.column_pool[:, -1 - self._remembered % _REMEMBERED] = commitment
