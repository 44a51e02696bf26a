"""What a dispatch costs, counted in the size of its factor; and cases whose numbers are far apart."""

import numpy as np
import pytest

import fastucp
from fastucp import Budget, Bus, Case, Crew, Link, ReserveZone, Storage, Unit
from fastucp.solvers.dispatch import dispatcher
from fastucp.solvers.memory import bytes_to_solve
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState


@pytest.fixture
def factor_sizes(monkeypatch):
    sizes, minimize = [], dispatcher.minimize

    def noting(program, factor, *others):
        sizes.append(len(factor.values))
        return minimize(program, factor, *others)

    monkeypatch.setattr(dispatcher, "minimize", noting)
    return sizes


def all_on(case):
    return fastucp.dispatch(case, np.ones((len(case.units), case.periods)))


def two_units(periods, ramp=None, **changes):
    units = [
        Unit("coal", p_max=100, cost_linear=10, ramp_up=ramp, ramp_down=ramp),
        Unit("gas", p_max=200, cost_linear=40),
    ]
    return Case(demand=100 + 60 * np.sin(np.arange(periods)), units=units, **changes)


def with_link(case, **limits):
    return case.replace(
        demand=None,
        buses=[Bus("here", demand=case.demand), Bus("there")],
        units=[unit.replace(bus="here") for unit in case.units],
        links=[Link("tie", from_bus="here", to_bus="there", **limits)],
    )


IDLE = {
    "shed": lambda case: case.replace(shed_cost=1e4, surplus_cost=1e3),
    "zone": lambda case: case.replace(reserve_zones=[ReserveZone("south", units=["gas"], reserve=5)]),
    "crew": lambda case: case.replace(crews=[Crew("crew", units=["gas", "coal"], max_starts=2)]),
    "reserve_max": lambda case: case.replace(units=[unit.replace(reserve_max=150) for unit in case.units]),
    "store": lambda case: case.replace(
        storage=[Storage("s", charge_max=9, discharge_max=9, level_max=9, charge_efficiency=0.2)]
    ),
    "link": lambda case: with_link(case, p_min=-1e9, p_max=1e9),
    "dear unit": lambda case: case.replace(units=[*case.units, Unit("dear", p_max=50, cost_linear=1e6)]),
}


@pytest.mark.parametrize("feature", IDLE)
@pytest.mark.parametrize("ramp", [None, 20])
def test_an_idle_feature_changes_nothing_and_needs_no_program_of_its_own(feature, ramp, factor_sizes):
    case = two_units(12, ramp, reserve=10)
    if ramp and feature == "store":
        case = case.replace(demand=case.demand + 90)  # with no prices below zero, at which it would charge
    plain, found = all_on(case), all_on(IDLE[feature](case))
    assert found.total_cost == pytest.approx(plain.total_cost, rel=1e-8)
    assert found.prices == pytest.approx(plain.prices, abs=1e-3)
    assert ramp or not factor_sizes


def test_a_case_in_kilowatts_costs_the_same():
    case = two_units(
        12, 20, storage=[Storage("s", charge_max=9, discharge_max=9, level_max=30, charge_efficiency=0.9)]
    )
    units = [
        unit.replace(p_max=1e3 * unit.p_max, cost_linear=unit.cost_linear / 1e3, ramp_up=ramp, ramp_down=ramp)
        for unit, ramp in zip(case.units, (2e4, None), strict=True)
    ]
    store = case.storage[0].replace(charge_max=9e3, discharge_max=9e3, level_max=3e4)
    scaled = all_on(case.replace(demand=1e3 * case.demand, units=units, storage=[store]))
    assert scaled.total_cost == pytest.approx(all_on(case).total_cost, rel=1e-8)


def test_a_limit_far_beyond_the_system_is_reached_where_that_pays():
    links = [
        Link(name, from_bus="a", to_bus="b", p_min=-1e5, p_max=1e5, cost=cost)
        for name, cost in (("x", 0), ("y", 1))
    ]
    case = Case(buses=[Bus("a", demand=[10]), Bus("b")], units=[Unit("gas", bus="a", p_max=20)], links=links)
    assert all_on(case).total_cost == pytest.approx(-1e5)


def cyclic(size):
    store = Storage("dam", charge_max=20, discharge_max=20, level_max=300, cyclic=True)
    budget = Budget("fuel", terms={"output": ["coal"]}, max=85 * 100 * size)
    return two_units(100 * size, 20, storage=[store], budgets=[budget])


def stores(size):
    store = Storage("s", charge_max=1, discharge_max=1, level_max=4, charge_efficiency=0.9)
    return two_units(48, storage=[store.replace(name=f"s{k}") for k in range(5 * size)])


def islands(size):
    case, names = two_units(12, 20), [f"b{k}" for k in range(20 * size)]
    units = [unit.replace(name=unit.name + name, bus=name) for name in names for unit in case.units]
    return Case(buses=[Bus(name, demand=case.demand) for name in names], units=units)


def zones(size):
    needs = np.linspace(1, 30, 100 * size)
    return two_units(
        6, reserve_zones=[ReserveZone(f"z{k}", units=["coal"], reserve=mw) for k, mw in enumerate(needs)]
    )


@pytest.mark.parametrize("make", [cyclic, stores, islands, zones])
def test_the_factor_grows_in_step_with_the_case(make, factor_sizes):
    all_on(make(1))
    small = max(factor_sizes)
    all_on(make(10))
    assert max(factor_sizes) < 12 * small


def test_a_factor_past_the_memory_budget_is_refused(monkeypatch):
    monkeypatch.setenv("FASTUCP_MEMORY_GIB", "0.001")
    state = SolveState(cyclic(100), Settings())
    with pytest.raises(fastucp.InputError, match=r"dispatching all periods at once needs .* --window"):
        state.offer(np.ones(state.fleet.p_max.shape, np.int8))


@pytest.mark.parametrize(
    "more", [{"stores": 9}, {"products": True}, {"buses": 40}, {"wind": 0.2, "scenarios": 3}]
)
def test_the_memory_guard_counts_more_than_the_units(more, monkeypatch):
    monkeypatch.setenv("FASTUCP_MEMORY_GIB", str(1.5 * bytes_to_solve(fastucp.generate(10)) / 2**30))
    with pytest.raises(fastucp.InputError, match=r"solving 10 units over 24 periods.* needs"):
        fastucp.solve(fastucp.generate(10, **more))


def test_with_nothing_to_commit_one_dispatch_is_its_own_proof():
    case = cyclic(2)
    result = fastucp.solve(case.replace(units=[unit.replace(status=1) for unit in case.units]))
    assert (result.status, result.gap) == ("optimal", 0)
