"""A problem as one fleet on one bus, for the stages that know no other rows."""

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.resources import FLEXIBLE_LOAD, LINK
from fastucp.kernels.rows import BALANCE_ROW, OUTPUT
from fastucp.solvers.lagrangian.dual import LagrangianDual

_SAME_PRICE = 0.01  # in typical prices


def lumped_fleet(dual: LagrangianDual) -> Fleet:
    """Its demand is net of what stores, flexible loads and links do in the dual's convex combination."""
    data = dual.data
    moves = np.append(
        np.ones(len(data.stores.stores), np.bool_), np.isin(data.offer_kinds, (FLEXIBLE_LOAD, LINK))
    )
    if not moves.any():
        return data.fleet
    output = np.concatenate([dual.combination()[data.first_store :, OUTPUT], dual.offer_output()])
    periods = data.fleet.periods.copy()
    periods["demand"] -= (data.connections.factor[data.first_store :].sum(axis=1) * moves) @ output
    return data.fleet._replace(periods=periods)


def lumped_prices(dual: LagrangianDual) -> Floats | None:
    """Those of demand and of reserve, as (2, periods); None unless they are all that any unit is paid."""
    data, table = dual.data, dual.rows.table
    is_balance, is_reserve = table["kind"] == BALANCE_ROW, data.is_system_reserve(table)
    if data.scenarios or dual.prices[~is_balance & ~is_reserve].any():
        return None
    by_island = np.zeros((data.island.max() + 1, data.periods))
    by_island[table["owner"][is_balance], table["period"][is_balance]] = dual.prices[is_balance]
    of_units = by_island[np.unique(data.island[data.connections.bus[: data.first_store, 0]])]
    if np.ptp(of_units, axis=0).mean() > _SAME_PRICE * dual.price_scale:
        return None
    of_reserve = np.bincount(table["period"][is_reserve], dual.prices[is_reserve], data.periods)
    return np.array([of_units.mean(axis=0), of_reserve])
