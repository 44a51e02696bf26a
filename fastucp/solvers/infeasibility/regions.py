"""Each part of a case that must balance, and the range of what it has beside its units."""

import numpy as np

from fastucp.arrays import Flags, Floats, Ints
from fastucp.kernels.fleet import unit_tables
from fastucp.kernels.rows import BALANCE_ROW
from fastucp.model.case import Case
from fastucp.solvers.infeasibility.wording import name_island
from fastucp.solvers.problem.data import ProblemData

TOLERANCE_MW = 1e-4


class Regions:
    """The whole case, and then each island if there are several. Tables are (regions, periods).

    `fleet` has the case's own units. All else feeds a region from `least` to `most` MW in each period.
    """

    def __init__(self, case: Case, data: ProblemData) -> None:
        self._case = case
        count = len(case.units)
        tables = {name: table[:count] for name, table in unit_tables(data.fleet).items()}
        self.fleet = data.fleet._replace(units=data.fleet.units[:count], **tables)
        self._island = data.island
        self._islands = int(data.island.max()) + 1
        ends = data.island[data.connections.bus]
        self._unit_island = ends[:count, 0]

        balance = data.rows.table[data.rows.table["kind"] == BALANCE_ROW]
        demand = np.zeros((self._islands, data.periods))
        demand[balance["owner"], balance["period"]] = balance["need"]
        self.demand = self._totals(demand, np.arange(self._islands))

        low = np.vstack([data.fleet.p_min[count:], -data.stores.periods["charge_max"], data.offers.low])
        high = np.vstack([data.fleet.p_max[count:], data.stores.periods["discharge_max"], data.offers.high])
        factor = data.connections.factor[count:]
        self.least, self.most = (table.sum(axis=0)[None] for table in _fed(factor.sum(axis=1), low, high))
        if self._islands > 1:
            # A link within one island feeds it what both ends do together.
            first, second = ends[count:].T
            inside = factor[:, 1] * (first == second)
            near, far = _fed(factor[:, 0] + inside, low, high), _fed(factor[:, 1] - inside, low, high)
            self.least, self.most = (
                np.vstack(
                    [whole, sums_by(first, here, self._islands) + sums_by(second, there, self._islands)]
                )
                for whole, here, there in zip((self.least, self.most), near, far, strict=True)
            )

    def _totals(self, table: Floats, island: Ints) -> Floats:
        whole: Floats = table.sum(axis=0)[None]
        return np.vstack([whole, sums_by(island, table, self._islands)]) if self._islands > 1 else whole

    def of_units(self, table: Floats) -> Floats:
        """Each region's sum of a table that has a row for each unit."""
        return self._totals(table, self._unit_island)

    def name(self, region: int) -> str:
        """Such as " at bus A", or nothing for the whole case."""
        return name_island(self._case, self._island == region - 1) if region else ""

    def units(self, region: int) -> Flags:
        inside: Flags = (self._unit_island == region - 1) | (region == 0)
        return inside


def _fed(factor: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    ends = factor[:, None] * low, factor[:, None] * high
    return np.minimum(*ends), np.maximum(*ends)


def sums_by(group: Ints, table: Floats, groups: int) -> Floats:
    """The sum of the rows of each group."""
    width = table.shape[1]
    cells = group[:, None] * width + np.arange(width)
    return np.bincount(cells.ravel(), table.ravel(), groups * width).astype(np.float64).reshape(groups, width)


def rows_over_tolerance(missing: Floats) -> list[int]:
    rows: list[int] = np.flatnonzero(missing.max(axis=1) > TOLERANCE_MW).tolist()
    return rows
