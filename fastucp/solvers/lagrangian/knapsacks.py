"""What the coupling rows imply of the on/off states alone: a few knapsacks for each period."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Ints
from fastucp.kernels.rows import BALANCE_ROW, RESERVE_ROW
from fastucp.model.checker import MW_TOLERANCE
from fastucp.solvers.problem.data import ProblemData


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


def _others_supply(data: ProblemData, row: int) -> tuple[Floats, Floats, Flags]:
    """The least and the most that stores and offers can give a balance row, and which units it has."""
    first, end = data.rows.table[["first_term", "end_term"]][row].tolist()
    terms = data.rows.terms[first:end]
    coefficient = np.zeros((data.resources, 1))
    coefficient[terms["resource"], 0] = terms["coefficient"]
    low = np.concatenate([-data.stores.periods["charge_max"], data.offers.low])
    high = np.concatenate([data.stores.periods["discharge_max"], data.offers.high])
    ends = coefficient[data.first_store :] * np.array([low, high])
    return ends.min(axis=0).sum(axis=0), ends.max(axis=0).sum(axis=0), coefficient[: data.first_store, 0] > 0


def _hard_reserve(data: ProblemData) -> Floats:
    """What the units of a lone island must hold in each period."""
    table = data.rows.table
    system = table[(table["kind"] == RESERVE_ROW) & (table["owner"] == 0)]
    return np.where(np.isinf(system["penalty"]) & (data.island.max() == 0), system["need"], 0.0)


def knapsack_families(data: ProblemData) -> list[Family]:
    """For each island and period, those of these that can bind.

    The units' capacity covers demand and reserve; it does so within their start-up and shut-down limits;
    and their least outputs stay under demand.
    """
    fleet = data.fleet
    table = data.rows.table
    periods = np.arange(data.periods)
    reserve = _hard_reserve(data)
    stops_apart = fleet.units["min_up"] > 1
    plain: list[tuple[Floats, Floats]] = []
    limited: list[tuple[Floats, Floats]] = []
    for row in np.flatnonzero((table["kind"] == BALANCE_ROW) & (table["period"] == 0)).tolist():
        least, most, inside = _others_supply(data, row)
        demand = table["need"][row : row + data.periods]
        counted = fleet.may_run.T & inside
        capacity = fleet.p_max.T * counted
        plain.append((capacity, demand - most + reserve))
        plain.append((-fleet.p_min.T * counted, least - demand))
        starting = np.minimum(capacity, fleet.units["startup_limit"])
        stopping = np.minimum(capacity, fleet.units["shutdown_limit"]) * stops_apart
        # Reserve that counts whole capacities leaves those limits little to say.
        if (starting < capacity).any() and (fleet.ramp_limited or not reserve.any()):
            limited.append((np.hstack([capacity, starting, stopping]), demand - most + reserve))
    families = []
    for knapsacks, apart in ((plain, None), (limited, stops_apart)):
        if knapsacks:
            weights, needs = map(np.concatenate, zip(*knapsacks, strict=True))
            # The checker lets each rule be missed by a hair, so a cut must too.
            needs = needs - 2 * MW_TOLERANCE
            binds = needs > np.minimum(weights, 0.0).sum(axis=1)
            at = np.tile(periods, len(knapsacks))
            families.append(Family(np.ascontiguousarray(weights[binds]), needs[binds], at[binds], apart))
    return families
