"""The same case in other units of power and money has the same answer."""

import numpy as np
import pytest

import fastucp
from tests.random_cases import random_case

POWER_FIELDS = ("p_min", "p_max", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit", "initial_output")


def scaled_unit(unit, power, money):
    factors = dict.fromkeys(POWER_FIELDS, power) | {
        "cost_quadratic": money / power**2,
        "cost_linear": money / power,
        "cost_fixed": money,
        "cost_points": [power, money],
        "shutdown_cost": money,
        "shutdown_cost_per_mw": money / power,
    }
    changes = {key: np.multiply(value, by) for key, by in factors.items() if (value := getattr(unit, key))}
    start = unit.startup_cost
    if isinstance(start, dict):
        start = {**start, "fixed": start["fixed"] * money, "boiler": start["boiler"] * money}
    else:
        start = np.multiply(start, [1, money] if isinstance(start, tuple) else money)
    return unit.replace(startup_cost=start, **changes)


def scaled(case, power, money):
    return case.replace(
        units=[scaled_unit(unit, power, money) for unit in case.units],
        demand=case.demand * power,
        reserve=case.reserve * power,
        renewables=[
            fastucp.Renewable(w.name, p_min=np.multiply(w.p_min, power), p_max=np.multiply(w.p_max, power))
            for w in case.renewables
        ],
    )


@pytest.mark.parametrize(("power", "money"), [(0.01, 1), (1e3, 1e3), (1e4, 1e9), (1, 1e-5), (1, 0)])
@pytest.mark.parametrize("seed", [75, 85])
def test_cost_and_bound_scale_with_the_units(seed, power, money):
    case = random_case(seed, 14, 14)
    optimum = fastucp.solve(case, "exact", gap=1e-7).total_cost * money
    result = fastucp.solve(scaled(case, power, money), "exact")
    assert result.status == "optimal"
    assert result.total_cost == pytest.approx(optimum, rel=1e-4)
    assert result.lower_bound <= optimum * (1 + 1e-7)
