import numpy as np
import pytest

import fastucp
from fastucp.solvers.dispatch.in_turn import DispatcherInTurn


@pytest.mark.filterwarnings("ignore::fastucp.Notice")
@pytest.mark.parametrize("seed", range(3))
def test_each_period_is_dispatched_as_if_it_were_a_case_of_its_own(seed):
    case = fastucp.generate(6, 4, seed, period_minutes=10, wind=0.3, stores=1, buses=4, products=seed > 0)
    case = case.replace(
        units=[unit.replace(initial_hours=99, initial_output=None) for unit in case.units],
        storage=[store.replace(cyclic=False, final_level=0) for store in case.storage],
        shed_cost=900,
        surplus_cost=900,
        reserve_shortfall_cost=300,
    )
    on = np.ones((6, 4), np.int8)
    result, periods = DispatcherInTurn().dispatch(case, on)
    assert periods == 4
    costs = sum(result.costs_by_kind.values())
    for period in range(4):
        alone = fastucp.dispatch(case.slice(period, period + 1, after=result), on[:, :1])
        assert costs[period] == pytest.approx(alone.total_cost, rel=1e-6)


def test_it_says_how_far_it_came():
    case = fastucp.Case(demand=[50, 55, 90], units=[fastucp.Unit("G", p_max=100, ramp_up=10)])
    result, periods = DispatcherInTurn().dispatch(case, np.ones((1, 3), np.int8))
    assert result.output[0, :periods] == pytest.approx([50, 55])
