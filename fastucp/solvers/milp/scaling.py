"""Units of power and money that suit HiGHS.

Its tolerances are absolute. With a fleet in kW or a currency with many zeros, it proves bounds that
are not true.
"""

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.resources import UnitExtras


def suitable_sizes(fleet: Fleet, extras: UnitExtras) -> tuple[float, float]:
    """The MW, and the money, that HiGHS should count as 1."""
    return _size_for(fleet.p_max.max(axis=1), 10, 5e3), _size_for(top_costs(fleet, extras), 100, 5e5)


def top_costs(fleet: Fleet, extras: UnitExtras) -> Floats:
    """About what each unit costs in a period at full output."""
    units = fleet.units
    largest = fleet.p_max.max(axis=1)
    slope = np.abs(fleet.segments["slope"][units["end_segment"] - 1]) + np.abs(extras.cost_linear).max(axis=1)
    costs: Floats = np.abs(units["base_cost"]) + (slope + units["quadratic"] * largest) * largest
    return costs


def _size_for(amounts: Floats, least: float, most: float) -> float:
    """1 if the typical amount is in range, else the power of two that takes it to the middle."""
    typical = float(np.median(amounts[amounts > 0])) if amounts.any() else least
    if least <= typical <= most:
        return 1.0
    return float(2 ** np.round(np.log2(typical / np.sqrt(least * most))))
