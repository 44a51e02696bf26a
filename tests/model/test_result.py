import math
from dataclasses import replace

import numpy as np
import pytest

from fastucp import Case, Renewable, Result, Unit
from fastucp.model.result import relative_gap

UNIT = Unit("G", p_max=100, cost_linear=30, startup_cost=700, shutdown_cost=100)
RESULT = Result(
    case=Case(name="town", demand=[45, 8], units=[UNIT], renewables=[Renewable("W", p_max=10)]),
    method="acs",
    status="feasible",
    total_cost=2000.0,
    lower_bound=1990.0,
    seconds=0.25,
    commitment=np.array([[1, 0]], np.int8),
    output=np.array([[40.0, 0.0]]),
    renewable_output=np.array([[5.0, 8.0]]),
    ant_costs=np.array([math.inf, 2100, 2200, 2000]),
)


@pytest.mark.parametrize(
    ("cost", "bound", "gap"),
    [(100, 99, 0.01), (-100, -101, 0.01), (100, 101, 0), (0, 0, 0), (0, -1, None), (1, None, None)],
)
def test_relative_gap(cost, bound, gap):
    assert relative_gap(cost, bound) == gap


def test_repr():
    assert repr(RESULT) == "<Result of acs on 'town': feasible, cost 2,000.00, gap 0.5000%, 0.25 s>"
    assert ", no bound, " in repr(replace(RESULT, lower_bound=None))


def test_ants_that_found_no_tour():
    assert RESULT.best_costs.tolist() == [math.inf, 2100, 2100, 2000]
    assert RESULT.to_dict()["ant_costs"] == [None, 2100, 2200, 2000]


def test_the_frame_has_a_row_for_each_period_and_source():
    pytest.importorskip("pandas")
    assert RESULT.to_frame().to_dict("list") == {
        "period": [1, 1, 2, 2],
        "unit": ["G", "W", "G", "W"],
        "kind": ["thermal", "renewable"] * 2,
        "commitment": [1, 1, 0, 1],
        "output": [40, 5, 0, 8],
        "reserve": [60, 0, 0, 0],
        "running_cost": [1200, 0, 0, 0],
        "startup_cost": [700, 0, 0, 0],
        "shutdown_cost": [0, 0, 100, 0],
    }
