"""The checker on stores, shortfalls, groups and networks: each case is small enough to work by hand."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import fastucp
from fastucp import Bus, Case, Crew, FlexibleLoad, Line, Link, Renewable, ReserveZone, Result, Storage, Unit
from fastucp.model import security
from fastucp.model.accounts import total_cost
from fastucp.model.grid import Grid, line_limits
from fastucp.model.topology import bridges
from tests.random_cases import random_network_case

G = Unit("G", p_max=200, cost_linear=10)


def schedule(case, output, **arrays):
    """A result that claims its true cost, with every unit on unless told otherwise."""
    output = np.atleast_2d(np.array(output, dtype=float))
    arrays = {"commitment": np.ones(output.shape), "renewable_output": np.zeros((0, case.periods))} | arrays
    arrays = {key: np.atleast_2d(np.array(values, dtype=float)) for key, values in arrays.items()}
    labels = {"method": "hand", "status": "feasible", "lower_bound": None, "seconds": 0.0}
    result = Result(case=case, total_cost=0.0, output=output, **labels, **arrays)
    return replace(result, total_cost=total_cost(result))


def verdict(result):
    return fastucp.check(result.case, result)


def totals(result):
    return {kind: pytest.approx(cost.sum()) for kind, cost in result.costs_by_kind.items() if cost.any()}


STORE = Storage(
    "S",
    discharge_max=20,
    charge_max=40,
    level_max=50,
    charge_efficiency=0.9,
    discharge_efficiency=0.8,
    loss=0.19,  # 90% is left after half an hour
    inflow=[0, 6],
    initial_level=10,
    charge_cost=-1,
    discharge_cost=2,
)
LEVELS = [0.9 * 10 + 0.5 * 0.9 * 40, 0.9 * 27 + 0.5 * (6 - 16 / 0.8)]


def stored(level=LEVELS, **changes):
    case = Case(period_hours=0.5, demand=[60, 116], units=[G], storage=[STORE.replace(**changes)])
    return schedule(case, [100, 100], charge=[40, 0], discharge=[0, 16], level=level)


def test_a_store_gains_loses_spills_and_pays():
    assert verdict(stored()) == []
    assert totals(stored()) == {"running": 1000, "storage": 0.5 * (-40 + 32)}
    spilling = stored([27, LEVELS[1] - 2])
    assert (verdict(spilling), spilling.spill.round(9).tolist()) == ([], [[0, 4]])
    first = 11.7 / 0.19  # the level that two periods lead back to
    assert verdict(stored([first, 0.9 * first - 7], cyclic=True, level_max=70)) == []


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {"level": [27, 17.31]},
            "S, period 2: level is 17.3100 MWh, but the level before and the flows give 14.3000 to 17.3000",
        ),
        ({"level": [27, 14.29]}, "S, period 2: level is 14.2900 MWh"),
        (
            {"cyclic": True},
            "S, period 1: level is 27.0000 MWh, but the level before and the flows give 33.5700",
        ),
        ({"final_level": 18}, "S: ends at 17.3000 MWh, under final_level 18"),
        ({"level_max": [26, 50]}, "S, period 1: level 27.0000 MWh is outside 0 to 26"),
        ({"level_min": 18}, "S, period 2: level 17.3000 MWh is outside 18 to 50"),
        ({"charge_max": 39}, "S, period 1: charge 40.0000 MW is outside 0 to 39"),
        ({"discharge_max": [20, 15]}, "S, period 2: discharge 16.0000 MW is outside 0 to 15"),
    ],
)
def test_a_broken_rule_of_a_store(changes, expected):
    (line,) = verdict(stored(**changes))
    assert line.startswith(expected)


def test_shed_and_surplus_need_a_price():
    case = Case(demand=[100, 100], units=[G], start="2030-01-31T06:00")
    arrays = {"output": [70, 105], "shed": [30, 0], "surplus": [0, 5]}
    assert verdict(schedule(case, **arrays)) == [
        "system, period 1 (2030-01-31 06:00): shed 30.0000 MW is outside 0 to 0, "
        "as the case has no shed_cost",
        "system, period 2 (2030-01-31 07:00): surplus 5.0000 MW is outside 0 to 0, "
        "as the case has no surplus_cost",
    ]
    priced = schedule(case.replace(shed_cost=500, surplus_cost=4), **arrays)
    assert (verdict(priced), totals(priced)) == ([], {"running": 1750, "shed": 15000, "surplus": 20})
    assert "sheds 30 MWh" in repr(priced)


def test_no_more_than_the_demand_is_shed_and_it_is_not_reserve():
    case = Case(demand=[100], reserve=250, units=[G], shed_cost=1, surplus_cost=1)
    assert verdict(schedule(case, [0], shed=[101], surplus=[1])) == [
        "system, period 1: shed 101.0000 MW is outside 0 to 100",
        "period 1: reserve is 200.0000 MW, under 250.0000",
    ]


def test_reserve_counts_for_the_system_and_each_zone_up_to_its_cap():
    units = [G.replace(reserve_max=30), G.replace(name="H")]
    zones = [
        ReserveZone("soft", units=["G"], reserve=45, shortfall_cost=2),
        ReserveZone("hard", units=["G", "H"], reserve=80),
    ]
    case = Case(demand=[250, 251], reserve=90, reserve_shortfall_cost=7, units=units, reserve_zones=zones)
    result = schedule(case, [[100, 100], [150, 151]])
    assert verdict(result) == ["hard, period 2: reserve is 79.0000 MW, under 80.0000"]
    assert (result.reserve_shortfall.tolist(), result.zone_shortfall.tolist()) == (
        [10, 11],
        [[15, 15], [0, 1]],
    )
    assert totals(result)["reserve_shortfall"] == 7 * 21 + 2 * 30


def test_a_crew_counts_starts_and_not_units_that_are_on():
    units = [G.replace(name=name) for name in "AB"] + [
        G.replace(name="C", initial_hours=1),
        G.replace(name="D"),
    ]
    case = Case(demand=[0, 0], units=units, crews=[Crew("shift", units=["A", "B", "C"])])
    assert verdict(schedule(case, np.zeros((4, 2)), commitment=[[1, 1], [0, 1], [1, 1], [1, 1]])) == []
    assert verdict(schedule(case, np.zeros((4, 2)))) == [
        "shift, period 1: 2 of its units start, over max_starts 1"
    ]


def test_series_of_costs_add_to_a_curve_and_the_total_may_be_negative():
    unit = Unit(
        "G",
        p_min=[10, 60],
        p_max=100,
        cost_points=[[10, 100], [100, 1000]],
        cost_linear=[1, -2],
        cost_fixed=[5, 7],
    )
    case = Case(
        demand=[50, 50],
        units=[unit],
        renewables=[Renewable("W", p_max=30, cost=[-3, 4])],
        flexible_loads=[FlexibleLoad("F", p_max=20, value=100)],
    )
    result = schedule(case, [50, 50], renewable_output=[20, 10], flexible_load=[20, 10])
    assert verdict(result) == ["G, period 2: output 50.0000 MW is under p_min 60"]
    assert totals(result) == {"running": 555 + 407, "renewables": -20, "flexible_loads": -3000}
    assert (result.total_cost, result.curtailment.tolist()) == (-2058, [[10, 20]])


def triangle(contingencies=(), **direct):
    """90 MW from a to c: 60 take the direct line, and 30 go by b."""
    lines = [Line(a + b, from_bus=a, to_bus=b, reactance=1) for a, b in ("ab", "bc", "ac")]
    lines[2] = lines[2].replace(**direct)
    buses = [Bus("a"), Bus("b"), Bus("c", demand=[90])]
    return schedule(
        Case(buses=buses, units=[G.replace(bus="a")], lines=lines, contingencies=contingencies), [90]
    )


def test_flows_split_by_reactance_and_keep_their_limits():
    assert triangle().line_flow.ravel() == pytest.approx([30, 30, 60])
    assert triangle(reactance=-4).line_flow.ravel() == pytest.approx([180, 180, -90])
    assert verdict(triangle(limit=60)) == []
    assert verdict(triangle(limit=59)) == ["ac, period 1: 1.0000 MW over its limit"]
    assert verdict(replace(triangle(limit=59), line_flow=np.zeros((3, 1)))) != []


def test_an_emergency_limit_holds_after_the_loss_of_another_line():
    assert verdict(triangle(["ab"], limit=70)) == [
        "ac, period 1: 20.0000 MW over its emergency limit after the loss of ab"
    ]
    assert verdict(triangle(["ab"], limit=70, emergency_limit=np.inf)) == []
    assert verdict(triangle(["ac"], emergency_limit=0)) == []


def test_a_line_pays_for_its_worst_excess_and_not_for_their_sum():
    result = triangle(["ab", "bc"], limit=50, emergency_limit=75, overload_cost=3)
    assert (verdict(result), totals(result)) == ([], {"running": 900, "overloads": 45})
    assert result.overloads.ravel() == pytest.approx([0, 0, 15])


def test_each_island_balances_and_a_link_loses_on_the_way():
    link = Link("K", from_bus="a", to_bus="b", p_max=50, efficiency=0.8, cost=2)
    case = Case(buses=[Bus("a", demand=[10]), Bus("b", demand=40)], units=[G.replace(bus="a")], links=[link])
    sound = schedule(case, [60], link_flow=[50])
    assert (verdict(sound), totals(sound)) == ([], {"running": 600, "links": 100})
    assert verdict(schedule(case, [50])) == [
        "the island of bus a, period 1: supply is 50.0000 MW, demand 10.0000",
        "the island of bus b, period 1: supply is 0.0000 MW, demand 40.0000",
    ]


def test_prices_are_the_mean_over_buses_by_demand():
    case = Case(buses=[Bus("a", demand=[10, 0]), Bus("b", demand=[30, 0])], units=[G.replace(bus="a")])
    assert schedule(case, [0, 0], bus_prices=[[20, 1], [40, 3]]).prices.tolist() == [35, 2]


def naive_flows(case, lines, injections):
    row = {bus.name: k for k, bus in enumerate(case.buses)}
    incidence = np.zeros((len(lines), len(row)))
    for k, line in enumerate(lines):
        incidence[k, [row[line.from_bus], row[line.to_bus]]] = 1, -1
    weighted = incidence / np.array([[line.reactance] for line in lines])
    return weighted @ np.linalg.pinv(incidence.T @ weighted, 1e-10) @ injections, np.linalg.matrix_rank(
        incidence
    )


def test_overloads_and_bridges_match_taking_each_line_out(monkeypatch):
    monkeypatch.setattr(security, "_CONTINGENCIES_AT_ONCE", 2)
    monkeypatch.setattr(security, "_FLOWS_AT_ONCE", 10)
    caused_by_a_loss = 0
    for case in filter(lambda case: len(case.lines) > 1, map(random_network_case, range(80))):
        grid = Grid(case)
        injections = np.random.default_rng(0).normal(0, 40, (len(case.buses), case.periods))
        for island in set(grid.island):
            injections[grid.island == island] -= injections[grid.island == island].mean(axis=0)
        normal, emergency = line_limits(case)
        flows, rank = naive_flows(case, case.lines, injections)
        expected = np.maximum(np.abs(flows) - normal, 0)
        for lost in case.lines:
            kept = np.array([line is not lost for line in case.lines])
            after, rank_after = naive_flows(case, list(itertools.compress(case.lines, kept)), injections)
            assert (lost.name in bridges(case.buses, case.lines)) == (rank_after < rank)
            if lost.name in case.contingencies:
                expected[kept] = np.maximum(expected[kept], np.abs(after) - emergency[kept])
        found = security.worst_overloads(case, grid, grid.flows(injections))
        assert found.excess == pytest.approx(expected, abs=1e-8)
        caused_by_a_loss += (found.lost_line >= 0).sum()
    assert caused_by_a_loss > 50


def test_the_frame_has_every_resource_with_its_time_and_sums_to_the_cost():
    case = stored().case.replace(start="2030-01-31T06:00", shed_cost=100, demand=[65, 116])
    result = schedule(case, [100, 100], charge=[40, 0], discharge=[0, 16], level=LEVELS, shed=[5, 0])
    frame = result.to_frame()
    assert frame["kind"].tolist() == ["thermal", "storage", "shed"] * 2
    assert frame.groupby("time")["output"].sum().rename(str).to_dict() == {
        "2030-01-31 06:00:00": 65,
        "2030-01-31 06:30:00": 116,
    }
    assert frame["running_cost"].sum() == pytest.approx(result.total_cost)
    assert frame["level"].dropna().tolist() == LEVELS
