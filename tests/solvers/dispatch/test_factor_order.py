"""The order of elimination on a congested network."""

import numpy as np
import pytest

import fastucp
from fastucp.solvers.dispatch import factor


def test_taking_the_periods_in_turn_gives_the_same_dispatch(monkeypatch):
    case = fastucp.generate(20, 8, buses=12, stores=1, ramp_scale=0.4, contingencies=True)
    solved = fastucp.solve(case, gap=0.05)
    plain, used = factor._order, []

    def preferring_stages(*arguments):
        used.append(np.ptp(arguments[-1]) > 0)
        return plain(*arguments)._replace(products=0.0 if used[-1] else np.inf)

    monkeypatch.setattr(factor, "_order", preferring_stages)
    assert fastucp.dispatch(case, solved.commitment).total_cost == pytest.approx(solved.total_cost, rel=1e-7)
    assert any(used)
