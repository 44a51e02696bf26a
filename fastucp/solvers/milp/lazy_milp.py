"""A MILP that is completed as it is solved: line limits join as they break, and tangents where outputs lie.

What is still missing only makes it cheaper, so every bound that it gives is true.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.rows import Rows
from fastucp.solvers.milp.formulation import Problem, Solution
from fastucp.solvers.milp.highs import SOLVED, STOPPED, Report, Run
from fastucp.solvers.milp.session import Session
from fastucp.solvers.milp.unit_costs import even_tangents
from fastucp.solvers.problem.data import ProblemData

_SAME_OUTPUT = 1e-7  # as a share of p_max


class LazyMilp:
    """Use it in a `with` block. `rows` are those of the data, and then all that were added."""

    def __init__(
        self,
        data: ProblemData,
        give_up: Callable[[], bool],
        *,
        least_shortfall: bool = False,
        merge_copies: bool = False,
        knapsacks: bool = True,
        own_process: bool = False,
    ) -> None:
        self._data = data
        self.rows = data.rows
        self._new_rows = Rows.none()
        self._tangents: list[Floats] = []
        self._tangents_sent = 0
        problem = Problem.of(data, least_shortfall, merge_copies, knapsacks)
        self.has_copies = bool(problem.group.max() + 1 < len(problem.group))
        self._session = Session(problem, give_up, own_process)
        self.interrupt = self._session.interrupt
        self.hint = self._session.hint
        self.seconds = self._session.seconds

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._session.close()

    @property
    def has_grown(self) -> bool:
        """Whether the next run's model will be more complete than the last one's."""
        return len(self._new_rows.table) > 0 or len(self._tangents) > self._tangents_sent

    def add_rows(self, rows: Rows) -> None:
        self.rows = self.rows.joined(rows)
        self._new_rows = self._new_rows.joined(rows)

    def add_broken_limits(self, solution: Solution) -> bool:
        if self._data.network is None:
            return False
        broken = self._data.network.broken_limits(solution.output, self.rows)
        self.add_rows(broken)
        return len(broken.table) > 0

    def add_even_tangents(self, error: float) -> None:
        """Enough of them to underrate any schedule by at most `error` in all, within reason."""
        self._tangents += even_tangents(self._data.fleet, error / self._data.fleet.p_max.size)

    def add_tangents(self, output: Floats) -> None:
        """At the units' outputs, which are the first rows of `output`."""
        fleet = self._data.fleet
        output = output[: len(fleet.units)]
        near = _SAME_OUTPUT * fleet.p_max
        new = (fleet.units["quadratic"][:, None] > 0) & (output > fleet.units["p_min"][:, None] + near)
        for known in self._tangents:
            new &= ~(np.abs(known - output) <= near)
        if new.any():
            self._tangents.append(np.where(new, output, np.nan))

    def underrating(self, solution: Solution) -> float:
        """The most by which the tangents make a whole-number solution look cheaper than it is."""
        unit = self._data.fleet.units[:, None]
        output = solution.output[: len(unit)]
        distance = np.abs(output - unit["p_min"])
        for known in self._tangents[: self._tangents_sent]:
            distance = np.fmin(distance, np.abs(output - known))
        return float((solution.on * unit["quadratic"] * distance**2).sum())

    def run(self, run: Run, meanwhile: Callable[[], bool] = bool) -> Iterator[Report]:
        """One run of HiGHS, on the model as it stands."""
        run = replace(run, rows=self._new_rows, tangents=self._tangents[self._tangents_sent :])
        self._new_rows = Rows.none()
        self._tangents_sent = len(self._tangents)
        return self._session.run(run, meanwhile)

    def relax(self, options: Mapping[str, Any], first_options: Mapping[str, Any] | None = None) -> Report:
        """Solve the LP relaxation, again and again until its solution breaks no line limit."""
        run = Run(relaxed=True, options={**options, **(first_options or {})})
        while True:
            last = Report(0.0, ending=STOPPED)
            for report in self.run(run):
                last = report if report.ending else last
            if last.ending != SOLVED or not (last.solution and self.add_broken_limits(last.solution)):
                return last
            run = replace(run, options=options)

    def restart_if_misled(self, solution: Solution, bound: float, cost: float) -> bool:
        """Add the limits that a solution breaks, and say whether there were any.

        If they hide more of the gap than is left to branching, the run is ended, so that the next can
        start with them. `cost` is that of the best true schedule.
        """
        misled = self.add_broken_limits(solution)
        if misled and cost - solution.objective > solution.objective - bound:
            self.interrupt()
        return misled
