import numpy as np
import pytest

from fastucp.kernels.costs import schedule_cost
from fastucp.solvers.problem.packing import pack
from tests import naive
from tests.random_cases import random_outputs, scheduled_case


@pytest.mark.parametrize("seed", range(20))
def test_schedule_cost_of_every_single_switch(seed):
    case, commitment, output = scheduled_case(seed, periods=8)
    fleet, random = pack(case), np.random.default_rng(seed)
    assert schedule_cost(fleet, commitment, output) == pytest.approx(
        naive.total_cost(case, commitment, output), rel=1e-12
    )
    for i, t in np.ndindex(commitment.shape):
        unit, states, outputs = case.units[i], commitment.copy(), output.copy()
        states[i, t] ^= 1
        if naive.output_ranges(case, unit, states[i]) is not None:
            outputs[i] = random_outputs(random, case, unit, states[i])
        elif naive.switching_cost(case, unit, states[i]) < np.inf:
            continue  # only a limit on output is broken, which is the envelope's to find
        expected = naive.total_cost(case, states, outputs)
        assert schedule_cost(fleet, states, outputs) == pytest.approx(expected, rel=1e-12)
