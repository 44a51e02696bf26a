"""Units of power and money that suit HiGHS.

Its tolerances are absolute. With a fleet in kW or a currency with many zeros, it proves bounds that
are not true.
"""

import numpy as np

from fastucp.arrays import Floats, Records
from fastucp.kernels.fleet import PERIOD, Fleet

_POWER_FIELDS = ("p_min", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit", "initial_output")


def suitable_units(fleet: Fleet) -> tuple[float, float]:
    """The MW, and the money, that HiGHS should count as 1."""
    largest = fleet.p_max.max(axis=1)
    slopes = fleet.segments["slope"][fleet.units["end_segment"] - 1]
    top_cost = (
        np.abs(fleet.units["base_cost"]) + (np.abs(slopes) + fleet.units["quadratic"] * largest) * largest
    )
    return _unit_for(largest, 10, 5e3), _unit_for(top_cost, 100, 5e5)


def _unit_for(sizes: Floats, least: float, most: float) -> float:
    """1 if the typical size is in range, else the power of two that takes it to the middle."""
    typical = float(np.median(sizes[sizes > 0])) if sizes.any() else least
    if least <= typical <= most:
        return 1.0
    return float(2 ** np.round(np.log2(typical / np.sqrt(least * most))))


def in_units(fleet: Fleet, power: float, money: float) -> Fleet:
    unit_scales = dict.fromkeys(_POWER_FIELDS, power) | {
        "base_cost": money,
        "shutdown_cost": money,
        "shutdown_cost_per_mw": money / power,
        "quadratic": money / power**2,
    }
    return fleet._replace(
        units=_divided(fleet.units, unit_scales),
        segments=_divided(fleet.segments, {"start": power, "width": power, "slope": money / power}),
        periods=_divided(fleet.periods, dict.fromkeys(PERIOD.names or (), power)),
        p_min=fleet.p_min / power,
        p_max=fleet.p_max / power,
        restart_cost=fleet.restart_cost / money,
        first_start_cost=fleet.first_start_cost / money,
    )


def _divided(records: Records, scales: dict[str, float]) -> Records:
    records = records.copy()
    for field, scale in scales.items():
        records[field] /= scale
    return records
