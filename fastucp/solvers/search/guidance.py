"""What all lines of search share."""

import numpy as np

from fastucp.arrays import Commitment, Flags, Ints
from fastucp.kernels.rows import AWARD, BALANCE_ROW, BUDGET_ROW, CREW_ROW, PRODUCT_ROW, RESERVE_ROW, STORE_ROW
from fastucp.solvers.dispatch.scales import dearest_soft_price
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.problem.data import ProblemData
from fastucp.solvers.search.counters import Counters
from fastucp.solvers.search.requirements import Requirements
from fastucp.solvers.solve_state import SolveState

_REMEMBERED = 6


def typical_unit(data: ProblemData) -> float:
    """In MW: the median capacity, unless that is tiny beside the large units."""
    capacity = np.sort(data.fleet.p_max.max(axis=1))
    large = capacity[int(0.95 * (len(capacity) - 1))]
    return max(float(capacity[len(capacity) // 2]), 0.02 * float(large), 1e-6)


def ramps_limit_reserve(data: ProblemData) -> bool:
    fleet = data.fleet
    return bool(fleet.ramp_limited and fleet.units["ramps_bind"].any() and fleet.periods["reserve"].any())


class Guidance:
    """The dual's multipliers and columns, the scales of the case, and how the search treats each row.

    With scenarios, `price` and `unit_cost` are those of one of equal share, and `weights` correct that.
    """

    def __init__(self, state: SolveState, dual: LagrangianDual, is_for_ants: bool = False) -> None:
        """The ants keep no counters, and when they price a period they don't know the next one's state."""
        self.data = data = state.data
        self.dual = dual
        balance = np.abs(dual.prices[dual.rows.table["kind"] == BALANCE_ROW])
        self.price = float(np.clip(balance.mean(), 0.5 * dual.price_scale, 3 * dual.price_scale))
        self.unit_size = typical_unit(data)
        self.unit_cost = self.price * self.unit_size
        self.soft_price = dearest_soft_price(data)
        self.weights = data.scenarios.probabilities * data.scenario_count if data.scenarios else np.ones(1)
        states = dual.bundle.states[: data.first_store]
        # A unit that the prices never run, such as a stand-in for shed load, says nothing of the scale.
        self.largest_unit = float(data.fleet.p_max[states.any(axis=(1, 2))].max(initial=self.unit_size))
        self.column_pool = np.concatenate([states, states[:, :_REMEMBERED]], axis=1)
        self._remembered = 0
        self.ramps_limit_reserve = ramps_limit_reserve(data)
        self.copies = _copies(data)
        self.counters = Counters(data, self.unit_size)
        self.counters.is_exact &= not is_for_ants
        self.may_look_ahead = not is_for_ants
        self.requirements = Requirements(state.case, data) if state.case.reserve_products else None
        self.of_one_period, self.always = _rows_of_one_period(data, self.counters.is_exact)
        self.scenario_of, self.local = np.zeros((2, data.resources), np.int64)
        for s, (_, resources) in enumerate(data.parts()):
            self.scenario_of[resources], self.local[resources] = s, np.arange(len(resources))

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


def _copies(data: ProblemData) -> Ints:
    """`Schedule.copies`. A shared unit moves in all scenarios at once, led by its first copy."""
    copies: Ints = np.minimum((data.fleet.may_run & data.fleet.may_rest).sum(axis=1), 1)
    if data.scenarios:
        by_scenario = copies.reshape(data.scenario_count, -1)
        by_scenario[0, data.scenarios.shared] *= data.scenario_count
        by_scenario[1:, data.scenarios.shared] = 0
    return copies


def _rows_of_one_period(data: ProblemData, is_counted: Flags) -> tuple[Flags, Flags]:
    """The rows that a block's program can hold, and those of them that it holds even while they are slack."""
    rows, table = data.rows, data.rows.table
    kind, resource = table["kind"], rows.terms["resource"]
    fits = (kind != PRODUCT_ROW) & (kind != BUDGET_ROW) & ~is_counted
    fits &= ~rows.any_term(rows.terms["quantity"] >= AWARD) & ((kind != RESERVE_ROW) | (table["need"] > 0))
    # An island that no unit or store can reach costs the same whatever is committed.
    reaches = (resource < data.first_offer) | (data.connections.factor[resource, 1] != 0)
    fits &= (kind != BALANCE_ROW) | rows.any_term(reaches)
    return fits, fits & (np.isin(kind, (BALANCE_ROW, STORE_ROW, CREW_ROW)) | data.is_system_reserve(table))
