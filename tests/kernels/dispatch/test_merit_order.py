import numpy as np
import pytest

from fastucp import Case, Unit
from fastucp.solvers.dispatch.merit_order import MeritOrder
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.problem.data import problem_data
from tests import naive
from tests.random_cases import scheduled_case


def dispatch(case, commitment, low, high):
    data = problem_data(case.replace(reserve=0))
    found = MeritOrder(data, 1e6).relax(commitment, low, high, RowMatrix(data, data.rows)).dispatch
    renewable = found.resources.output[data.first_offer :].sum(axis=0)
    return found.output, renewable, found.resources.multipliers[: case.periods]


@pytest.mark.parametrize("seed", range(30))
def test_demand_is_met_with_every_source_at_its_best_for_the_price(seed):
    """By duality, that proves the least cost."""
    case, commitment, _ = scheduled_case(seed, units=8)
    low, high = naive.envelope(case, commitment)
    stops_next = np.pad(commitment[:, 1:] == 0, ((0, 0), (0, 1)))
    output, renewable, price = dispatch(case, commitment, low, high)
    assert output.sum(axis=0) + renewable == pytest.approx(case.demand)
    assert ((low - 1e-9 <= output) & (output <= high + 1e-9)).all()
    for i, t in np.argwhere(commitment):
        unit = case.units[i]
        felt = price[t] - unit.shutdown_cost_per_mw * stops_next[i, t]
        net = naive.hourly_cost(unit, output[i, t]) * case.period_hours - felt * output[i, t]
        assert net == pytest.approx(naive.least_net_cost(case, unit, felt, low[i, t], high[i, t])[0])
    for t in range(case.periods):
        least, most = naive.renewable_range(case, t)
        assert least - 1e-9 <= renewable[t] <= most + 1e-9
        assert price[t] * renewable[t] == pytest.approx(max(price[t] * least, price[t] * most))


def test_equal_offers_share_and_demand_out_of_range_is_approached():
    units = [Unit(name, p_min=10, p_max=50, cost_linear=20) for name in "AB"]
    low = np.full((2, 3), 10.0)
    output, _, price = dispatch(
        Case(demand=[5, 60, 500], units=units), np.ones((2, 3), np.int8), low, 5 * low
    )
    assert output.tolist() == [[10, 30, 50]] * 2
    assert price.tolist() == [-1e6, 20, 1e6]
