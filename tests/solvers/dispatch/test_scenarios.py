"""Scenarios are dispatched apart, and joined in the terms of the whole problem."""

import math

import numpy as np
import pytest

import fastucp
from fastucp.kernels.rows import LINE_ROW, OUTPUT
from fastucp.solvers.dispatch.answer import Dispatch, priced
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState


def windy(threads=1):
    case = fastucp.generate(8, 4, wind=0.3, stores=1, buses=6, scenarios=3, seed=1)
    units = [
        unit.replace(quick_start=k == 7, min_up=0, min_down=0, initial_output=None)
        for k, unit in enumerate(case.units)
    ]
    lines = [line.replace(limit=line.limit and 0.5 * line.limit, overload_cost=300) for line in case.lines]
    state = SolveState(
        case.replace(units=units, lines=lines, shed_cost=2000, surplus_cost=50), Settings(threads=threads)
    )
    return state, np.ones(state.fleet.p_max.shape, np.int8)


def test_the_joined_answer_is_one_of_the_whole_problem():
    state, commitment = windy()
    found = state.dispatcher.dispatch(commitment)
    data, rows = state.data, found.matrix.rows
    assert (rows.table["kind"] == LINE_ROW).any()
    overloads = data.network.overloads(data.network.flows(found.resources.output))[0]
    whole = priced(data, commitment, RowMatrix(data, rows), found.resources, overloads)
    assert found.cost == pytest.approx(whole.cost)
    assert found.lacking == pytest.approx(whole.lacking, abs=1e-6)
    prices = found.matrix.prices(OUTPUT, found.resources.multipliers)
    for part, share, own in zip(
        found.parts, data.scenarios.probabilities, data.scenarios.resources, strict=True
    ):
        assert prices[own] == pytest.approx(share * part.matrix.prices(OUTPUT, part.resources.multipliers))
    stand_in = Dispatch(
        commitment, whole.output, math.inf, whole.shortfall, whole.matrix, whole.resources, whole.lacking
    )
    assert state.dispatcher.dispatch(commitment, stand_in).cost == pytest.approx(found.cost)


def test_only_the_scenarios_that_changed_are_dispatched_again():
    state, commitment = windy()
    before = state.dispatcher.dispatch(commitment)
    commitment[15, 2:] = 0
    after = state.dispatcher.dispatch(commitment, before)
    assert [new is old for new, old in zip(after.parts, before.parts, strict=True)] == [True, False, True]
    assert after.cost == pytest.approx(state.dispatcher.dispatch(commitment).cost)


def test_the_copies_of_a_shared_unit_must_agree():
    state, commitment = windy()
    commitment[6, 3] = 0
    assert state.dispatcher.dispatch(commitment).cost == math.inf
    commitment[6::8, 3] = 0
    assert state.dispatcher.dispatch(commitment).cost < math.inf


def test_the_threads_change_nothing():
    one, two = (state.dispatch(commitment) for state, commitment in (windy(1), windy(2)))
    assert np.array_equal(one.resources.output, two.resources.output)


@pytest.mark.filterwarnings("ignore::fastucp.Notice")
def test_a_result_hands_on_each_scenarios_own_commitment():
    state, commitment = windy()
    commitment[15, 2:] = 0
    state.offer(commitment)
    again = fastucp.dispatch(state.case, state.result())
    assert again.total_cost == pytest.approx(state.cost)
    assert [own.commitment[7].sum() for own in again.scenarios.values()] == [4, 2, 4]
