import numpy as np
import pytest

from fastucp.kernels.simd import WIDTH
from tests.kernels.search.search_state import PENALTY, SearchState

pytestmark = pytest.mark.parametrize("seed", range(12))


def test_each_lane_holds_the_dual_value_at_its_prices(seed):
    state = SearchState(seed)
    grid, periods = state.grid, state.case.periods
    assert grid.net_cost + state.reference_costs() == pytest.approx(state.lane_costs(), abs=0.05)
    assert np.array([grid.spare, grid.reserve_room])[:, :periods] == pytest.approx(
        state.surpluses(), abs=1e-3
    )


def test_each_lanes_price_supplies_its_offset(seed):
    state = SearchState(seed, stretch=4.0)
    widest = 1.001 * 40
    for (t, lane), price in np.ndenumerate(state.grid.energy_price.astype(float)):
        offset, available_price = state.offsets[lane], float(state.grid.available_price[t, lane])
        if np.isinf(offset) and state.grid.implied[int(offset < 0), t]:
            offset = 40 * np.sign(offset)
        if np.isinf(offset):
            assert price == pytest.approx(PENALTY if offset > 0 else -PENALTY - available_price)
            continue
        least, most = state.need(t)
        room = (
            state.slots["high"][:, t].sum() - least if offset > 0 else most - state.slots["low"][:, t].sum()
        )
        wanted = most + offset * min(room / widest, 1)
        # Supply may jump at the price, so it is bracketed. At the penalty the bracket is open.
        for side in (-1, 1):
            near = price + side * (0.02 + 0.002 * abs(price))
            supply = state.respond(t, near, available_price)[1] + (most - least) * (near > 0)
            assert side * (supply - wanted) > -1e-3 or not -PENALTY - available_price < near < PENALTY
    assert (np.diff(state.grid.energy_price[:, np.argsort(state.offsets[:WIDTH])]) >= 0).all()
