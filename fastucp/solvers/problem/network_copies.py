"""The networks of several scenarios as one. Line l of scenario s is line s · lines + l."""

from collections.abc import Sequence

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.rows import LINE_ROW, Rows
from fastucp.solvers.problem.network import MOST_A_PERIOD, OVERLOAD_MW, Limit, Network
from fastucp.solvers.problem.power_flow import one_by_one
from fastucp.solvers.problem.scenarios import Scenarios


class NetworkCopies(Network):
    """A lost line keeps the number that it has in the case."""

    def __init__(self, scenarios: Scenarios, island: Ints) -> None:
        self._scenarios = scenarios
        self._parts = [part.network for part in scenarios.parts if part.network]
        self._lines = len(self._parts[0].limit)
        self.map = one_by_one
        self.island = island
        self.power_flow = self._parts[0].power_flow
        for name in ("demand", "limit", "emergency_limit", "penalty"):
            setattr(self, name, np.concatenate([getattr(part, name) for part in self._parts]))
        self.penalty = self.penalty * np.repeat(scenarios.probabilities, self._lines)

    def _own(self, table: Floats, s: int) -> Floats:
        return table[s * self._lines : (s + 1) * self._lines]

    def flows(self, output: Floats) -> Floats:
        pairs = zip(self._parts, self._scenarios.resources, strict=True)
        return np.concatenate([part.flows(output[resources]) for part, resources in pairs])

    def overloads(self, flows: Floats) -> tuple[Floats, Ints]:
        excess, lost = zip(
            *(part.overloads(self._own(flows, s)) for s, part in enumerate(self._parts)), strict=True
        )
        return np.concatenate(excess), np.concatenate(lost)

    def flow_after(self, flows: Floats, line: int, lost: int, period: int) -> float:
        s, own_line = divmod(line, self._lines)
        return self._parts[s].flow_after(self._own(flows, s), own_line, lost, period)

    def rows_for(
        self,
        flows: Floats,
        overloads: tuple[Floats, Ints],
        known: Rows,
        most_a_period: int = MOST_A_PERIOD,
        tolerance: float = OVERLOAD_MW,
    ) -> Rows:
        held = known.table[known.table["kind"] == LINE_ROW]
        held = held[np.argsort(held["owner"], kind="stable")]
        edges = np.searchsorted(held["owner"], np.arange(len(self._parts) + 1) * self._lines)
        held["owner"] %= self._lines
        excess, lost = (table.reshape(len(self._parts), self._lines, -1) for table in overloads)
        found = []
        for s, part in enumerate(self._parts):
            own = Rows(held[edges[s] : edges[s + 1]], known.terms)
            new = part.rows_for(self._own(flows, s), (excess[s], lost[s]), own, most_a_period, tolerance)
            found.append(self._scenarios.rows_in_whole(s, new))
        return Rows.none().joined(*found)

    def rows(self, keys: Sequence[Limit]) -> Rows:
        own: dict[int, list[Limit]] = {}
        for line, lost, t, direction in keys:
            own.setdefault(line // self._lines, []).append((line % self._lines, lost, t, direction))
        parts = (self._scenarios.rows_in_whole(s, self._parts[s].rows(each)) for s, each in own.items())
        return Rows.none().joined(*parts)
