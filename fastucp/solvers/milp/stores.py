"""A store's own rules: its level follows from its charge, discharge and inflow."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Ints
from fastucp.kernels.resources import Stores
from fastucp.solvers.milp.matrix import Matrix, Term, shifted


class StoreVariables(NamedTuple):
    """Each is (stores, periods)."""

    charge: Ints
    discharge: Ints
    level: Ints
    level_missed: Ints  # under `level_min`


def add_stores(matrix: Matrix, stores: Stores, least_shortfall: bool, weight: float) -> StoreVariables:
    """In a least shortfall, each MW-period under a `level_min` counts for `weight`."""
    store = stores.stores[:, None]
    periods = stores.periods
    everywhere = np.ones(periods.shape, np.bool_)
    priced = not least_shortfall
    charge = matrix.variables("charge", everywhere, priced * periods["charge_cost"], 0, periods["charge_max"])
    discharge = matrix.variables(
        "discharge", everywhere, priced * periods["discharge_cost"], 0, periods["discharge_max"]
    )
    level = matrix.variables("level", everywhere, 0, priced * periods["level_min"], periods["level_max"])

    may_miss = least_shortfall & (periods["level_min"] > 0)
    level_missed = matrix.variables("level_missed", may_miss, weight)
    matrix.rows("level_min", may_miss, periods["level_min"], [(1, level), (1, level_missed)], np.inf)

    before = np.where(store["cyclic"], np.roll(level, 1, axis=1), shifted(level, 1))
    # Over a single period, a cyclic store's level is its own predecessor.
    itself = before == level
    change: list[Term] = [(1 - store["retention"] * itself, level), (-store["retention"] * ~itself, before)]
    change += [(-store["charge_efficiency"], charge), (1 / store["discharge_efficiency"], discharge)]
    opening = (np.arange(periods.shape[1]) == 0) & ~store["cyclic"]
    kept = opening * store["retention"] * store["initial_level"]
    # What is left of the change is the inflow that isn't spilt.
    matrix.rows("level_change", everywhere, kept, change, kept + periods["inflow"])
    return StoreVariables(charge, discharge, level, level_missed)
