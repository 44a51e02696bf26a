"""The whole MILP: units, stores and offers, each with its own rules, and the coupling rows over them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints
from fastucp.kernels.fleet import Fleet, unit_tables
from fastucp.kernels.resources import Awards, Offers, Stores, UnitExtras
from fastucp.kernels.rows import AWARD, CHARGE, LEVEL, ON, OUTPUT, RESERVE, RESERVE_ROW, START, STOP, Rows
from fastucp.solvers.milp import unit_costs
from fastucp.solvers.milp.awards import add_awards, add_reserve
from fastucp.solvers.milp.copies import identical_units, leaders, share_out
from fastucp.solvers.milp.coupling import Coupling, Quantity, system_weight
from fastucp.solvers.milp.matrix import ABSENT, Matrix, Term, shifted
from fastucp.solvers.milp.scaling import suitable_sizes
from fastucp.solvers.milp.stores import add_stores
from fastucp.solvers.milp.unit_rules import UnitCosts, add_units

if TYPE_CHECKING:
    from fastucp.solvers.problem.data import ProblemData


class Problem(NamedTuple):
    """The parts of `ProblemData` that a worker process needs, and how to state them."""

    fleet: Fleet
    extras: UnitExtras
    awards: Awards
    stores: Stores
    offers: Offers
    rows: Rows
    group: Ints  # of each unit: those of one group are merged, as in `copies`
    leader: Ints  # of each unit: the one whose commitment it has
    has_lines: bool
    least_shortfall: bool  # minimise the MW missed, not the cost
    knapsacks: bool  # these help to branch, but mix up the rows' prices

    @classmethod
    def of(
        cls,
        data: ProblemData,
        least_shortfall: bool = False,
        merge_copies: bool = False,
        knapsacks: bool = False,
    ) -> Self:
        parts = data.fleet, data.extras, data.awards, data.stores, data.offers, data.rows
        group = identical_units(data) if merge_copies else np.arange(data.first_store)
        return cls(*parts, group, leaders(data), data.network is not None, least_shortfall, knapsacks)


class Solution(NamedTuple):
    """Tables have a column a period. The rows are the problem's, and then those that were added."""

    objective: float
    on: Floats  # fractional in a relaxation
    commitment: Commitment
    output: Floats  # of every resource
    charge: Floats
    discharge: Floats
    level: Floats
    level_missed: Floats
    awards: Floats  # (providers, periods)
    missed: Floats  # for each row: the MW by which it is short, or less than 0 for a surplus
    prices: Floats | None = None  # for each row, in a relaxation


class Model:
    def __init__(self, problem: Problem, scaled: bool = True) -> None:
        self._problem = problem
        priced = not problem.least_shortfall
        # A shortfall is judged to a fixed number of MW, and has no costs.
        sizes = suitable_sizes(problem.fleet, problem.extras) if priced and scaled else (1, 1)
        self.matrix = matrix = Matrix(*sizes)
        _, first, copies = np.unique(problem.group, return_index=True, return_counts=True)
        fleet = _some_units(problem.fleet, first)
        extras = UnitExtras(*(table[first] for table in problem.extras))
        table = problem.rows.table
        holds_reserve = bool(table["need"][table["kind"] == RESERVE_ROW].any())
        needs_headroom = holds_reserve or bool(problem.awards.providers["up"].any())
        costs = unit_costs.linear_costs(fleet, extras) if priced else UnitCosts()
        leader = problem.group[problem.leader[first]]
        self.units = units = add_units(
            matrix, fleet, copies, leader, costs, fleet.ramp_limited and needs_headroom
        )
        self._awards, up = add_awards(matrix, units, problem.awards, first, priced)
        reserve = add_reserve(matrix, units, np.where(holds_reserve, extras.reserve_max, np.inf), up)
        weight = system_weight(problem.rows)
        self._stores = add_stores(matrix, problem.stores, problem.least_shortfall, weight)
        low, high, cost = problem.offers
        self._offers = matrix.variables("offer", np.ones(low.shape, np.bool_), priced * cost, low, high)
        self.quantities = self._state_quantities(reserve)
        self.coupling = Coupling(matrix, self.quantities, None if priced else weight)
        headroom = self._of_units((units.span, units.on), (-1.0, units.above)) if problem.knapsacks else None
        self.coupling.add(problem.rows, problem.has_lines, headroom)
        if priced:
            self._curves = unit_costs.CostCurves(matrix, units)
            unit_costs.add_hot_start_discounts(matrix, units)
            unit_costs.add_shutdown_surcharge(matrix, units)

    def _state_quantities(self, reserve: list[Term]) -> dict[int, Quantity]:
        units = self.units
        coefficients, variables = self._of_units(
            (units.fleet.units["p_min"][:, None], units.on), (1, units.above)
        )
        gives = np.vstack([self._stores.discharge, self._offers])
        takes = np.vstack([self._stores.charge, np.full(self._offers.shape, ABSENT)])
        signs = np.array([np.ones(gives.shape), -np.ones(takes.shape)])
        return {
            OUTPUT: (np.hstack([coefficients, signs]), np.hstack([variables, np.array([gives, takes])])),
            RESERVE: self._of_units(*reserve),
            ON: self._of_units((1, units.on)),
            START: self._of_units((1, units.start)),
            STOP: self._of_units((1, shifted(units.stop, -1))),
            CHARGE: self._of_stores(self._stores.charge),
            LEVEL: self._of_stores(self._stores.level),
            **{AWARD + product: self._of_units((1, given)) for product, given in enumerate(self._awards)},
        }

    def _of_stores(self, table: Ints) -> Quantity:
        variables = np.vstack([np.full(self._problem.fleet.p_max.shape, ABSENT), table])[None]
        return np.ones(variables.shape), variables

    def _of_units(self, *terms: Term) -> Quantity:
        """Each unit of a group has an equal share of the group's terms."""
        shape = self.units.on.shape
        coefficients = np.array([np.broadcast_to(value / self.units.copies, shape) for value, _ in terms])
        variables = np.array([table for _, table in terms])
        return coefficients[:, self._problem.group], variables[:, self._problem.group]

    def add_tangents(self, outputs: Floats) -> None:
        """`outputs` has a row for each unit, with NaN for no tangent. A group takes its highest."""
        highest = np.full(self.units.on.shape, np.nan)
        np.fmax.at(highest, self._problem.group, outputs)
        self._curves.add_tangents(highest)

    def integer_values(self, commitment: Commitment) -> tuple[Ints, Floats]:
        """The integer variables, and their values in this commitment."""
        change = np.diff(commitment, prepend=self._problem.fleet.units["initially_on"][:, None])
        values = np.zeros((3, *self.units.on.shape))
        for total, table in zip(values, (commitment, change > 0, change < 0), strict=True):
            np.add.at(total, self._problem.group, table)
        variables, first = np.unique([self.units.on, self.units.start, self.units.stop], return_index=True)
        return variables, values.ravel()[first]

    def _whole_switches(self, values: Floats) -> tuple[Ints, Ints]:
        """Where only states are whole, copies may partly stop as others start. Less of both is safe."""
        units = self.units
        initial = units.copies * units.fleet.units["initially_on"][:, None]
        change = np.diff(np.rint(values[units.on]), prepend=initial).astype(np.int64)
        stops = np.maximum(np.floor(values[units.stop] + 0.01).astype(np.int64), -change)
        return stops + change, stops

    def read(self, objective: float, solution: Any, relaxed: bool) -> Solution:
        values = self.matrix.values(solution)
        group = self._problem.group
        coefficients, variables = self.quantities[OUTPUT]
        output = (coefficients * values[variables]).sum(axis=0)
        on = (values[self.units.on] / self.units.copies)[group]
        commitment = (on > 0.5).astype(np.int8)
        if not relaxed:
            starts, stops = self._whole_switches(values)
            commitment = share_out(self._problem.fleet, group, starts, stops)[self._problem.leader]
            output[: len(on)] *= commitment / np.maximum(on, 1e-9)
            on = commitment.astype(np.float64)
        charge, discharge, level, level_missed = (values[table] for table in self._stores)
        providers = self._problem.awards.providers
        awards = (values[self._awards] / self.units.copies)[providers["product"], group[providers["unit"]]]
        missed = values[self.coupling.short] - values[self.coupling.over]
        cost = objective * self.matrix.money
        return Solution(cost, on, commitment, output, charge, discharge, level, level_missed, awards, missed)


def _some_units(fleet: Fleet, chosen: Ints) -> Fleet:
    tables = {name: table[chosen] for name, table in unit_tables(fleet).items()}
    return fleet._replace(units=fleet.units[chosen], **tables)
