"""Products with the coupling rows and the units' totals, against plain loops."""

import numpy as np
import pytest

from fastucp.kernels.dispatch.envelope import sum_ramp_excess
from fastucp.kernels.dispatch.unit_totals import total_units
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.problem.data import problem_data
from tests import naive
from tests.random_cases import scheduled_case
from tests.random_markets import random_market_case

pytestmark = pytest.mark.parametrize("seed", range(12))


def test_activities_and_prices_are_sums_over_the_terms(seed):
    data, random = problem_data(random_market_case(seed)), np.random.default_rng(seed)
    matrix, table = RowMatrix(data, data.rows), data.rows.table
    values = random.normal(size=(data.quantities, data.resources, data.periods))
    multipliers = random.normal(size=len(table))
    lacking, prices = table["need"].copy(), np.zeros(values.shape)
    for r, row in enumerate(table):
        for term in data.rows.terms[row["first_term"] : row["end_term"]]:
            cell = term["quantity"], term["resource"], row["period"] + term["offset"]
            lacking[r] -= term["coefficient"] * values[cell]
            prices[cell] += term["coefficient"] * multipliers[r]
    assert matrix.lacking(dict(enumerate(values))) == pytest.approx(lacking)
    for quantity, expected in enumerate(prices):
        found = matrix.prices(quantity, multipliers)
        assert np.pad(found, ((0, data.resources - len(found)), (0, 0))) == pytest.approx(expected)


def test_reserve_is_the_available_power_less_the_output(seed):
    case, commitment, output = scheduled_case(seed)
    data, reserve = problem_data(case), np.empty(output.shape)
    assert (
        total_units(data.fleet, data.extras, data.awards, commitment, output, data.awards.most, reserve) == 0
    )
    assert (reserve + output).sum(axis=0) == pytest.approx(naive.fleet_available(case, commitment, output))


def test_the_excess_over_the_ramps(seed):
    case, commitment, _ = scheduled_case(seed)
    output = np.random.default_rng(seed).uniform(*naive.envelope(case, commitment))
    expected, found = np.zeros((2, case.periods))
    for i, t in np.argwhere(commitment[:, 1:] & commitment[:, :-1]):
        up, down = (
            naive.limit(ramp) * case.period_hours for ramp in (case.units[i].ramp_up, case.units[i].ramp_down)
        )
        rise = output[i, t + 1] - output[i, t]
        expected[t + 1] += max(rise - up, -rise - down, 0)
    sum_ramp_excess(problem_data(case).fleet.units, commitment, output, found)
    assert found == pytest.approx(expected, abs=1e-5)
