"""A stretch of a fleet's periods as a problem of its own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.random import Stream
from fastucp.solvers.dispatch.one_bus import Dispatch
from fastucp.solvers.problem.data import fleet_data
from fastucp.solvers.solve_state import Outcome, SolveState, Task


def fleet_window(fleet: Fleet, first: int, end: int, commitment: Commitment, output: Floats) -> Fleet:
    """Periods `first` to `end`, from the state that a schedule leaves.

    Unless `first` is 0, that period keeps the schedule's commitment. So every minimum time is counted from
    the schedule, and no stop can take reserve from a period outside the window.
    """
    span, length = slice(first, end), end - first
    tables = ("p_min", "p_max", "may_run", "may_rest", "first_start_cost")
    window = fleet._replace(
        units=fleet.units.copy(),
        periods=fleet.periods[span].copy(),
        restart_cost=fleet.restart_cost[:, : length + 1].copy(),
        **{name: getattr(fleet, name)[:, span].copy() for name in tables},
    )
    if first:
        _carry_state(fleet, window, commitment[:, :first], output[:, first - 1])
        window.may_run[:, 0] &= commitment[:, first] == 1
        window.may_rest[:, 0] &= commitment[:, first] == 0
    for name in ("min_up", "min_down", "cold_after"):
        window.units[name] = np.minimum(window.units[name], length)
    return window


def _carry_state(fleet: Fleet, window: Fleet, past: Commitment, last_output: Floats) -> None:
    """A unit that has never switched needs little: the fleet's own tables hold its initial state."""
    units, period = window.units, np.arange(len(window.periods))
    on = past[:, -1] == 1
    memory = max(units["min_up"].max(), units["min_down"].max(), units["cold_after"].max())
    recent = np.logical_and.accumulate(past[:, : -memory - 1 : -1] == on[:, None], axis=1)
    age = recent.sum(axis=1)[:, None] + period
    switched = (on != units["initially_on"]) | (past != on[:, None]).any(axis=1)

    owing = switched[:, None] & (age < np.where(on, units["min_up"], units["min_down"])[:, None])
    lowest = last_output[:, None] - period * units["ramp_down"][:, None]
    too_high_to_stop = lowest > units["shutdown_limit"][:, None] + EPSILON
    window.may_rest[on[:, None] & (owing | too_high_to_stop)] = False
    window.may_run[~on[:, None] & owing] = False
    restart = np.take_along_axis(fleet.restart_cost, np.minimum(age, units["cold_after"][:, None]), axis=1)
    window.first_start_cost[switched] = restart[switched]
    units["initially_on"] = units["initial_output_binds"] = on
    units["initial_output"] = np.where(on, last_output, units["p_min"])


class WindowState(SolveState):
    """The solve of one window. It has the whole solve's threads and clock, but its own schedule and bound."""

    def __init__(self, whole: SolveState, fleet: Fleet, stage: str, seconds: float, gap: float) -> None:
        vars(self).update(vars(whole))
        self._whole = whole
        self._stage = stage
        self._spared = whole.seconds_left() - seconds if seconds < math.inf else 0.0
        limit = max(seconds, 1e-9) if seconds < math.inf else None
        self.settings = replace(whole.settings, time_limit=limit, gap=gap, progress=None)
        self.data = fleet_data(fleet)
        self.fleet = fleet
        self.dispatcher = type(whole.dispatcher)(self.data, self.out_of_time)
        self.best = None
        self.bound = -math.inf

    def seconds_left(self) -> float:
        return self._whole.seconds_left() - self._spared

    def out_of_time(self) -> bool:
        return self._whole.out_of_time() or self.seconds_left() <= 0

    def stream(self, *task: int) -> Stream:
        return self._whole.stream(*task, *self._stage.encode())

    def map(self, work: Callable[[Task], Outcome], tasks: Sequence[Task]) -> list[Outcome]:
        return self._whole.map(work, tasks)

    def keep(self, candidate: Dispatch) -> bool:
        better = candidate.cost < self.cost
        if better:
            self.best = candidate
        return better

    def report(self, stage: str) -> None:
        self._whole.report(self._stage)
