"""What a network's reactances alone decide: flows, shift factors and outage factors."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.csgraph import connected_components

from fastucp.arrays import Floats, Ints
from fastucp.model.case import Case
from fastucp.model.grid import bus_rows, factored
from fastucp.model.limits import require_memory

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Any]

_ROUNDING_IN_A_FACTOR = 1e-13
_CONTINGENCIES_A_SOLVE = 64


class PowerFlow:
    """The DC power flow. Scenarios and windows of one case can share it.

    `watched` are the lines that have a limit after a contingency, and `lost` those that may be lost.
    """

    def __init__(self, case: Case, watched: Ints) -> None:
        number = {line.name: k for k, line in enumerate(case.lines)}
        self.lost = np.array([number[name] for name in case.contingencies], np.int64)
        self.watched = watched
        self._unit_buses = bus_rows(case, case.units)
        self._known_factors: dict[tuple[int, int], Floats] = {}
        self._outage_factors: Floats | None = None

        ends = np.concatenate([bus_rows(case, case.lines, end) for end in ("from_bus", "to_bus")])
        lines = np.tile(np.arange(len(case.lines)), 2)
        signs = np.repeat([1.0, -1.0], len(case.lines))
        incidence = csc_array((signs, (lines, ends)), (len(case.lines), len(case.buses)))
        self.island: Ints = connected_components(abs(incidence).T @ abs(incidence))[1].astype(np.int64)
        references = np.unique(self.island, return_index=True)[1]
        self._free = np.delete(np.arange(len(case.buses)), references)
        self._line_island = self.island[ends[: len(case.lines)]]
        self._incidence = incidence[:, self._free].tocsr()
        susceptances = diags_array([1 / line.reactance for line in case.lines])
        self._flow_of_angles = (susceptances @ self._incidence).tocsr()
        self._factors = factored((self._incidence.T @ self._flow_of_angles).tocsc())
        shift = np.array([line.shift_flow for line in case.lines])[:, None]
        # What the phase shifters drive round the network when nothing is fed in.
        self.circulating: Floats = shift - self._driven(incidence.T @ shift)

    def _driven(self, injections: Floats) -> Floats:
        flows: Floats = self._flow_of_angles @ self._factors.solve(injections[self._free])
        return flows

    def flows(self, injections: Floats) -> Floats:
        """From (buses, periods) to (lines, periods)."""
        return self._driven(injections) + self.circulating

    def outage_factors(self, map_tasks: Mapper) -> Floats:
        """(watched lines, contingencies): the share of a lost line's flow that each line takes on."""
        if self._outage_factors is not None:
            return self._outage_factors
        shape = len(self.watched), len(self.lost)
        require_memory(8 * shape[0] * shape[1], "screening the contingencies", "list fewer of them")
        factors = np.empty(shape)

        def fill(first: int) -> None:
            lost = self.lost[first : first + _CONTINGENCIES_A_SOLVE]
            moved = self._flow_of_angles @ self._factors.solve(self._incidence[lost].toarray().T)
            own = lost, np.arange(len(lost))
            moved /= 1 - moved[own]
            moved[own] = -1.0
            factors[:, first : first + len(lost)] = moved[self.watched]

        map_tasks(fill, range(0, len(self.lost), _CONTINGENCIES_A_SOLVE))
        self._outage_factors = factors
        return factors

    def flow_after(self, flows: Floats, line: int, lost: int) -> Floats:
        """The line's row of `flows`, after the loss of line `lost` unless that is -1."""
        after: Floats = (
            flows[line] + self._outage_factor(line, lost) * flows[lost] if lost >= 0 else flows[line]
        )
        return after

    def _outage_factor(self, line: int, lost: int) -> float:
        factors = self.outage_factors(one_by_one)
        return float(factors[np.searchsorted(self.watched, line), np.argmax(self.lost == lost)])

    def shift_factors(self, line: int, lost: int) -> Floats:
        """The line's flow for each MW fed in at each bus, after the loss of line `lost` unless that is -1.

        An island balances, so a constant may be taken off. Taking the median over the units keeps the row
        sparse if it can be, and least like the balance row if not.
        """
        if (line, lost) not in self._known_factors:
            of_angles = self._of_angles(line)
            if lost >= 0:
                of_angles += self._outage_factor(line, lost) * self._of_angles(lost)
            factors = np.zeros(len(self.island))
            factors[self._free] = self._factors.solve(of_angles)
            inside = self.island == self._line_island[line]
            at_units = np.sort(factors[self._unit_buses][inside[self._unit_buses]])
            factors[inside] -= at_units[len(at_units) // 2] if len(at_units) else 0.0
            factors[np.abs(factors) < _ROUNDING_IN_A_FACTOR] = 0.0
            self._known_factors[line, lost] = factors
        return self._known_factors[line, lost]

    def _of_angles(self, line: int) -> Floats:
        matrix = self._flow_of_angles
        span = slice(matrix.indptr[line], matrix.indptr[line + 1])
        row = np.zeros(matrix.shape[1])
        row[matrix.indices[span]] = matrix.data[span]
        return row


def one_by_one(work: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
    return [work(task) for task in tasks]
