import numpy as np
import pytest

from fastucp.kernels.contingencies import Screening, screen_contingencies


@pytest.mark.parametrize("seed", range(5))
def test_screening_finds_each_lines_worst_loss(seed):
    random = np.random.default_rng(seed)
    factors = random.normal(0, 0.3, (12, 70)) * (random.random((12, 70)) < 0.2)
    lost, flow = random.normal(0, 50, (70, 5)), random.normal(0, 30, (12, 5))
    limit = np.where(random.random((12, 5)) < 0.1, np.inf, random.uniform(50, 110, (12, 1)))
    before = random.uniform(0, 10, (12, 5)) * (random.random((12, 5)) < 0.3)
    found = Screening(
        factors, lost, np.abs(lost).max(axis=1), flow, limit, before.copy(), np.full((12, 5), -1)
    )
    screen_contingencies(found, 0, 12)
    over = np.abs(flow[:, None] + factors[:, :, None] * lost) - limit[:, None]
    assert found.excess == pytest.approx(np.maximum(over.max(axis=1), before))
    assert (found.cause == np.where(over.max(axis=1) > before, over.argmax(axis=1), -1)).all()
    assert 0 < (found.cause >= 0).sum() < found.cause.size
