"""A case in the style of pglib-uc: piecewise costs, tiers, slow ramps, ramp-limited reserve, surplus wind."""

import numpy as np

from fastucp import Case, Renewable, Unit


def ramp_bound_case(count, periods, seed=0):
    random, units = np.random.default_rng(seed), []
    for i, size in enumerate(np.geomspace(300, 30, count).round()):
        mw, base = np.linspace(0.4 * size, size, 4), i < count // 3
        slopes = 15 + 2 * i + np.sort(random.uniform(0, 8, 3))
        units.append(
            Unit(
                f"G{i}",
                p_min=mw[0],
                p_max=size,
                cost_points=np.column_stack(
                    [mw, np.cumsum([1.3 * slopes[0] * mw[0], *slopes * np.diff(mw)])]
                ),
                **dict.fromkeys(("ramp_up", "ramp_down"), size * random.uniform(0.15, 0.4)),
                **dict.fromkeys(("startup_limit", "shutdown_limit"), mw[0]),
                **dict.fromkeys(("min_up", "min_down"), size // 50 + 1),
                startup_cost=[[1, 8 * size], [8, 14 * size]],
                initial_hours=24 if base else -24,
                initial_output=0.6 * size if base else None,
            )
        )
    hours, capacity = np.arange(periods), sum(unit.capacity for unit in units)
    demand = capacity * (0.58 - 0.16 * np.cos(hours * np.pi / 12))
    wind = demand * np.exp(-(((hours - 0.4 * periods) / 4) ** 2))
    return Case(
        name="ramp-bound",
        demand=demand,
        reserve=0.04 * demand,
        reserve_rule="ramp_limited",
        units=units,
        renewables=[Renewable("Wind", p_max=wind)],
    )
