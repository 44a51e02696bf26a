"""Line limits as coupling rows, formed only for the limits that some outputs have broken."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.csgraph import connected_components

from fastucp.arrays import Floats, Ints
from fastucp.kernels.contingencies import Screening, screen_contingencies
from fastucp.kernels.rows import LINE_ROW, OUTPUT, Rows, blank_rows, terms_of
from fastucp.model.balance import bus_demand
from fastucp.model.case import Case
from fastucp.model.grid import bus_rows, factored, line_limits
from fastucp.model.limits import require_memory
from fastucp.solvers.problem.resources import Connections

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Any]

OVERLOAD_MW = 2e-6  # less than this is rounding
_ROUNDING_IN_A_FACTOR = 1e-13
_MOST_A_PERIOD = 20  # mending the worst limits mends many of the others
_NEARLY = 0.97
_PAIRS_A_TASK = 2_000_000
_CONTINGENCIES_A_SOLVE = 64


def _one_by_one(work: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
    return [work(task) for task in tasks]


class Network:
    """The DC power flow of a case that has lines. `map` may be set to one that uses threads."""

    def __init__(self, case: Case, connections: Connections) -> None:
        self.map: Mapper = _one_by_one
        self.demand = bus_demand(case)
        self.limit, self.emergency_limit = line_limits(case)
        prices = [np.inf if line.overload_cost is None else line.overload_cost for line in case.lines]
        self.penalty = np.array(prices) * case.period_hours
        number = {line.name: k for k, line in enumerate(case.lines)}
        self._lost = np.array([number[name] for name in case.contingencies], np.int64)
        self._watched = np.flatnonzero(np.isfinite(self.emergency_limit).any(axis=1) & (len(self._lost) > 0))
        self._connections = connections
        self._unit_buses = connections.bus[: len(case.units), 0]
        self._known_factors: dict[tuple[int, int], Floats] = {}

        ends = np.concatenate([bus_rows(case, case.lines, end) for end in ("from_bus", "to_bus")])
        lines = np.tile(np.arange(len(case.lines)), 2)
        signs = np.repeat([1.0, -1.0], len(case.lines))
        incidence = csc_array((signs, (lines, ends)), (len(case.lines), len(case.buses)))
        self.island: Ints = connected_components(abs(incidence).T @ abs(incidence))[1].astype(np.int64)
        references = np.unique(self.island, return_index=True)[1]
        self._free = np.delete(np.arange(len(case.buses)), references)
        self._line_island = self.island[ends[: len(case.lines)]]
        self._incidence = incidence[:, self._free].tocsr()
        self._flow_of_angles = (
            diags_array([1 / line.reactance for line in case.lines]) @ self._incidence
        ).tocsr()
        self._factors = factored((self._incidence.T @ self._flow_of_angles).tocsc())

    def flows(self, output: Floats) -> Floats:
        """From the OUTPUT of (resources, periods) to (lines, periods)."""
        net = self._connections.injections(output, len(self.demand)) - self.demand
        flows: Floats = self._flow_of_angles @ self._factors.solve(net[self._free])
        return flows

    @cached_property
    def _outage_factors(self) -> Floats:
        """(watched lines, contingencies): the share of a lost line's flow that each line takes on."""
        shape = len(self._watched), len(self._lost)
        require_memory(8 * shape[0] * shape[1], "screening the contingencies", "list fewer of them")
        factors = np.empty(shape)

        def fill(first: int) -> None:
            lost = self._lost[first : first + _CONTINGENCIES_A_SOLVE]
            moved = self._flow_of_angles @ self._factors.solve(self._incidence[lost].toarray().T)
            own = lost, np.arange(len(lost))
            moved /= 1 - moved[own]
            moved[own] = -1.0
            factors[:, first : first + len(lost)] = moved[self._watched]

        self.map(fill, range(0, len(self._lost), _CONTINGENCIES_A_SOLVE))
        return factors

    def _outage_factor(self, line: int, lost: int) -> float:
        watched = np.searchsorted(self._watched, line)
        return float(self._outage_factors[watched, np.argmax(self._lost == lost)])

    def shift_factors(self, line: int, lost: int) -> Floats:
        """The line's flow for each MW fed in at each bus, after the loss of line `lost` unless that is -1.

        An island balances, so a constant may be taken off. Taking the median over the units keeps the row
        sparse if it can be, and least like the balance row if not.
        """
        if (line, lost) not in self._known_factors:
            of_angles = self._flow_of_angles[[line]].toarray()[0]
            if lost >= 0:
                of_angles += self._outage_factor(line, lost) * self._flow_of_angles[[lost]].toarray()[0]
            factors = np.zeros(len(self.demand))
            factors[self._free] = self._factors.solve(of_angles)
            inside = self.island == self._line_island[line]
            at_units = np.sort(factors[self._unit_buses][inside[self._unit_buses]])
            factors[inside] -= at_units[len(at_units) // 2] if len(at_units) else 0.0
            factors[np.abs(factors) < _ROUNDING_IN_A_FACTOR] = 0.0
            self._known_factors[line, lost] = factors
        return self._known_factors[line, lost]

    def overloads(self, flows: Floats) -> tuple[Floats, Ints]:
        """Each (lines, periods): the worst MW over a limit, or 0, and the lost line behind it, or -1."""
        excess = np.maximum(np.abs(flows) - self.limit, 0.0)
        lost = np.full(flows.shape, -1)
        if len(watched := self._watched):
            before = flows[self._lost]
            tables = flows[watched], self.emergency_limit[watched], excess[watched], lost[watched]
            screening = Screening(self._outage_factors, before, np.abs(before).max(axis=1), *tables)
            lines = max(_PAIRS_A_TASK // len(self._lost), 1)

            def screen(first: int) -> None:
                screen_contingencies(screening, first, min(first + lines, len(watched)))

            self.map(screen, range(0, len(watched), lines))
            excess[watched] = screening.excess
            lost[watched] = np.where(screening.cause < 0, -1, self._lost[screening.cause])
        return excess, lost

    def flow_after(self, flows: Floats, line: int, lost: int, period: int) -> float:
        moved = self._outage_factor(line, lost) * flows[lost, period] if lost >= 0 else 0.0
        return float(flows[line, period] + moved)

    def broken_limits(
        self, output: Floats, known: Rows, most_a_period: int = _MOST_A_PERIOD, tolerance: float = OVERLOAD_MW
    ) -> Rows:
        """Rows, not among the `known`, for the worst limits that these outputs break."""
        flows = self.flows(output)
        return self.rows_for(flows, self.overloads(flows), known, most_a_period, tolerance)

    def rows_for(
        self,
        flows: Floats,
        overloads: tuple[Floats, Ints],
        known: Rows,
        most_a_period: int = _MOST_A_PERIOD,
        tolerance: float = OVERLOAD_MW,
    ) -> Rows:
        """The worst of each period, and the same limits wherever else they are nearly reached."""
        excess, lost = overloads
        held = known.table[known.table["kind"] == LINE_ROW]
        seen = set(held[["owner", "contingency", "period", "direction"]].tolist())
        found: list[tuple[int, int, int, int]] = []
        for t in np.flatnonzero(excess.max(axis=0) > tolerance).tolist():
            lines = np.flatnonzero(excess[:, t] > tolerance)
            worst_first = lines[np.argsort(-excess[lines, t], kind="stable")].tolist()
            keys = (self._key(flows, line, int(lost[line, t]), t) for line in worst_first)
            found += islice((key for key in keys if key not in seen), most_a_period)
        seen.update(found)
        for line, cause, direction in dict.fromkeys((key[0], key[1], key[3]) for key in found):
            flow = flows[line] + (self._outage_factor(line, cause) * flows[cause] if cause >= 0 else 0.0)
            limit = (self.limit if cause < 0 else self.emergency_limit)[line]
            keys = (
                (line, cause, t, direction)
                for t in np.flatnonzero(direction * flow > _NEARLY * limit).tolist()
            )
            found += (key for key in keys if key not in seen)
        return self.rows(found)

    def _key(self, flows: Floats, line: int, lost: int, period: int) -> tuple[int, int, int, int]:
        return line, lost, period, 1 if self.flow_after(flows, line, lost, period) > 0 else -1

    def rows(self, keys: Sequence[tuple[int, int, int, int]]) -> Rows:
        """The row of each (line, lost line, period, direction)."""
        periods: dict[tuple[int, int, int], list[int]] = {}
        for line, lost, t, direction in keys:
            periods.setdefault((line, lost, direction), []).append(t)
        return Rows.none().joined(*(self._rows_of_limit(*key, at) for key, at in periods.items()))

    def _rows_of_limit(self, line: int, lost: int, direction: int, periods: list[int]) -> Rows:
        by_bus = -direction * self.shift_factors(line, lost)
        weights = self._connections.weigh(by_bus)
        members = np.flatnonzero(weights)
        table = blank_rows(len(periods))
        limit = self.limit if lost < 0 else self.emergency_limit
        table["need"] = by_bus @ self.demand[:, periods] - limit[line, periods]
        table["penalty"] = self.penalty[line]
        table["end_term"] = len(members)
        table["period"] = periods
        table["kind"] = LINE_ROW
        table["owner"] = line
        table["contingency"] = lost
        table["direction"] = direction
        return Rows(table, terms_of(members, OUTPUT, weights[members]))
