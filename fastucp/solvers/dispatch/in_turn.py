"""A dispatch that goes through the periods in turn, and sees none before its time.

The case is packed once and its tables are read once, which leaves each period little but its own program.
"""

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np

from fastucp.arrays import Commitment
from fastucp.kernels.rows import LINE_ROW, Rows
from fastucp.model.case import Case
from fastucp.model.result import Result
from fastucp.solvers.dispatch.answer import Dispatch, Resources
from fastucp.solvers.dispatch.dispatcher import ANY_FEASIBLE_COST, Dispatcher
from fastucp.solvers.dispatch.result_tables import result_tables
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.problem.data import ProblemData, problem_data
from fastucp.solvers.problem.network import Limit

_BY_PERIOD = ("output", "charge", "discharge", "level", "water_value", "awards")


class DispatcherInTurn:
    """For cases of one network. None has scenarios, cycles, or budgets of several periods."""

    def __init__(self) -> None:
        self._like: ProblemData | None = None
        self._limits: list[Limit] = []  # those that bound last are likely to bind next

    def dispatch(self, case: Case, commitment: Commitment) -> tuple[Result | None, int]:
        """An unchecked result with no cost, and how many of its periods are good: those before one fails."""
        data = self._like = problem_data(case, self._like)
        whole = np.ones(data.fleet.p_max.shape, np.int8)  # a renewable that gives reserve is a unit too
        whole[: len(commitment)] = commitment
        steps: list[Dispatch] = []
        for period in range(case.periods):
            step = self._step(_one_period(data, period, steps[-1] if steps else None), whole[:, [period]])
            if step.cost == math.inf:
                break
            steps.append(step)
        if not steps:
            return None, 0
        tables = result_tables(case, data, _joined(data, steps + steps[-1:] * (case.periods - len(steps))))
        return Result(
            case=case, method="dispatch", status="feasible", lower_bound=None, seconds=0.0, **tables
        ), len(steps)

    def _step(self, data: ProblemData, commitment: Commitment) -> Dispatch:
        dispatcher = Dispatcher(data)
        if data.network and self._limits:
            dispatcher.add_rows(data.network.rows(self._limits))
        found = dispatcher.dispatch(commitment, None, ANY_FEASIBLE_COST, tidy=True)
        if not found.resources.converged and found.resources.output.any():
            found = dispatcher.on_highs(found)
        table = found.matrix.rows.table
        binds = (table["kind"] == LINE_ROW) & (found.lacking > -1.0)
        self._limits = table[["owner", "contingency", "period", "direction"]][binds].tolist()
        return found


def _one_period(data: ProblemData, period: int, before: Dispatch | None) -> ProblemData:
    def column(table: Any) -> Any:
        return table[:, period : period + 1].copy() if np.ndim(table) == 2 else table

    def columns(tables: Any) -> Any:
        return type(tables)(*map(column, tables))

    fleet = columns(data.fleet)._replace(
        periods=data.fleet.periods[period : period + 1], restart_cost=data.fleet.restart_cost
    )
    stores = columns(data.stores)
    if before:
        fleet = fleet._replace(units=fleet.units.copy())
        fleet.units["initially_on"] = fleet.units["initial_output_binds"] = before.commitment[:, 0]
        fleet.units["initial_output"] = before.output[:, 0]
        stores = stores._replace(stores=stores.stores.copy())
        stores.stores["initial_level"] = before.resources.level[:, 0]
    rows = data.rows.where(data.rows.table["period"] == period)
    rows.table["period"] = 0
    if network := copy.copy(data.network):
        network.demand, network.limit = column(network.demand), column(network.limit)
        network.emergency_limit = column(network.emergency_limit)
    others = {key: columns(getattr(data, key)) for key in ("extras", "offers", "awards")}
    return replace(data, fleet=fleet, stores=stores, rows=rows, network=network, **others)


def _joined(data: ProblemData, steps: list[Dispatch]) -> Dispatch:
    rows = Rows.none().joined(*(step.matrix.rows for step in steps))
    rows.table["period"] = np.repeat(np.arange(len(steps)), [len(step.lacking) for step in steps])
    resources = Resources(
        multipliers=np.concatenate([step.resources.multipliers for step in steps]),
        converged=True,
        **{key: np.hstack([getattr(step.resources, key) for step in steps]) for key in _BY_PERIOD},
    )
    stacked: dict[str, Any] = {
        key: np.hstack([getattr(step, key) for step in steps])
        for key in ("commitment", "output", "shortfall", "lacking")
    }
    return Dispatch(cost=0.0, matrix=RowMatrix(data, rows), resources=resources, **stacked)
