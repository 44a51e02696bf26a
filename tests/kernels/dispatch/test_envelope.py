import numpy as np
import pytest

from fastucp.kernels.dispatch.envelope import (
    narrow_envelope,
    output_envelope,
)
from fastucp.solvers.problem.packing import pack
from tests import naive
from tests.random_cases import random_states, scheduled_case

pytestmark = pytest.mark.parametrize("seed", range(20))


def test_the_envelope_is_the_tightest_or_names_a_unit_with_no_room(seed):
    case, valid, _ = scheduled_case(seed, periods=8)
    fleet, random = pack(case), np.random.default_rng(seed)
    for i, unit in list(enumerate(case.units)) * 3:
        commitment, bounds = valid.copy(), np.full((2, *valid.shape), np.nan)
        commitment[i] = random_states(random, case.periods) & fleet.may_run[i]
        stuck = output_envelope(fleet, commitment, *bounds)
        if naive.output_ranges(case, unit, commitment[i]) is None:
            assert stuck // case.periods == i
        else:
            assert stuck == -1
            assert bounds == pytest.approx(naive.envelope(case, commitment))


def least_cost_within(case, commitment, prices, bounds):
    program = naive.Program(case)
    for i, unit in enumerate(case.units):
        for t, cell in enumerate(program.add_unit(unit, commitment[i])):
            if cell:
                program.objective[cell[0]] -= prices[t]
                program.bounds[cell[0]] = bounds[:, i, t]
    return program.minimum()


def test_narrowing_keeps_the_best_outputs_for_prices_in_the_band(seed):
    case, commitment, _ = scheduled_case(seed)
    case = case.replace(units=[unit.replace(shutdown_cost_per_mw=10) for unit in case.units])
    random = np.random.default_rng(seed)
    prices = random.uniform(0, 45, case.periods) * case.period_hours
    whole = naive.envelope(case, commitment)
    narrow = whole.copy()
    narrow_envelope(
        pack(case),
        commitment,
        *(np.tile(prices + side, (len(commitment), 1)) for side in (-0.5, 0.5)),
        *narrow,
    )
    assert (np.diff([whole[0], *narrow, whole[1]], axis=0) > -1e-9).all()
    assert np.ptp(narrow, axis=0).sum() < np.ptp(whole, axis=0).sum()
    assert least_cost_within(case, commitment, prices, narrow) == pytest.approx(
        least_cost_within(case, commitment, prices, whole), abs=3e-3
    )
