import numpy as np
import pytest

from fastucp.kernels.search.trust_region import SLOT, load_schedule
from fastucp.solvers.problem.packing import pack
from tests import naive
from tests.random_cases import scheduled_case

pytestmark = pytest.mark.parametrize("seed", range(16))


class SearchState:
    """The slots of a random schedule."""

    def __init__(self, seed, stretch=1.0):
        self.case, self.commitment, self.output = scheduled_case(seed, 5, 8)
        self.fleet, self.random = pack(self.case), np.random.default_rng(seed)
        self.slots = np.zeros(self.commitment.shape, SLOT)
        load_schedule(self.fleet, self.commitment, self.output, stretch, self.slots)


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


def test_at_half_a_stretch_any_outputs_in_the_regions_keep_the_ramps(seed):
    state = SearchState(seed, stretch=0.5)
    for unit, states, outputs, slots in each_unit(state):
        assert (slots["low"] <= outputs + 1e-6).all() and (outputs <= slots["high"] + 1e-6).all()
        for odd_is_high in (0, 1):
            zigzag = np.where(np.arange(len(states)) % 2 == odd_is_high, slots["high"], slots["low"])
            assert naive.keeps_limits(state.case, unit, states, zigzag)


def test_a_ramp_price_is_the_least_that_makes_the_reference_output_the_best(seed):
    state = SearchState(seed, stretch=4.0)
    slots = state.slots
    slots["priced"] = True
    slots["least_paid"] = slots["most_paid"] = (
        state.random.uniform(0, 60, slots.shape) * state.case.period_hours
    )
    load_schedule(state.fleet, state.commitment, state.output, 4.0, slots)
    assert not slots["ramp_price"][~state.fleet.units["ramps_bind"]].any()
    for i, t in np.argwhere(slots["on"] & state.fleet.units["ramps_bind"][:, None]):
        unit, slot = state.case.units[i], slots[i, t]

        def loss(share, unit=unit, slot=slot):
            price = float(slot["least_paid"]) - slot["surcharge"] - share * float(slot["ramp_price"])
            held = naive.least_net_cost(state.case, unit, price, slot["output"], slot["output"])[0]
            return held - naive.least_net_cost(state.case, unit, price, slot["low"], slot["high"])[0]

        assert loss(1.0) == pytest.approx(0, abs=0.05)
        assert abs(slot["ramp_price"]) < 0.1 or loss(0.5) > 0


def test_wary_periods_keep_to_half_a_stretch_whatever_the_others_have(seed):
    safe, mixed = SearchState(seed, stretch=0.5), SearchState(seed, stretch=4.0)
    mixed.slots["wary"] = True
    load_schedule(mixed.fleet, mixed.commitment, mixed.output, 4.0, mixed.slots)
    for bound in ("low", "high"):
        assert mixed.slots[bound] == pytest.approx(safe.slots[bound])
