"""Line limits as coupling rows, formed only for the limits that some outputs have broken."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.contingencies import Screening, screen_contingencies
from fastucp.kernels.rows import LINE_ROW, OUTPUT, Rows, blank_rows, terms_of
from fastucp.model.balance import bus_demand
from fastucp.model.case import Case
from fastucp.model.grid import line_limits
from fastucp.solvers.problem.power_flow import Mapper, PowerFlow, one_by_one
from fastucp.solvers.problem.resources import Connections

OVERLOAD_MW = 2e-6  # less than this is rounding
MOST_A_PERIOD = 20  # mending the worst limits mends many of the others
_NEARLY = 0.97
_PAIRS_A_TASK = 2_000_000

Limit = tuple[int, int, int, int]  # line, lost line or -1, period, direction


class Network:
    """The lines of a case and their limits. `map` may be set to one that uses threads.

    `like` is the network of a case that differs only in its series, whose factors are taken over.
    """

    def __init__(self, case: Case, connections: Connections, like: "Network | None" = None) -> None:
        self.map: Mapper = one_by_one
        self.demand = bus_demand(case)
        self.limit, self.emergency_limit = line_limits(case)
        prices = [np.inf if line.overload_cost is None else line.overload_cost for line in case.lines]
        self.penalty: Floats = np.array(prices) * case.period_hours
        watched = np.flatnonzero(np.isfinite(self.emergency_limit).any(axis=1) & bool(case.contingencies))
        is_alike = like is not None and np.array_equal(like.power_flow.watched, watched)
        self.power_flow: PowerFlow = like.power_flow if like and is_alike else PowerFlow(case, watched)
        self.island: Ints = self.power_flow.island
        self._connections = connections

    def flows(self, output: Floats) -> Floats:
        """From the OUTPUT of (resources, periods) to (lines, periods)."""
        return self.power_flow.flows(self._connections.injections(output, len(self.demand)) - self.demand)

    def shift_factors(self, line: int, lost: int) -> Floats:
        return self.power_flow.shift_factors(line, lost)

    def flow_terms(self, line: int, lost: int = -1) -> tuple[Floats, Floats]:
        """The line's flow as a weight on each resource's OUTPUT, plus a constant in each period."""
        by_bus = self.shift_factors(line, lost)
        circulating = self.power_flow.flow_after(self.power_flow.circulating, line, lost)
        return self._connections.weigh(by_bus), circulating - by_bus @ self.demand

    def overloads(self, flows: Floats) -> tuple[Floats, Ints]:
        """Each (lines, periods): the worst MW over a limit, or 0, and the lost line behind it, or -1."""
        excess = np.maximum(np.abs(flows) - self.limit, 0.0)
        lost = np.full(flows.shape, -1)
        grid = self.power_flow
        if len(watched := grid.watched):
            before = flows[grid.lost]
            tables = flows[watched], self.emergency_limit[watched], excess[watched], lost[watched]
            screening = Screening(grid.outage_factors(self.map), before, np.abs(before).max(axis=1), *tables)
            lines = max(_PAIRS_A_TASK // len(grid.lost), 1)

            def screen(first: int) -> None:
                screen_contingencies(screening, first, min(first + lines, len(watched)))

            self.map(screen, range(0, len(watched), lines))
            excess[watched] = screening.excess
            lost[watched] = np.where(screening.cause < 0, -1, grid.lost[screening.cause])
        return excess, lost

    def flow_after(self, flows: Floats, line: int, lost: int, period: int) -> float:
        return float(self.power_flow.flow_after(flows[:, period], line, lost))

    def broken_limits(
        self, output: Floats, known: Rows, most_a_period: int = MOST_A_PERIOD, tolerance: float = OVERLOAD_MW
    ) -> Rows:
        """Rows, not among the `known`, for the worst limits that these outputs break."""
        flows = self.flows(output)
        return self.rows_for(flows, self.overloads(flows), known, most_a_period, tolerance)

    def rows_for(
        self,
        flows: Floats,
        overloads: tuple[Floats, Ints],
        known: Rows,
        most_a_period: int = MOST_A_PERIOD,
        tolerance: float = OVERLOAD_MW,
    ) -> Rows:
        """The worst of each period, and the same limits wherever else they are nearly reached."""
        held = known.table[known.table["kind"] == LINE_ROW]
        seen = set(held[["owner", "contingency", "period", "direction"]].tolist())
        excess, lost = overloads
        found: list[Limit] = []
        for t in np.flatnonzero(excess.max(axis=0) > tolerance).tolist():
            lines = np.flatnonzero(excess[:, t] > tolerance)
            worst_first = lines[np.argsort(-excess[lines, t], kind="stable")].tolist()
            keys = (self._key(flows, line, int(lost[line, t]), t) for line in worst_first)
            found += islice((key for key in keys if key not in seen), most_a_period)
        seen.update(found)
        for line, cause, direction in dict.fromkeys((key[0], key[1], key[3]) for key in found):
            flow = self.power_flow.flow_after(flows, line, cause)
            limit = (self.limit if cause < 0 else self.emergency_limit)[line]
            near = np.flatnonzero(direction * flow > _NEARLY * limit).tolist()
            found += (key for t in near if (key := (line, cause, t, direction)) not in seen)
        return self.rows(found)

    def _key(self, flows: Floats, line: int, lost: int, period: int) -> Limit:
        return line, lost, period, 1 if self.flow_after(flows, line, lost, period) > 0 else -1

    def rows(self, keys: Sequence[Limit]) -> Rows:
        periods: dict[tuple[int, int, int], list[int]] = {}
        for line, lost, t, direction in keys:
            periods.setdefault((line, lost, direction), []).append(t)
        return Rows.none().joined(*(self._rows_of_limit(*key, at) for key, at in periods.items()))

    def _rows_of_limit(self, line: int, lost: int, direction: int, periods: list[int]) -> Rows:
        weights, constant = self.flow_terms(line, lost)
        members = np.flatnonzero(weights)
        table = blank_rows(len(periods))
        limit = self.limit if lost < 0 else self.emergency_limit
        table["need"] = direction * constant[periods] - limit[line, periods]
        table["penalty"] = self.penalty[line]
        table["end_term"] = len(members)
        table["period"] = periods
        table["kind"] = LINE_ROW
        table["owner"] = line
        table["contingency"] = lost
        table["direction"] = direction
        return Rows(table, terms_of(members, OUTPUT, -direction * weights[members]))
