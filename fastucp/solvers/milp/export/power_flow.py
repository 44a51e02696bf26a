"""Every line limit at once, over angles and flows. Shift factors would make each of these rows dense."""

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.model.balance import bus_demand
from fastucp.model.case import Case
from fastucp.model.grid import Grid, line_limits
from fastucp.model.scenario import probabilities, scenario_cases
from fastucp.solvers.milp.coupling import Quantity
from fastucp.solvers.milp.matrix import ABSENT, Entries, Matrix, Term
from fastucp.solvers.problem.data import ProblemData

_ROUNDING_IN_A_FACTOR = 1e-10


def add_power_flow(matrix: Matrix, case: Case, data: ProblemData, output: Quantity) -> None:
    """Its tables are (scenarios, buses or lines, periods)."""
    cases = scenario_cases(case) or [case]
    grid = Grid(case)
    demand = np.array([bus_demand(own) for own in cases])
    limit, emergency = np.array([line_limits(own) for own in cases]).swapaxes(0, 1)
    everywhere = np.ones(limit.shape, np.bool_)
    # An island's first bus has no angle, and its balance follows from that of the island.
    free = np.ones(demand.shape, np.bool_)
    free[:, np.unique(grid.island, return_index=True)[1]] = False

    angle = matrix.variables("angle", free, low=-np.inf)
    flow = matrix.variables("line_flow", everywhere, low=-np.inf)
    susceptance = grid.susceptance[:, None]
    shift = np.array([[line.shift_flow] for line in case.lines])
    law: list[Term] = [
        (1, flow),
        (-susceptance, angle[:, grid.from_bus]),
        (susceptance, angle[:, grid.to_bus]),
    ]
    matrix.rows("flow_law", everywhere, shift, law, shift)

    balance = matrix.rows("bus_balance", free, demand, [], demand)
    matrix.add_entries(_entries(balance[:, grid.from_bus], flow, -1.0))
    matrix.add_entries(_entries(balance[:, grid.to_bus], flow, 1.0))
    for bus, factor in zip(data.connections.bus.T, data.connections.factor.T, strict=True):
        at_bus = balance.reshape(-1, case.periods)[bus]
        matrix.add_entries(_entries(at_bus, output[1], output[0] * factor[:, None]))

    prices = np.array([[np.nan if line.overload_cost is None else line.overload_cost] for line in case.lines])
    weights = probabilities(case)[:, None, None] if case.scenarios else 1.0
    overload = matrix.variables(
        "overload", everywhere & ~np.isnan(prices), weights * prices * case.period_hours
    )

    def keep_within(name: str, most: Floats, flows: list[Term]) -> None:
        matrix.at_most(f"flow_max{name}", np.isfinite(most), [*flows, (-1, overload)], most)
        matrix.rows(f"flow_min{name}", np.isfinite(most), -most, [*flows, (1, overload)], np.inf)

    keep_within("", limit, [(1, flow)])
    number = {line.name: k for k, line in enumerate(case.lines)}
    for lost in (number[name] for name in case.contingencies):
        share = _outage_factors(grid, lost)
        matters = ((share != 0) | (emergency < limit)) & (np.arange(len(share)) != lost)[:, None]
        keep_within(
            f"_after {lost}", np.where(matters, emergency, np.inf), [(1, flow), (share, flow[:, [lost]])]
        )


def _entries(rows: Ints, variables: Ints, coefficients: Floats | float) -> Entries:
    entries = Entries(*map(np.ravel, np.broadcast_arrays(rows, variables, coefficients)))
    return entries.where((entries.row != ABSENT) & (entries.column != ABSENT) & (entries.value != 0))


def _outage_factors(grid: Grid, lost: int) -> Floats:
    """A column: the share of the lost line's flow that each line takes on."""
    ends = np.zeros((grid.buses, 1))
    ends[[grid.from_bus[lost], grid.to_bus[lost]], 0] = 1.0, -1.0
    moved = grid.flows(ends)
    return np.where(np.abs(moved) > _ROUNDING_IN_A_FACTOR, moved / (1 - moved[lost]), 0.0)
