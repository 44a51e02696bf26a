"""Stores, zones, crews, islands and lines: what is refused, in which words, and what must not be."""

import pytest

import fastucp
from fastucp import Bus, Case, Crew, Line, Link, ReserveZone, Storage, Unit
from fastucp.solvers.infeasibility.feasibility_milp import explain_commitment, find_any_schedule
from fastucp.solvers.infeasibility.quick_checks import require_plausible
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState

ONE = Case(demand=[50, 90], units=[Unit("A", p_max=100, cost_linear=10)])
TWO = ONE.replace(units=[Unit(name, p_min=10, p_max=60, cost_linear=10) for name in "AB"])


def with_store(case=ONE, **fields):
    store = Storage("S", **{"discharge_max": 40, "charge_max": 40, "level_max": 100, **fields})
    return case.replace(storage=[store])


def grid(*lines, **fields):
    """A unit at Hub, and 50 and then 90 MW of demand at Town."""
    return Case(
        buses=[Bus("Hub"), Bus("Farm"), Bus("Town", demand=[50, 90])],
        units=[Unit("A", p_max=200, cost_linear=10, bus="Hub")],
        lines=[Line("Spur", from_bus="Hub", to_bus="Farm", reactance=1), *lines],
        **fields,
    )


def to_town(name, **fields):
    return Line(name, from_bus="Hub", to_bus="Town", reactance=1, **fields)


def link(p_max):
    return Link("K", from_bus="Hub", to_bus="Town", p_max=p_max, efficiency=0.5)


CAUSES = {
    "demand over capacity": (ONE.replace(demand=[50, 120]), ["period 2", "20 MW", "Set shed_cost"]),
    "a final level past the charger": (
        with_store(final_level=95),
        ["the store S can't reach its final level of 95 MWh", "at most 80 MWh"],
    ),
    "a final level past the fleet": (
        with_store(final_level=70),
        ["the store S can't reach its final level", "20 MWh short", "shed_cost"],
    ),
    "a level that can't be left": (
        with_store(initial_level=100, level_max=[100, 10]),
        ["S can't get down to its level_max in period 2", "at least 20 MWh"],
    ),
    "a cyclic store that leaks": (
        with_store(cyclic=True, charge_max=1, level_min=50, loss=0.05),
        ["S can't reach its level_min of 50 MWh"],
    ),
    "a store too empty for the peak": (
        with_store(ONE.replace(demand=[95, 120])),
        ["supply is short of demand in period", "15 MW in all", "shed_cost"],
    ),
    "shed load is no reserve": (ONE.replace(reserve=110, shed_cost=1), ["reserve", "10 MW is missing"]),
    "a zone too small": (
        TWO.replace(reserve_zones=[ReserveZone("North", units=["A"], reserve=55)]),
        ["zone North", "5 MW is missing", "shortfall_cost"],
    ),
    "a zone that must also generate": (
        TWO.replace(reserve_zones=[ReserveZone("North", units=["A"], reserve=45)]),
        ["zone North is short in period 2", "15 MW"],
    ),
    "a crew": (
        TWO.replace(units=[u.replace(status=1) for u in TWO.units], crews=[Crew("C", units=["A", "B"])]),
        ["crew C", "A, B", "max_starts of 1 in period 1"],
    ),
    "a p_min that outruns the ramp": (
        ONE.with_unit("A", p_min=[10, 90], p_max=[50, 100], ramp_up=5, status=1).replace(shed_cost=1),
        ["A ", "p_min by period", "ramp_up 5"],
    ),
    "an island": (grid(links=[link(150)]), ["over capacity at bus Town in period 2", "15 MW"]),
    "a pocket": (
        grid(to_town("L1", limit=40), to_town("L2", limit=40)),
        ["line L1 (Hub to Town", "line L2", "period 2", "5 MW", "pocket behind them is Town", "shed_cost"],
    ),
    "a contingency": (
        grid(to_town("L1", limit=70), to_town("L2"), contingencies=["L2"]),
        ["line L1", "after the loss of L2 in period 2", "20 MW", "pocket behind it is Town"],
    ),
}
FEASIBLE = {
    "shed load": ONE.replace(demand=[50, 120], shed_cost=100),
    "shedding frees reserve": ONE.replace(reserve=60, shed_cost=100),
    "priced reserve": ONE.replace(reserve=500, reserve_shortfall_cost=5),
    "a store at the peak": with_store(ONE.replace(demand=[50, 135])),
    "a store takes the minimum": with_store(ONE.with_unit("A", p_min=80, status=1)),
    "a store takes the ramp": with_store(ONE.with_unit("A", ramp_up=1, startup_limit=70)),
    "surplus": ONE.with_unit("A", p_min=80, status=1).replace(surplus_cost=0),
    "a link": grid(links=[link(180)]),
    "a priced overload": grid(to_town("L1", limit=1, overload_cost=9)),
}


def any_schedule(case):
    state = SolveState(case, Settings(threads=1))
    require_plausible(case, state.data)
    return find_any_schedule(state)


@pytest.mark.parametrize("name", CAUSES)
def test_the_cause_is_named(name):
    case, phrases = CAUSES[name]
    with pytest.raises(fastucp.InfeasibleError) as caught:
        any_schedule(case)
    assert [phrase for phrase in phrases if phrase not in str(caught.value)] == [], str(caught.value)


@pytest.mark.parametrize("name", FEASIBLE)
def test_what_format_2_makes_feasible_is_not_refused(name):
    assert any_schedule(FEASIBLE[name]).shape == (1, 2)


def test_a_commitment_that_overloads_a_line_is_explained():
    case = grid(to_town("L1", limit=70))
    case = case.replace(units=[*case.units, Unit("Local", p_max=50, bus="Town")])
    commitment = any_schedule(case)
    commitment[1] = 0
    assert "line L1" in explain_commitment(SolveState(case, Settings()), commitment)
