import numpy as np

import fastucp
from fastucp import Case, Renewable, Unit

ODD_NAMES = ["_hidden", r"$\nonsense$", "<script>alert(1)</script>", "<b>&amp;", '"><img src=x>', "电厂"]


def odd_result():
    """Every unit runs, and every name means something to matplotlib or to a browser."""
    units = [Unit(name, p_min=5, p_max=50, cost_linear=10 + i, status=1) for i, name in enumerate(ODD_NAMES)]
    wind = Renewable("<i>wind", p_max=[10, 0, 25])
    case = Case(name="</title><h2>x", demand=[90, 200, 140], reserve=15, units=units, renewables=[wind])
    return fastucp.solve(case)


def all_on_result(units, periods):
    """A large result that takes no solve: every unit carries the same share of its capacity."""
    case = fastucp.generate(units, periods)
    capacity = np.array([[unit.p_max] for unit in case.units])
    return fastucp.Result(
        case=case,
        method="given",
        status="feasible",
        total_cost=1.0,
        lower_bound=None,
        seconds=0.0,
        commitment=np.ones((units, periods), np.int8),
        output=capacity / capacity.sum() * case.demand,
        renewable_output=np.zeros((0, periods)),
        prices=case.demand / 100,
    )
