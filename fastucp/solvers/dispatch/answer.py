"""What a dispatch returns, and its true cost, from the rules and not from the program that found it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Flags, Floats
from fastucp.kernels.costs import schedule_cost
from fastucp.kernels.dispatch.row_sums import tally_misses
from fastucp.kernels.dispatch.unit_totals import total_units
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.rows import AWARD, CHARGE, LEVEL, ON, OUTPUT, RESERVE, START, STOP
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.problem.data import ProblemData

# A fifth of the model's tolerance, so the checker always agrees.
TOLERANCE_MW = 2e-5


class Resources(NamedTuple):
    """What a dispatch chose. `output` is (resources, periods); `charge` to `water_value` are of stores."""

    output: Floats
    multipliers: Floats  # one a row
    charge: Floats
    discharge: Floats
    level: Floats
    water_value: Floats
    converged: bool
    awards: Floats = np.zeros((0, 0))  # (providers, periods)


@dataclass(frozen=True)
class Dispatch:
    """`cost` is inf if the commitment is infeasible, or time ran out.

    `matrix` has the problem's own rows, then the line limits that mattered. `lacking` is by row.
    """

    commitment: Commitment
    output: Floats  # of the units
    cost: float
    shortfall: Floats  # (3, periods): MW of reserve missing, of supply missing, and of supply in excess
    matrix: RowMatrix
    resources: Resources
    lacking: Floats
    parts: tuple["Dispatch", ...] = ()  # each scenario's own
    is_tidy: bool = False  # fit for a result: see `tidying`


def starts_and_stops(fleet: Fleet, commitment: Commitment) -> tuple[Flags, Flags]:
    """The first period of each run, and the last before each rest."""
    on = commitment != 0
    was_on = np.column_stack([fleet.units["initially_on"], on[:, :-1]])
    return on & ~was_on, on & ~np.column_stack([on[:, 1:], on[:, -1]])


def states(data: ProblemData, matrix: RowMatrix, commitment: Commitment) -> dict[int, Any]:
    """The quantities that the commitment fixes, as far as the rows have them."""
    tables: dict[int, Any] = {ON: commitment}
    if matrix.has(START) or matrix.has(STOP):
        tables[START], tables[STOP] = starts_and_stops(data.fleet, commitment)
    return tables


def priced(
    data: ProblemData,
    commitment: Commitment,
    matrix: RowMatrix,
    found: Resources,
    overloads: Floats | None = None,
) -> Dispatch:
    """`overloads` are the network's. Without them the cost leaves out any line's penalty."""
    output = found.output[: data.first_store]
    reserve = np.empty(output.shape)
    cost = total_units(data.fleet, data.extras, data.awards, commitment, output, found.awards, reserve)
    quantities = {OUTPUT: found.output, RESERVE: reserve} | states(data, matrix, commitment)
    lacking = matrix.lacking(quantities | _rare_quantities(data, matrix, found))
    shortfall = np.zeros((3, data.periods))
    worst, penalties = tally_misses(matrix.rows.table, lacking, shortfall)
    if found.converged and worst <= TOLERANCE_MW:
        cost += (
            schedule_cost(data.fleet, commitment, output) + penalties + _other_costs(data, found, overloads)
        )
    else:
        cost = math.inf
    return Dispatch(commitment, output, float(cost), shortfall, matrix, found, lacking)


def _rare_quantities(data: ProblemData, matrix: RowMatrix, found: Resources) -> dict[int, Floats]:
    tables = {}
    for quantity, of_stores in (CHARGE, found.charge), (LEVEL, found.level):
        if matrix.has(quantity):
            tables[quantity] = np.zeros((data.first_offer, data.periods))
            tables[quantity][data.first_store :] = of_stores
    providers = data.awards.providers
    for quantity in range(AWARD, data.quantities):
        own = providers["product"] == quantity - AWARD
        tables[quantity] = np.zeros((data.first_store, data.periods))
        tables[quantity][providers["unit"][own]] = found.awards[own]
    return tables


def _other_costs(data: ProblemData, found: Resources, overloads: Floats | None) -> float:
    cost = np.sum(data.offers.cost * found.output[data.first_offer :])
    if len(stores := data.stores.periods):
        cost += np.sum(stores["charge_cost"] * found.charge + stores["discharge_cost"] * found.discharge)
    if data.network and overloads is not None:
        soft = np.isfinite(data.network.penalty)
        cost += np.sum(data.network.penalty[soft] * overloads[soft].sum(axis=1))
    return float(cost)
