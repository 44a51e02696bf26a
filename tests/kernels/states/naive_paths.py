"""Paths through the on/off states, judged from their whole history. A state is a tuple of 0 and 1."""

import numpy as np

from tests import naive


def step_cost(case, path):
    """What switching into the path's last state costs; inf if a rule or the ramps forbid it."""
    t, cost, ranges = len(path) - 1, 0.0, []
    for unit, states in zip(case.units, np.transpose(path), strict=True):
        own = naive.output_ranges(case, unit, states)
        if own is None or naive.switching_cost(case, unit, states) == np.inf:
            return np.inf
        cost += naive.switching_cost(case, unit, states) - naive.switching_cost(case, unit, states[:-1])
        if t and not states[t]:
            cost += unit.shutdown_cost_per_mw * own[0, t - 1]
            ranges.append(own[:, t - 1 :])
        else:
            # A path looks back only for a stop, not for the ramp into a derated period.
            before = naive.output_ranges(case, unit, states[:-1])[:, -1] if t else (0, np.inf)
            ranges.append(np.column_stack([before, own[:, t]]))
    (_, low), (high_before, high) = np.sum(ranges, axis=0)
    if t and high_before < least_supply(case, t - 1):
        return np.inf
    too_much = low > case.demand[t] - naive.renewable_range(case, t)[0] + 1e-7
    return np.inf if too_much or high < least_supply(case, t) else cost


def least_supply(case, t):
    reserve = case.reserve[t] * (case.reserve_rule == "ramp_limited")
    return case.demand[t] + reserve - naive.renewable_range(case, t)[1] - 1e-7


def every_state(units):
    return [tuple(number >> i & 1 for i in range(units)) for number in range(2**units)]
