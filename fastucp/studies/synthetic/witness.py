"""A simple schedule that keeps every unit's rules. A case that is trimmed to fit it is feasible."""

import numpy as np

from fastucp.arrays import Flags, Floats
from fastucp.model.case import Case, series_table
from fastucp.model.timeline import Timeline


def fitted_to_a_schedule(case: Case, reserve_share: float) -> tuple[Case, Floats]:
    """The trimmed case and the units' outputs, with renewables at their minimum and stores idle."""
    taken = series_table(case.renewables, "p_min", case.periods).sum(axis=0)
    fleet = _PriorityList(case)
    on = np.empty((len(case.units), case.periods), dtype=bool)
    output = np.empty(on.shape)
    for period, load in enumerate(case.demand - taken):
        fleet.follow(load)
        on[:, period] = fleet.on
        output[:, period] = fleet.output
    demand = (output.sum(axis=0) + taken).round(6)
    held = np.floor(10 * Timeline(case, on, output).reserve().sum(axis=0)).clip(min=0) / 10
    return case.replace(demand=demand, reserve=np.minimum((reserve_share * demand).round(1), held)), output


class _PriorityList:
    """Runs as many units as the load leaves room for. The quickest to come back are the first to stop."""

    def __init__(self, case: Case) -> None:
        def field(key: str) -> Floats:
            return np.array([getattr(unit, key) for unit in case.units])

        self._hours = case.period_hours
        self._p_min = field("p_min")
        self._p_max = field("p_max")
        self._ramp = field("ramp_up") * case.period_hours
        self._switch_limit = field("startup_limit")  # a generated unit has the same limits both ways
        self._min_up = field("min_up")
        self._min_down = field("min_down")
        self._order = np.argsort(field("cost_linear"), kind="stable")
        self._hours_held = np.abs(field("initial_hours"))
        self.on: Flags = field("initial_hours") > 0
        self.output = field("initial_output")

    def follow(self, load: float) -> None:
        """Go on by one period, with outputs that come as near to the load as they can."""
        low = np.where(self.on, np.maximum(self.output - self._ramp, self._p_min), self._p_min)
        high = np.where(self.on, np.minimum(self.output + self._ramp, self._p_max), self._switch_limit)
        on = self._commit(low, load)
        low = low * on
        high = high * on
        span = (high - low).sum()
        # Off the very edge, so that the case has more schedules than this one.
        total = np.clip(load, low.sum() + 0.02 * span, high.sum() - 0.02 * span)
        share = np.clip((round(total, 1) - low.sum()) / span, 0, 1) if span else 0.0
        self.output = low + share * (high - low)
        self._hours_held = np.where(on == self.on, self._hours_held, 0.0) + self._hours
        self.on = on

    def _commit(self, low: Floats, load: float) -> Flags:
        on = self.on.copy()
        room = 0.99 * load - low[on].sum()
        if room < 0:
            may_stop = on & (self._hours_held >= self._min_up) & (self.output <= self._switch_limit)
            rows = self._order[may_stop[self._order]][::-1]
            stopping = rows[np.cumsum(low[rows]) - low[rows] < -room]
            on[stopping] = False
            room += low[stopping].sum()
        may_start = ~self.on & (self._hours_held >= self._min_down)
        rows = self._order[may_start[self._order]]
        on[rows[np.cumsum(low[rows]) <= room]] = True
        return on if on.any() or not self.on.any() else self.on
