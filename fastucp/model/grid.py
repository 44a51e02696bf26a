"""The DC power flow, for the checker and the reports. The solvers have their own, so each tests the other."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.errors import InputError
from fastucp.model.case import Case, series_table
from fastucp.model.network import NO_LIMIT


def bus_rows(case: Case, members: Sequence[Any], key: str = "bus") -> Ints:
    """The row of each member's bus; 0 in a case that lists no buses."""
    rows: dict[str | None, int] = {bus.name: row for row, bus in enumerate(case.buses)} or {None: 0}
    return np.array([rows[getattr(member, key)] for member in members], dtype=np.int64)


def line_limits(case: Case) -> tuple[Floats, Floats]:
    """The normal and the emergency limits, each (lines, periods), with inf for none."""
    normal = series_table(case.lines, "limit", case.periods)
    emergency = series_table(case.lines, "emergency_limit", case.periods)
    emergency = np.where(np.isnan(emergency), normal, emergency)
    return np.where(normal < NO_LIMIT, normal, np.inf), np.where(emergency < NO_LIMIT, emergency, np.inf)


def factored(susceptances: Any) -> Any:
    """The sparse LU factors of a susceptance matrix that has no reference buses."""
    from scipy.sparse.linalg import splu

    try:
        return splu(susceptances, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
    except RuntimeError:
        raise InputError(
            "lines: negative reactances cancel the positive ones, so the flows have no single value"
        ) from None


class Grid:
    """The factored network of a case that has lines. The first bus of each island is its reference."""

    def __init__(self, case: Case) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        self.buses = len(case.buses)
        self.from_bus = bus_rows(case, case.lines, "from_bus")
        self.to_bus = bus_rows(case, case.lines, "to_bus")
        self.susceptance = 1 / np.array([line.reactance for line in case.lines])

        shape = (self.buses, self.buses)
        joined = coo_array((np.ones(len(case.lines)), (self.from_bus, self.to_bus)), shape)
        self.island: Ints = connected_components(joined, directed=False)[1]
        self._has_angle = np.ones(self.buses, dtype=bool)
        self._has_angle[np.unique(self.island, return_index=True)[1]] = False

        rows = np.concatenate([self.from_bus, self.to_bus, self.from_bus, self.to_bus])
        columns = np.concatenate([self.from_bus, self.to_bus, self.to_bus, self.from_bus])
        values = np.outer([1, 1, -1, -1], self.susceptance).ravel()
        matrix = coo_array((values, (rows, columns)), shape).tocsc()[self._has_angle][:, self._has_angle]
        self._factors = factored(matrix)
        self._shift = np.array([line.shift_flow for line in case.lines])[:, None]

    def angles(self, injections: Floats) -> Floats:
        """Both are (buses, columns)."""
        angles = np.zeros(injections.shape)
        angles[self._has_angle] = self._factors.solve(injections[self._has_angle])
        return angles

    def flows(self, injections: Floats) -> Floats:
        """From (buses, columns) of MW fed in, to (lines, columns) of MW, with no phase shifts."""
        angles = self.angles(injections)
        flows: Floats = self.susceptance[:, None] * (angles[self.from_bus] - angles[self.to_bus])
        return flows

    def circulating(self) -> Floats:
        """(lines, 1): the MW that the phase shifters drive round the network when nothing is fed in."""
        pushed = np.zeros((self.buses, 1))
        np.add.at(pushed, self.from_bus, self._shift)
        np.subtract.at(pushed, self.to_bus, self._shift)
        flows: Floats = self._shift - self.flows(pushed)
        return flows

    def line_flows(self, injections: Floats) -> Floats:
        """What the lines carry, phase shifts included."""
        flows = self.flows(injections)
        return flows + self.circulating() if self._shift.any() else flows
