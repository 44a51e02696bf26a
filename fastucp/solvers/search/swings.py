"""The swings that a walk must keep: a few for every period, and others as they are found wanting."""

import numpy as np
from numpy.typing import ArrayLike

from fastucp.arrays import Floats, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.search.swings import AVAILABLE, HIGH, SWING, add_swings
from fastucp.solvers.dispatch.answer import TOLERANCE_MW

_LONGEST_LAG = 64
_SUMS_A_CALL = 20_000_000  # for Ctrl-C


def measured_swings(
    fleet: Fleet, tables: Floats, top: ArrayLike, bottom: ArrayLike, table: ArrayLike
) -> Records:
    """One for each element of the last three, which are fields of SWING."""
    periods, none = fleet.periods, len(fleet.periods)
    top, bottom, table = (each.ravel() for each in np.broadcast_arrays(top, bottom, table))
    paired = np.maximum(top, bottom) < none
    least = np.append(periods["demand"] - periods["renewable_max"], 0.0)
    most = np.append(periods["demand"] - periods["renewable_min"], 0.0)
    need = np.where(top == bottom, 0.0, least[top] - most[bottom])
    need += np.append(periods["reserve"], 0.0)[top] * (table == AVAILABLE)

    swings = np.zeros(len(top), SWING)
    swings["top"], swings["bottom"], swings["table"] = top, bottom, table
    swings["lag"] = (top - bottom) * paired
    swings["first"] = np.minimum(top, bottom)
    swings["last"] = swings["first"] + np.abs(swings["lag"])
    swings["spare"] = 0.5 * TOLERANCE_MW - need
    swings["weight"] = 1.0
    stint = max(_SUMS_A_CALL // len(fleet.units), 1)
    for first in range(0, len(swings), stint):
        add_swings(fleet.units, tables, swings[first : first + stint])
    return swings


def period_swings(fleet: Fleet, tables: Floats) -> Records:
    """For each period: its limits on supply and reserve, and the rise and the fall from the one before."""
    now = np.arange(len(fleet.periods))
    none = np.full_like(now, len(now))
    before = np.where(now > 0, now - 1, none)
    kinds = [(now, none, HIGH), (none, now, HIGH)]
    if fleet.periods["reserve"].any():
        kinds += [(now, none, AVAILABLE), (now, now, AVAILABLE)]
    if fleet.units["ramps_bind"].any():
        kinds += [(now, before, _rising(fleet)), (before, now, HIGH)]
    top, bottom, table = zip(*kinds, strict=True)
    return measured_swings(fleet, tables, np.transpose(top), np.transpose(bottom), table)


def short_swings(fleet: Fleet, tables: Floats, longest_lag: int) -> Records:
    """Of the swings over several periods that fall short, the worst at each period."""
    lags = np.arange(2, min(longest_lag, _LONGEST_LAG) + 1)
    later, column = np.nonzero(np.arange(len(fleet.periods))[:, None] >= lags)
    earlier = later - lags[column]
    swings = measured_swings(fleet, tables, [later, earlier], [earlier, later], [[_rising(fleet)], [HIGH]])
    swings = swings[swings["spare"] < 0.0]
    for end in ("top", "bottom"):
        swings = swings[np.argsort(swings["spare"], kind="stable")]
        swings = swings[np.unique(swings[end], return_index=True)[1]]
    return swings


def _rising(fleet: Fleet) -> int:
    """Where ramps limit reserve, a rise must make room for that too."""
    return AVAILABLE if fleet.ramp_limited else HIGH
