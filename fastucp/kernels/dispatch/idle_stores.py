"""Proving that a store earns most by doing nothing."""

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.jit import kernel
from fastucp.kernels.resources import Stores

_ROUNDING = 1e-9


@kernel
def value_idle_water(stores: Stores, level: Floats, prices: Floats, least: Floats, values: Floats) -> bool:
    """Fill `values` with water values at which no charging or discharging pays. False if there are none.

    `level` is what each store holds if it is left alone. A value may fall from one period to the next only
    at the lowest level, and rise only at the highest. `least` is scratch, one a period.
    """
    periods = prices.shape[1]
    for s in range(len(stores.stores)):
        store = stores.stores[s]
        # Backwards, the range of values that the later periods allow.
        low, high = (-np.inf, np.inf) if store.cyclic else (0.0, 0.0)
        for t in range(periods - 1, -1, -1):
            limits = stores.periods[s, t]
            low = -np.inf if not store.cyclic and level[s, t] >= limits.level_max - _ROUNDING else low
            high = np.inf if not store.cyclic and level[s, t] <= limits.level_min + _ROUNDING else high
            if limits.discharge_max > 0.0:
                low = max(low, (prices[s, t] - limits.discharge_cost) * store.discharge_efficiency)
            if limits.charge_max > 0.0:
                high = min(high, (prices[s, t] + limits.charge_cost) / store.charge_efficiency)
            if low > high + _ROUNDING:
                return False
            least[t] = low
            values[s, t] = high
            low *= store.retention
            high *= store.retention
        value = 0.0
        for t in range(periods):
            values[s, t] = min(max(value, least[t]), values[s, t])
            value = values[s, t] / max(store.retention, _ROUNDING)
    return True
