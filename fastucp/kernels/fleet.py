"""A case as the kernels see it. Time is in periods, and every cost is per period.

An absent limit is a finite number too large to bind.
"""

from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Records

UNIT = np.dtype(
    [
        ("p_min", "f8"),  # the lowest of any period, where its first segment starts
        ("ramp_up", "f8"),
        ("ramp_down", "f8"),
        ("startup_limit", "f8"),
        ("shutdown_limit", "f8"),
        ("base_cost", "f8"),  # of running at p_min
        ("quadratic", "f8"),  # not 0 only for a unit with one segment
        ("shutdown_cost", "f8"),
        ("shutdown_cost_per_mw", "f8"),
        ("initial_output", "f8"),  # p_min when unknown, which is what prices a stop in period 0
        ("first_segment", "i8"),
        ("end_segment", "i8"),
        ("min_up", "i8"),  # from 1 to the number of periods
        ("min_down", "i8"),
        ("cold_after", "i8"),  # periods off from which a restart costs no more
        ("initially_on", "?"),
        ("initial_output_binds", "?"),  # on, at a known output
        ("ramps_bind", "?"),  # a ramp is smaller than the unit's range
    ],
    align=True,
)

# A unit's segments run from p_min to its highest p_max. Taking x MW of one costs
# (slope + quadratic·x)·x. Every unit has at least one; slopes never fall.
SEGMENT = np.dtype([("start", "f8"), ("width", "f8"), ("slope", "f8")], align=True)

PERIOD = np.dtype(
    [("demand", "f8"), ("reserve", "f8"), ("renewable_min", "f8"), ("renewable_max", "f8")], align=True
)

# Slack on comparisons of MW that are equal on paper.
EPSILON = 1e-7


class Fleet(NamedTuple):
    """`may_run` and `may_rest` fold in status, outages, and what the initial state forces."""

    units: Records  # UNIT
    segments: Records  # SEGMENT
    periods: Records  # PERIOD
    p_min: Floats  # (units, periods)
    p_max: Floats  # (units, periods); at least p_min, also in an outage
    may_run: Flags  # (units, periods)
    may_rest: Flags  # (units, periods)
    restart_cost: Floats  # [unit, min(periods off, cold_after)]; inf if the unit can't start
    first_start_cost: Floats  # [unit, period], for a unit that has been off since before period 0
    ramp_limited: bool


def unit_tables(fleet: Fleet) -> dict[str, Any]:
    """By name, every table with a row for each unit, so that callers need not list them."""
    return {name: table for name, table in fleet._asdict().items() if np.ndim(table) == 2}
