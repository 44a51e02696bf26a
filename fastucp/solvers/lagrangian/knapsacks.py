"""What balance and reserve imply of the on/off states alone: a few knapsacks for each period."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Ints
from fastucp.kernels.fleet import Fleet
from fastucp.model.checker import MW_TOLERANCE


class Family(NamedTuple):
    """Knapsacks with the same items.

    The items are the units being on or, if `stops_apart` is given, three for each unit: on in the middle
    of a run, starting, and stopping. A unit that may do both in one period has no stopping item.
    """

    weights: Floats  # (knapsacks, items)
    needs: Floats
    periods: Ints
    stops_apart: Flags | None = None

    def items(self, states: Floats) -> Floats:
        """From (units, ON to STOP, periods) to (knapsacks, items)."""
        on, start, stop = states.transpose(1, 2, 0)[:, self.periods]
        if self.stops_apart is None:
            return np.ascontiguousarray(on)
        stop = stop * self.stops_apart
        return np.ascontiguousarray(np.hstack([on - start - stop, start, stop]))

    def on_states(self, coefficients: Floats) -> Floats:
        """From (cuts, items) to (cuts, ON and the quantities after it, units)."""
        if self.stops_apart is None:
            return coefficients[:, None]
        middle, start, stop = np.hsplit(coefficients, 3)
        return np.stack([middle, start - middle, (stop - middle) * self.stops_apart], axis=1)


def knapsack_families(fleet: Fleet) -> list[Family]:
    """For each period of a fleet on one bus, those of these that can bind.

    The units' capacity covers demand and reserve; it does so within their start-up and shut-down limits;
    and their least outputs stay under demand.
    """
    periods = fleet.periods
    wanted = periods["demand"] + periods["reserve"] - periods["renewable_max"]
    capacity = (fleet.p_max * fleet.may_run).T
    least = (fleet.p_min * fleet.may_run).T
    families = [_family([capacity, -least], [wanted, periods["renewable_min"] - periods["demand"]], None)]
    stops_apart = fleet.units["min_up"] > 1
    starting = np.minimum(capacity, fleet.units["startup_limit"])
    stopping = np.minimum(capacity, fleet.units["shutdown_limit"]) * stops_apart
    # Reserve that counts whole capacities leaves those limits little to say.
    if (starting < capacity).any() and (fleet.ramp_limited or not periods["reserve"].any()):
        families.append(_family([np.hstack([capacity, starting, stopping])], [wanted], stops_apart))
    return families


def _family(weights: list[Floats], needs: list[Floats], stops_apart: Flags | None) -> Family:
    weight = np.concatenate(weights)
    # The checker lets each rule be missed by a hair, so a cut must too.
    need = np.concatenate(needs) - 2 * MW_TOLERANCE
    binds = need > np.minimum(weight, 0.0).sum(axis=1)
    periods = np.tile(np.arange(len(needs[0])), len(needs))
    return Family(np.ascontiguousarray(weight[binds]), need[binds], periods[binds], stops_apart)
