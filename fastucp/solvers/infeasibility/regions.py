"""Each part of a case that must balance, and the range of what it has beside its units."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats
from fastucp.kernels.rows import BALANCE_ROW
from fastucp.solvers.problem.data import ProblemData

TOLERANCE_MW = 1e-4


class Region(NamedTuple):
    """An island, or the whole case. Stores and offers feed it from `least` to `most` MW in each period."""

    buses: Flags
    units: Flags
    demand: Floats
    least: Floats
    most: Floats


def regions(data: ProblemData) -> Iterator[Region]:
    """The whole case, and then each island if there are several."""
    table = data.rows.table
    demands = table["need"][table["kind"] == BALANCE_ROW].reshape(-1, data.periods)
    low = np.vstack([-data.stores.periods["charge_max"], data.offers.low])
    high = np.vstack([data.stores.periods["discharge_max"], data.offers.high])

    def region(buses: Flags, demand: Floats) -> Region:
        weights = data.connections.weigh(buses.astype(np.float64))
        gives = np.maximum(weights[data.first_store :], 0.0)
        takes = np.minimum(weights[data.first_store :], 0.0)
        units = weights[: data.first_store] > 0
        return Region(buses, units, demand, gives @ low + takes @ high, gives @ high + takes @ low)

    yield region(data.island >= 0, demands.sum(axis=0))
    if len(demands) > 1:
        for number, demand in enumerate(demands):
            yield region(data.island == number, demand)
