import numpy as np
import pytest

from fastucp import Case, Unit
from fastucp.kernels.dispatch.merit_order import OFFER, dispatch_periods
from fastucp.solvers.problem.packing import pack
from tests import naive
from tests.random_cases import scheduled_case


def dispatch(case, stops_next, low, high):
    fleet = pack(case)
    output, renewable, price = np.empty(low.shape), *np.empty((2, case.periods))
    offers, least = np.empty(len(fleet.segments) + 2, OFFER), fleet.periods["renewable_min"].copy()
    dispatch_periods(fleet, stops_next, low, high, least, offers, output, renewable, price)
    return output, renewable, price


@pytest.mark.parametrize("seed", range(30))
def test_demand_is_met_with_every_source_at_its_best_for_the_price(seed):
    """By duality, that proves the least cost."""
    case, commitment, _ = scheduled_case(seed, units=8)
    low, high = naive.envelope(case, commitment)
    stops_next = np.random.default_rng(seed).random(low.shape) < 0.3
    output, renewable, price = dispatch(case, stops_next, low, high)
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
    output, _, price = dispatch(Case(demand=[5, 60, 500], units=units), low < 0, low, 5 * low)
    assert output.tolist() == [[10, 30, 50]] * 2
    assert price.tolist() == [20, 20, 20]
