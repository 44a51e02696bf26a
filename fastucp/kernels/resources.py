"""What a case has beside its units, as the kernels see it. No Numba.

Costs are per MW and period, and a level is in MW-periods, so the length of a period appears nowhere.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Records

STORE = np.dtype(
    [
        ("charge_efficiency", "f8"),
        ("discharge_efficiency", "f8"),
        ("retention", "f8"),  # the share of the level that is left after a period
        ("initial_level", "f8"),
        ("cyclic", "?"),
    ],
    align=True,
)
# The last period's `level_min` includes the final level.
STORE_PERIOD = np.dtype(
    [
        (name, "f8")
        for name in (
            *("charge_max", "discharge_max", "charge_cost", "discharge_cost"),
            *("level_min", "level_max", "inflow"),
        )
    ]
)


class Stores(NamedTuple):
    """A store's OUTPUT is its discharge less its charge."""

    stores: Records  # STORE
    periods: Records  # STORE_PERIOD, (stores, periods)


# The kinds of offer.
RENEWABLE, FLEXIBLE_LOAD, LINK, SHED, SURPLUS = range(5)


class Offers(NamedTuple):
    """Resources with no memory: any OUTPUT from `low` to `high`, at `cost`. Each is (offers, periods)."""

    low: Floats
    high: Floats
    cost: Floats


class UnitExtras(NamedTuple):
    """What the one-bus kernels leave out of a unit. The costs add to those of the `Fleet`."""

    cost_linear: Floats  # (units, periods); zero for a unit whose costs are the same in every period
    cost_fixed: Floats
    reserve_max: Floats  # one a unit; inf for no limit
