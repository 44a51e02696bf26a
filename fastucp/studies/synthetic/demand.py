"""The demand of a synthetic case."""

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.unit import Unit

# Hour of the day, and demand as a share of that day's peak.
_DAY = ((0, 0.60), (3, 0.54), (5, 0.60), (8, 0.88), (11, 0.96), (15, 0.84), (18, 1.0), (20, 0.94), (24, 0.60))


def load_shape(periods: int, period_hours: float, random: np.random.Generator) -> Floats:
    """Demand as a share of its peak, from midnight on a Monday in midwinter."""
    hour = np.arange(periods) * period_hours
    daily = np.interp(hour % 24, [at for at, _ in _DAY], [share for _, share in _DAY])
    weekend = np.where(hour // 24 % 7 >= 5, 0.9, 1.0)
    season = 0.93 + 0.07 * np.cos(4 * np.pi * hour / 8760)
    noise = random.uniform(0.985, 1.015, periods) ** min(period_hours, 1.0)
    shape: Floats = daily * weekend * season * noise
    return shape


def followable(wanted: Floats, fleet: list[Unit]) -> Floats:
    """Clip demand to what the fleet can follow with every unit on, which proves the case feasible."""
    p_min, p_max, ramp, output = np.array([(u.p_min, u.p_max, u.ramp_up, u.initial_output) for u in fleet]).T
    output = np.maximum(output, p_min)  # a start may reach p_min + ramp
    demand = np.empty_like(wanted)
    for t, target in enumerate(wanted):
        low, high = np.maximum(output - ramp, p_min), np.minimum(output + ramp, p_max)
        # Off the very edge, so that rounding the demand keeps it feasible.
        share = np.clip((target - low.sum()) / (high - low).sum(), 0.02, 0.98)
        output = low + share * (high - low)
        demand[t] = output.sum()
    return demand
