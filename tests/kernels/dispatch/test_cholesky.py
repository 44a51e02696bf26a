"""The sparse factor and the interior-point method, against dense algebra and HiGHS."""

import numpy as np
import pytest
from scipy.optimize import linprog

from fastucp.kernels.dispatch import interior_point as ipm
from fastucp.kernels.dispatch.coupling_rows import BLOCK, LineBlocks
from fastucp.kernels.dispatch.draft import Draft
from fastucp.kernels.dispatch.program import fill_residual
from fastucp.solvers.dispatch.barrier import Scale, minimize
from fastucp.solvers.dispatch.factor import grouped, ordered

pytestmark = pytest.mark.parametrize("seed", range(12))


def random_program(seed):
    """Sparse rows, a few dense ones, and blocks of line rows. Also its matrix, piece by piece."""
    random = np.random.default_rng(seed)
    sparse, columns = int(random.integers(5, 90)), 120
    heights = random.integers(1, 30, seed % 4)
    rows = sparse + heights.sum()
    matrix = random.normal(size=(rows, columns)) * (random.random((rows, columns)) < 0.03)
    matrix[: seed % 3] = 1.0
    matrix[sparse:] = 0.0
    matrix = np.hstack([matrix, np.eye(rows)])
    entries = np.nonzero(matrix)
    values = matrix[entries]

    sites = 7
    blocks = np.zeros(len(heights), BLOCK)
    blocks["height"] = heights
    blocks["first_row"] = sparse + np.cumsum(heights) - heights
    blocks["first_site"] = sites * np.arange(len(heights))
    blocks["end_site"] = blocks["first_site"] + sites
    blocks["first_factor"] = sites * (np.cumsum(heights) - heights)
    factors = random.normal(size=sites * heights.sum())
    site_of = np.full(columns + rows, -1)
    site_of[:columns] = random.integers(-1, sites * len(heights), columns)
    weights = random.choice([-1.0, 1.0], columns + rows)
    listed = np.flatnonzero(site_of >= 0)
    for column in listed:
        block = blocks[site_of[column] // sites]
        own = factors[block["first_factor"] :][site_of[column] % sites * block["height"] :][: block["height"]]
        matrix[block["first_row"] :][: block["height"], column] = weights[column] * own
    starts, order = grouped(site_of[listed], sites * len(heights))
    lines = LineBlocks(
        blocks, factors, np.arange(sites * len(heights)) // sites, site_of, weights, starts, listed[order]
    )

    column_of = np.concatenate([np.arange(columns + rows), random.integers(0, columns, 20)])
    count = len(column_of)
    pieces = np.array([random.normal(size=count), np.zeros(count), random.uniform(1, 9, count)])
    rhs = matrix[:, column_of] @ (pieces[2] * random.random(count))
    counts = np.array([count, columns + rows, rows, len(values)])
    draft = Draft(counts, pieces, column_of, np.zeros(0), rhs, *map(np.ascontiguousarray, entries), values)
    program, factor, places = ordered(draft, lines)
    return program, factor, matrix[np.argsort(places)][:, column_of]


def test_the_residual_is_that_of_the_dense_matrix(seed):
    program, _, matrix = random_program(seed)
    residual = np.empty(len(matrix))
    fill_residual(program, program.upper, residual)
    assert residual == pytest.approx(program.rhs - matrix @ program.upper)


def test_the_factor_multiplies_out_to_the_normal_matrix(seed):
    program, factor, matrix = random_program(seed)
    steepness = np.empty((2, matrix.shape[1]), np.float32)
    variables = np.empty((ipm.VARIABLE_ROWS, matrix.shape[1]))
    point = ipm.Iterate(
        variables, *np.zeros((2, len(matrix))), steepness, steepness.view(np.int32), 0.0, True
    )
    ipm.start_centred(program, point, 1.0)
    ipm.improve(program, factor, point, 1e-10, 1.0, 3)
    lower = np.zeros((len(matrix), len(matrix)))
    for first, width, height, row, value in factor.supernodes[
        ["first", "width", "height", "first_row", "first_value"]
    ]:
        panel = factor.values[value : value + width * height].reshape(width, height).T
        lower[factor.rows[row : row + height], first : first + width] = np.tril(panel)
    np.fill_diagonal(lower, 1 / lower.diagonal())
    assert lower @ lower.T == pytest.approx(matrix * variables[ipm.THETA] @ matrix.T, abs=1e-8)


def test_the_minimum_is_that_of_highs(seed):
    program, factor, matrix = random_program(seed)
    found = minimize(program, factor, np.zeros(len(matrix)), Scale(1.0, 1.0), bool)
    expected = linprog(
        program.cost, A_eq=matrix, b_eq=program.rhs, bounds=[(0, top) for top in program.upper]
    )
    assert found.converged
    assert program.cost @ found.x == pytest.approx(expected.fun, abs=1e-4)
    assert found.y == pytest.approx(expected.eqlin.marginals, abs=1e-3)
