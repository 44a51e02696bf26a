"""A schedule with its cost and bound."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.errors import import_extra
from fastucp.model.case import Case
from fastucp.model.timeline import Costs, Timeline

if TYPE_CHECKING:
    import pandas

SOLUTION_FORMAT, SOLUTION_VERSION = "fastucp-solution", 1


def relative_gap(cost: float | None, bound: float | None) -> float | None:
    """(cost − bound) / |cost|; None where that has no finite value."""
    if cost is None or bound is None:
        return None
    if cost - bound <= 1e-9:
        return 0.0
    gap = (cost - bound) / abs(cost) if cost else math.inf
    return gap if math.isfinite(gap) else None


@dataclass(frozen=True)
class Progress:
    """Where a solve stands: what it is doing, and its best cost and bound so far."""

    stage: str
    seconds: float
    cost: float | None
    lower_bound: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self.lower_bound)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """A schedule for `case`. Rows follow the order of its units or renewables; columns are periods.

    `prices` is each period's marginal price per MWh. `history` has an entry for each better
    schedule found. For `acs`, `ant_costs` is each ant's tour cost in order (inf for an ant that
    found no tour), and `best_costs` the best up to that ant.
    """

    case: Case
    method: str
    status: str
    total_cost: float
    lower_bound: float | None
    seconds: float
    commitment: Commitment
    output: Floats
    renewable_output: Floats
    prices: Floats | None = None
    history: tuple[Progress, ...] = ()
    ant_costs: Floats | None = None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.total_cost, self.lower_bound)

    @property
    def best_costs(self) -> Floats | None:
        return None if self.ant_costs is None else np.minimum.accumulate(self.ant_costs)

    @cached_property
    def costs(self) -> Costs:
        """The `running`, `startup` and `shutdown` cost of each unit in each period."""
        return Timeline(self.case, self.commitment, self.output).costs()

    @cached_property
    def reserve(self) -> Floats:
        """The MW of reserve that each unit holds in each period, by the case's rule."""
        return Timeline(self.case, self.commitment, self.output).reserve()

    def to_dict(self) -> dict[str, Any]:
        """The content of a solution file."""
        units = [unit.name for unit in self.case.units]
        sources = [source.name for source in self.case.renewables]
        content = {
            "format": SOLUTION_FORMAT,
            "version": SOLUTION_VERSION,
            "case": self.case.name,
            "method": self.method,
            "status": self.status,
            "total_cost": self.total_cost,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "seconds": self.seconds,
            "commitment": dict(zip(units, self.commitment.tolist(), strict=True)),
            "output": dict(zip(units, self.output.tolist(), strict=True)),
            "renewable_output": dict(zip(sources, self.renewable_output.tolist(), strict=True)),
        }
        if self.prices is not None:
            content["prices"] = self.prices.tolist()
        if self.history:
            content["history"] = [dict(vars(step)) for step in self.history]
        if self.ant_costs is not None:
            content["ant_costs"] = [cost if cost < math.inf else None for cost in self.ant_costs.tolist()]
        return content

    def to_frame(self) -> pandas.DataFrame:
        """One row for each period (from 1) and each unit or renewable."""
        periods, units, sources = self.case.periods, self.case.units, self.case.renewables
        free = np.zeros_like(self.renewable_output)

        def by_period(of_units: Any, of_sources: Any) -> Any:
            return np.concatenate([of_units, of_sources]).T.ravel()

        names = [unit.name for unit in units] + [source.name for source in sources]
        frame: pandas.DataFrame = import_extra("pandas", "pandas").DataFrame(
            {
                "period": np.repeat(np.arange(1, periods + 1), len(names)),
                "unit": names * periods,
                "kind": (["thermal"] * len(units) + ["renewable"] * len(sources)) * periods,
                "commitment": by_period(self.commitment, self.renewable_output > 0),
                "output": by_period(self.output, self.renewable_output),
                "reserve": by_period(self.reserve, free),
                "running_cost": by_period(self.costs.running, free),
                "startup_cost": by_period(self.costs.startup, free),
                "shutdown_cost": by_period(self.costs.shutdown, free),
            }
        )
        return frame

    def save(self, path: str | PathLike[str]) -> None:
        """Write the solution, in the format that the extension names."""
        from fastucp.formats.solutions import save_solution

        save_solution(self, path)

    def __repr__(self) -> str:
        gap = "no bound" if self.gap is None else f"gap {self.gap:.4%}"
        return (
            f"<Result of {self.method} on {self.case.name!r}: {self.status}, "
            f"cost {self.total_cost:,.2f}, {gap}, {self.seconds:.3g} s>"
        )
