"""The sparse products and the profile Cholesky factor, against dense algebra."""

import numpy as np
import pytest
from scipy.sparse import csc_array

from fastucp.kernels.dispatch.sparse_program import (
    PROFILE,
    SparseProgram,
    factorize_sparse,
    lay_out_factor,
    multiply_sparse,
    new_factor,
    solve_sparse,
    transposed_sparse,
)
from fastucp.kernels.jit import kernel


@kernel
def exercise(program, factor, x, y, rows, columns, solved):
    multiply_sparse(program, x, rows)
    transposed_sparse(program, y, columns)
    factorize_sparse(program, x, factor)
    solve_sparse(program, factor, y, solved)


@pytest.mark.parametrize("seed", range(25))
def test_products_and_the_normal_equations(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(1, 40))
    chain_rows = int(random.integers(0, count)) * (seed % 3 > 0)
    scattered = random.normal(size=(count, 30)) * (
        random.random((count, 30)) < random.choice([0.03, 0.1, 0.5, 0.9])
    )
    columns = np.hstack([np.eye(count), scattered])
    column_of = np.concatenate([np.arange(count + 30), random.integers(0, count + 30, 20)])
    sparse, dense, nothing = csc_array(columns), columns[:, column_of], np.zeros(0)
    layout = sparse.indptr.astype(np.int64), sparse.indices.astype(np.int64), sparse.data
    program = SparseProgram(nothing, nothing, nothing, nothing, column_of, *layout, np.empty(count + 30))
    profile = np.zeros(count, PROFILE)
    lay_out_factor(program, chain_rows, profile)
    factor = new_factor(program, profile, chain_rows)
    x, y = random.uniform(0.1, 10, len(column_of)), random.normal(size=count)
    rows, transposed, solved = np.empty(count), np.empty(len(x)), np.empty(count)
    exercise(program, factor, x, y, rows, transposed, solved)
    assert rows == pytest.approx(dense @ x)
    assert transposed == pytest.approx(y @ dense)
    assert solved == pytest.approx(np.linalg.solve(dense * x @ dense.T, y), abs=1e-9)
