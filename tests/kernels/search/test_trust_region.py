import numpy as np
import pytest

from tests import naive
from tests.kernels.search.search_state import SearchState

pytestmark = pytest.mark.parametrize("seed", range(16))


def each_unit(state):
    return zip(state.case.units, state.commitment, state.output, state.slots, strict=True)


@pytest.mark.parametrize("stretch", [1.0, 4.0])
def test_a_trust_region_stays_within_the_stretched_ramps_of_its_neighbours(seed, stretch):
    state = SearchState(seed, stretch=stretch)
    step = stretch * state.case.period_hours
    for unit, states, outputs, slots in each_unit(state):
        up, down = naive.limit(unit.ramp_up) * step, naive.limit(unit.ramp_down) * step
        low, high = np.full(len(states), -np.inf), np.full(len(states), np.inf)
        for t in np.flatnonzero(states[:-1] & states[1:]):
            low[t], high[t] = max(low[t], outputs[t + 1] - up), min(high[t], outputs[t + 1] + down)
            low[t + 1], high[t + 1] = outputs[t] - down, outputs[t] + up
        expected = naive.output_ranges(state.case, unit, states, (low, high))
        assert np.array([slots["low"], slots["high"]]) == pytest.approx(expected)
        assert slots["output"] == pytest.approx(outputs)


def test_available_less_the_fall_under_the_kink_is_the_true_available(seed):
    state = SearchState(seed)
    for unit, states, outputs, slots in each_unit(state):
        for given in (slots["low"], outputs, slots["high"]):
            fall = np.concatenate([[0], np.maximum(slots["kink"] - given, 0)[:-1]])
            assert slots["available"] - fall == pytest.approx(naive.reaches(state.case, unit, states, given))


def test_runs_and_rests_are_indexed_and_priced(seed):
    state = SearchState(seed)
    periods = state.case.periods
    for unit, states, _, slots in each_unit(state):
        switches = np.flatnonzero(np.diff(states, prepend=unit.initially_on))
        for t, slot in enumerate(slots):
            assert slot["since"] == max(switches[switches <= t], default=-1)
            assert slot["until"] == min(switches[switches > t], default=periods)
            stops = states[t] and naive.neighbours(unit, states, t)[1]
            assert slot["surcharge"] == unit.shutdown_cost_per_mw * stops
        so_far = [naive.switching_cost(state.case, unit, states[: t + 1]) for t in range(periods)]
        assert slots["switch_cost"].cumsum() == pytest.approx(so_far)
