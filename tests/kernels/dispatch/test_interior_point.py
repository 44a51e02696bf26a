"""The dispatch program, its normal equations and the method that solves it, against dense algebra."""

import numpy as np
import pytest

from fastucp.kernels.dispatch import interior_point as ipm
from fastucp.kernels.dispatch import program as layout
from fastucp.kernels.dispatch.normal_equations import Band
from fastucp.solvers.problem.packing import pack
from tests import naive
from tests.random_cases import scheduled_case

PENALTY, BARRIER = 1e5, 30.0
pytestmark = pytest.mark.parametrize("seed", range(20))


def build(case, commitment, low, high):
    fleet, stride = pack(case), 1 + (case.reserve_rule == "ramp_limited")
    least_renewable = fleet.periods["renewable_min"].copy()
    gap = case.demand + case.reserve - naive.fleet_available(case, commitment, low) - least_renewable
    if stride == 1:  # with no reserve row, renewables must make up what capacity lacks
        least_renewable += np.maximum(gap, 0)
    cells, numbers = np.zeros(commitment.size, layout.CELL), np.zeros((4, 10 * commitment.size))
    room = layout.Program(cells, *numbers, case.periods, stride)
    count, used = layout.build_program(fleet, commitment, low, high, least_renewable, gap, PENALTY, room)
    rhs = room.rhs[: stride * case.periods + used]
    return layout.Program(cells[:used], *numbers[:3, :count], rhs, case.periods, stride)


def dense_matrix(program):
    """A, as the module's docstring describes it."""
    matrix, stride = np.zeros((len(program.rhs), len(program.cost))), program.stride
    for t in range(program.periods):
        own = matrix[:, layout.PERIOD_VARIABLES * t :]
        own[stride * t + stride - 1, [layout.RENEWABLE, layout.SHORTAGE, layout.SURPLUS]] = 1, 1, -1
        if stride == 2:
            own[2 * t, [layout.RENEWABLE, layout.RESERVE_SHORTAGE, layout.SPARE_RESERVE]] = 1, 1, -1
    for k, cell in enumerate(program.cells):
        balance = stride * cell["period"] + stride - 1
        matrix[balance, cell["first"] : cell["end"]] = 1
        matrix[balance + 1, cell["first"] : cell["kink"]] = 1
        if cell["link"] >= 0:
            link, before = matrix[stride * program.periods + k], program.cells[k - 1]
            link[cell["first"] : cell["end"]] = 1
            link[before["first"] : before["end"]] = link[cell["link"]] = -1
    return matrix


def start(program):
    rows = program.stride * program.periods
    band = Band(np.zeros((rows, rows + 1)), np.arange(rows), np.zeros(rows + 1))
    point = ipm.Iterate(
        np.zeros((ipm.VARIABLE_ROWS, len(program.cost))), np.zeros((ipm.ROW_ROWS, len(program.rhs)))
    )
    point.rows[ipm.Y, :rows] = np.linspace(5, 25, rows)
    ipm.start_centred(program, point, BARRIER)
    return band, point


def random_program(seed):
    case, commitment, _ = scheduled_case(seed, periods=10)
    return build(case, commitment, *naive.envelope(case, commitment))


def test_the_start_is_on_the_central_path(seed):
    program = random_program(seed)
    _, (variables, rows, _) = start(program)
    wide = program.upper > 1e-3
    x, room, lower, upper = variables[[ipm.X, ipm.ROOM, ipm.LOWER_PRICE, ipm.UPPER_PRICE]][:, wide]
    reduced = program.cost + program.curvature * program.upper / 2 - rows[ipm.Y] @ dense_matrix(program)
    assert x + room == pytest.approx(program.upper[wide])
    assert np.array([x * lower, room * upper]) == pytest.approx(BARRIER)
    assert lower - upper == pytest.approx(reduced[wide])


def test_each_step_solves_the_normal_equations(seed):
    program = random_program(seed)
    matrix, (band, point) = dense_matrix(program), start(program)
    for _ in range(4):
        residual = program.rhs - matrix @ point.variables[ipm.X]
        assert not ipm.improve(program, band, point, 1.0, 1)
        normal = matrix * point.variables[ipm.THETA] @ matrix.T
        assert normal @ point.rows[ipm.Y_STEP] == pytest.approx(point.rows[ipm.RHS], abs=1e-5)
        assert matrix @ point.variables[ipm.STEP] == pytest.approx(residual, abs=1e-5)


def test_the_solution_is_feasible_and_as_cheap_as_a_linear_programs(seed):
    case, commitment, _ = scheduled_case(seed)
    output, high = naive.envelope(case, commitment)
    program = build(case, commitment, output, high)
    band, point = start(program)
    assert ipm.improve(program, band, point, 1e3, 60)
    layout.add_pieces(program.cells, point.variables[ipm.X], output)

    assert all(naive.keeps_limits(case, *each) for each in zip(case.units, commitment, output, strict=True))
    least, most = np.transpose([naive.renewable_range(case, t) for t in range(case.periods)])
    supply = output.sum(axis=0)
    assert ((supply + least < case.demand + 1e-5) & (supply + most > case.demand - 1e-5)).all()
    assert (naive.fleet_available(case, commitment, output) - supply > case.reserve - 1e-5).all()
    assert naive.total_cost(case, commitment, output) == pytest.approx(
        naive.dispatch_cost(case, commitment), abs=3e-3
    )
