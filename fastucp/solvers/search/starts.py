"""Where a line of search begins: a rounding of the dual's convex combination."""

import math

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.kernels.resources import Stores
from fastucp.kernels.rows import LEVEL, OUTPUT
from fastucp.solvers.dispatch.answer import Dispatch, Resources
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.rounding import share_on
from fastucp.solvers.search.period_rows import matching


def _water_values(stores: Stores, net: Floats, prices: Floats) -> Floats:
    """Those at which each store would just break even on what it does."""
    store = stores.stores[:, None]
    discharging = (prices - stores.periods["discharge_cost"]) * store["discharge_efficiency"]
    charging = (prices + stores.periods["charge_cost"]) / store["charge_efficiency"]
    # What a store that never moves holds is worth only its best chance to sell it.
    unused = np.maximum(discharging.max(axis=1, keepdims=True), 0.0)
    resting = np.where(net.any(axis=1, keepdims=True), prices, unused)
    return np.where(net > 0, discharging, np.where(net < 0, charging, resting))


def planned(
    priced: LagrangianDual, rounded: LagrangianDual, commitment: Commitment, matrix: RowMatrix
) -> Dispatch:
    """A stand-in for the dispatch of a rounding: the combination's outputs, at the multipliers of `priced`.

    A rounding nearly always misses some row. Its true dispatch would be slow, and bent to that shortfall.
    """
    data = rounded.data
    combination = rounded.combination()
    output = np.concatenate([combination[:, OUTPUT], rounded.offer_output()])
    output[: data.first_store] *= commitment / np.maximum(share_on(rounded), 1e-9)
    multipliers = matching(priced.prices, priced.rows.keys(), matrix.rows.keys())
    stores = slice(data.first_store, data.first_offer)
    net = output[stores]
    flows = np.maximum(-net, 0.0), np.maximum(net, 0.0)
    level = 0.5 * (data.stores.periods["level_min"] + data.stores.periods["level_max"])
    if matrix.has(LEVEL):
        level = combination[stores, LEVEL]
    prices = matrix.prices(OUTPUT, multipliers)[stores] if len(net) else net
    resources = Resources(output, multipliers, *flows, level, _water_values(data.stores, net, prices), False)
    no_shortfall = np.zeros((3, data.periods))
    unknown = np.full(len(multipliers), -np.inf)
    return Dispatch(
        commitment, output[: data.first_store], math.inf, no_shortfall, matrix, resources, unknown
    )
