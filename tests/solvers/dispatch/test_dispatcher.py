"""The dispatch under any rows, against HiGHS; and its prices, against finite differences."""

import math

import numpy as np
import pytest

import fastucp
from fastucp import Bus, Case, Line, Storage, Unit
from fastucp.kernels.dispatch import interior_point
from fastucp.solvers.dispatch import narrowing
from fastucp.solvers.dispatch.dispatcher import Dispatcher
from fastucp.solvers.milp.fixed_commitment import dispatch_on_highs
from fastucp.solvers.problem.data import problem_data
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from tests.random_cases import random_network_case, random_one_bus_case
from tests.random_markets import random_market_case

pytestmark = pytest.mark.filterwarnings("ignore::fastucp.Notice")

RAMPED = Case(
    demand=[100, 30],
    units=[Unit("slow", p_max=100, cost_linear=10, ramp_down=20), Unit("fast", p_max=100, cost_linear=50)],
)


@pytest.mark.parametrize("narrowed", [False, True])
@pytest.mark.parametrize("draw", [random_one_bus_case, random_network_case, random_market_case])
def test_it_costs_what_highs_finds_and_passes_the_checker(draw, narrowed, monkeypatch):
    monkeypatch.setattr(narrowing, "_FEWEST_CELLS", 0 if narrowed else 1000)
    monkeypatch.setattr(narrowing, "_UNITS_FOR_THAT_BAND", 0)
    monkeypatch.setattr(narrowing, "_UNITS_A_STORE", 0)
    monkeypatch.setattr(narrowing, "_UNITS_A_LIMIT", 0)
    feasible = 0
    for seed in range(40):
        state = SolveState(draw(seed + 40 * narrowed), Settings(threads=1))
        commitment = state.fleet.may_run.astype(np.int8)
        found, twin = state.offer(commitment), dispatch_on_highs(state.data, commitment)
        assert found.cost == pytest.approx(twin[0].objective if twin else math.inf, rel=1e-6, abs=1e-3), seed
        if twin:
            feasible += fastucp.check(state.case, state.result()) == []
    assert feasible >= 12


def test_a_limit_that_binds_after_a_loss_is_named_with_its_shadow_price():
    lines = [Line(name, from_bus="west", to_bus="east", reactance=1, limit=60) for name in ("north", "south")]
    case = Case(
        buses=[Bus("west"), Bus("east", demand=[100])],
        units=[
            Unit("coal", bus="west", p_max=200, cost_linear=10),
            Unit("gas", bus="east", p_max=200, cost_linear=30),
        ],
        lines=lines,
        contingencies=["north"],
    )
    result = fastucp.solve(case)
    assert result.output[:, 0] == pytest.approx([60, 40])
    assert result.bus_prices[:, 0] == pytest.approx([10, 30])
    ((line, period, lost, *figures),) = result.binding_limits
    assert (line, period, lost) == ("south", 1, "north")
    assert figures == pytest.approx([60, 60, 20])


def test_highs_takes_over_if_the_interior_point_method_does_not_converge(monkeypatch):
    case = fastucp.generate(6, 4, buses=4, stores=1)
    expected = fastucp.dispatch(case, np.ones((6, 4)))
    monkeypatch.setattr(interior_point, "improve", lambda *arguments: -1)
    result = fastucp.dispatch(case, np.ones((6, 4)))
    assert result.total_cost == pytest.approx(expected.total_cost)
    assert result.bus_prices == pytest.approx(expected.bus_prices, abs=0.05)


def test_a_dispatch_is_cut_short_only_if_it_cannot_beat_the_cost_given():
    cut_short = 0
    for seed in range(30):
        state = SolveState(random_network_case(seed), Settings(threads=1))
        commitment = state.fleet.may_run.astype(np.int8)
        whole = state.dispatcher.dispatch(commitment)
        assert state.dispatcher.dispatch(commitment, to_beat=whole.cost + 1).cost == pytest.approx(whole.cost)
        hasty = state.dispatcher.dispatch(commitment, to_beat=-math.inf)
        assert hasty.cost >= whole.cost - 1e-3
        cut_short += hasty.cost > whole.cost + 1e-3
    assert cut_short >= 3


@pytest.mark.parametrize("seed", range(10))
def test_a_cold_dispatch_that_has_only_to_be_feasible_finds_all_its_limits(seed):
    state = SolveState(random_network_case(seed), Settings(threads=1))
    commitment = state.fleet.may_run.astype(np.int8)
    assert state.dispatch(commitment).cost == pytest.approx(state.dispatcher.dispatch(commitment).cost)


def test_a_store_is_left_idle_only_where_highs_gains_nothing_by_it():
    idle = 0
    for seed in range(60):
        random = np.random.default_rng(seed)
        store = Storage(
            "store",
            charge_max=5,
            discharge_max=5,
            level_max=10,
            initial_level=random.choice([0, 5, 10]),
            charge_efficiency=random.uniform(0.3, 1),
            discharge_cost=random.choice([0, 15, 40]),
            loss=random.choice([0, 0, 0.1]),
            cyclic=bool(random.random() < 0.3),
        )
        unit = Unit("gas", p_max=99, cost_linear=random.uniform(-5, 30, 4))
        state = SolveState(Case(demand=[50] * 4, units=[unit], storage=[store]), Settings(threads=1))
        commitment = np.ones((1, 4), np.int8)
        found = state.dispatch(commitment)
        assert found.cost == pytest.approx(
            dispatch_on_highs(state.data, commitment)[0].objective, abs=1e-4
        ), seed
        idle += found.resources.charge is found.resources.discharge
    assert idle >= 5


def test_a_warm_start_outlasts_any_time_limit():
    start = fastucp.dispatch(RAMPED, np.ones((2, 2)))
    assert fastucp.solve(RAMPED, warm_start=start, time_limit=1e-6).total_cost == pytest.approx(
        start.total_cost
    )


def test_a_dispatch_that_is_given_up_takes_no_step_more(monkeypatch):
    steps, improve = [], interior_point.improve
    monkeypatch.setattr(
        interior_point, "improve", lambda *arguments: improve(*arguments[:-1], steps.append(1) or 1)
    )
    dispatcher = Dispatcher(problem_data(RAMPED), lambda: len(steps) >= 2)
    assert dispatcher.dispatch(np.ones((2, 2), np.int8)).cost == math.inf
    assert len(steps) == 2
