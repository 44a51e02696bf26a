"""A long horizon in overlapping windows, with one bound for the whole.

Over weeks, a unit's columns are too few to combine its days independently, and a round of annealing is
seldom right in all of its places at once. What happens days apart is hardly related, though. So each window
is solved from the state that those before it leave. The windows' multipliers, joined, are multipliers for
the whole horizon, and like any others they give a true bound.
"""

import math
from dataclasses import replace

import numpy as np

from fastucp.arrays import Floats
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.beam import Trust, offer_beam
from fastucp.solvers.search.fleet_window import WindowState, fleet_window
from fastucp.solvers.search.params import SearchParams
from fastucp.solvers.search.restarts import Search
from fastucp.solvers.solve_state import SolveState

_ANY_GAP = 1.0
_SHARE_OF_TIME_FOR_WINDOWS = 0.9  # the rest is for the bound


def solve_in_windows(state: SolveState, params: SearchParams) -> LagrangianDual | None:
    """The dual at the joined multipliers. None if the horizon is short, or a window found no schedule."""
    hours, units = state.case.period_hours, state.fleet.units
    longest_minimum = int(max(units["min_up"].max(), units["min_down"].max()))
    look_ahead = max(
        math.ceil(params.windows.look_ahead / hours), longest_minimum, params.windows.fewest_periods
    )
    stride = math.ceil(params.windows.stride * look_ahead)
    if state.case.periods <= params.windows.longest_whole * look_ahead:
        return None
    windows = _Windows(state, params, stride, look_ahead)
    if not windows.solve():
        return None
    state.offer(windows.commitment)
    dual = LagrangianDual(state)
    dual.start_from(windows.multipliers.ravel())
    dual.improve(1)
    return dual


class _Windows:
    def __init__(self, state: SolveState, params: SearchParams, stride: int, look_ahead: int) -> None:
        self._state = state
        self._params = replace(
            params, restarts=replace(params.restarts, longest_stall=params.windows.longest_stall)
        )
        self._stride = stride
        self._look_ahead = look_ahead
        self._periods = periods = state.case.periods
        self.commitment = np.zeros(state.fleet.p_max.shape, np.int8)
        self.multipliers = np.zeros((2, periods))
        self._output = np.zeros(self.commitment.shape)
        self._by_period = np.zeros((3, periods))  # renewables, and the prices of energy and reserve

    def solve(self) -> bool:
        firsts = range(0, self._periods - self._look_ahead, self._stride)
        for number, first in enumerate(firsts):
            end = min(first + self._stride + self._look_ahead, self._periods)
            stage, left = f"window {number + 1} of {len(firsts)}", len(firsts) - number
            # The state that it was left may be a dead end, which an earlier start can undo.
            starts = dict.fromkeys(max(first - back * self._stride - 1, 0) for back in (0, 1, 3))
            if not any(self._extend(start, end, stage, left) for start in starts):
                return False
        return True

    def _extend(self, first: int, end: int, stage: str, windows_left: int) -> bool:
        """Within an even share of the time or, where that is too little, to the first schedule."""
        state = self._state
        fleet = fleet_window(state.fleet, first, end, self.commitment, self._output)
        share = _SHARE_OF_TIME_FOR_WINDOWS * state.seconds_left() / windows_left
        window = WindowState(state, fleet, stage, share, state.settings.gap)
        multipliers = self._search(window)
        if window.best is None and window.out_of_time() and not state.out_of_time():
            window = WindowState(state, fleet, stage, math.inf, _ANY_GAP)
            multipliers = self._search(window)
        if (found := window.best) is None:
            return False
        self.commitment[:, first:end] = found.commitment
        self._output[:, first:end] = found.output
        self._by_period[:, first:end] = found.renewable, found.energy_price, found.reserve_price
        # A window's first multipliers answer to its initial state, and its last to the end of its horizon.
        skipped = self._look_ahead // 2 if first else 0
        self.multipliers[:, first + skipped : end] = multipliers[:, skipped:]
        return True

    def _search(self, window: WindowState) -> Floats:
        dual = LagrangianDual(window)
        dual.improve()
        trust = Trust.NONE
        if dual.rounds and not window.out_of_time():
            trust = offer_beam(window, dual, self._params.beam)
        if dual.rounds and trust is not Trust.FULL and not window.should_stop():
            search = Search(window, dual, self._params)
            search.descend([window.best.commitment] * 2 if window.best else [])
            search.restart(dual)
        return dual.prices.reshape(2, -1)
