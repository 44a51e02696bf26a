"""What a case has beside its units, as the kernels see it. No Numba.

Costs are per MW and period, and a level is in MW-periods, so the length of a period appears nowhere.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Records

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
RENEWABLE, FLEXIBLE_LOAD, LINK, STORE_AWARD, SHED, SURPLUS = range(6)


class Offers(NamedTuple):
    """Resources with no memory: any OUTPUT from `low` to `high`, at `cost`. Each is (offers, periods)."""

    low: Floats
    high: Floats
    cost: Floats


class UnitExtras(NamedTuple):
    """What few cases have of a unit. The costs add to those of the `Fleet`."""

    cost_linear: Floats  # (units, periods); zero for a unit whose costs are the same in every period
    cost_fixed: Floats
    reserve_max: Floats  # one a unit; inf for no limit
    cost_start: Floats  # (units, periods), never below 0


# One unit's place in one product. With `ramp_cap` go all of the unit's online providers of the same
# direction whose caps are no higher: together their awards keep within it. It is inf for no limit.
PROVIDER = np.dtype(
    [("unit", "i8"), ("product", "i8"), ("ramp_cap", "f8"), ("up", "?"), ("offline", "?")], align=True
)


class Awards(NamedTuple):
    """Unit i is providers[starts[i] : starts[i + 1]]: up, then down, then offline, each by rising cap."""

    starts: Ints
    providers: Records  # PROVIDER
    most: Floats  # (providers, periods); finite
    cost: Floats  # (providers, periods)
    offline_room: Floats  # (units, periods): for all its offline awards; it has no rows if there are none


def no_awards(units: int, periods: int) -> Awards:
    nothing = np.zeros((0, periods))
    return Awards(np.zeros(units + 1, np.int64), np.zeros(0, PROVIDER), nothing, nothing, nothing)
