"""Building and changing cases of format 2."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fastucp
from fastucp import (
    Bus,
    Case,
    Crew,
    FlexibleLoad,
    InputError,
    Line,
    Link,
    Notice,
    Renewable,
    ReserveZone,
    Storage,
    Unit,
)
from fastucp.model.bulk import build_all
from fastucp.model.consistency import LISTS
from fastucp.model.features import features
from fastucp.model.stamps import name_times, period_labels
from tests.random_cases import random_case, random_network_case

G = Unit("G", p_max=100)
STORE = Storage("S", discharge_max=5, level_max=20)
LINE = Line("L", from_bus="a", to_bus="b", reactance=0.1)
LINK = Link("K", from_bus="a", to_bus="b", p_max=10)
TRIANGLE = fastucp.load("triangle")


def problems(build, **fields):
    with pytest.raises(InputError) as caught:
        build(**fields)
    return list(caught.value.problems)


@pytest.mark.parametrize(
    ("member", "changes", "expected"),
    [
        (G, {"reserve_max": -1}, "unit 'G', reserve_max: must not be negative"),
        (G, {"cost_linear": [1, math.nan]}, "unit 'G', cost_linear: period 2 must be a finite number"),
        (
            G,
            {"p_min": [5, 20], "cost_points": [[10, 0], [100, 9]]},
            "unit 'G', cost_points: they span 10 to 100",
        ),
        (STORE, {"charge_efficiency": 90}, "store 'S', charge_efficiency: must be a share of at most 1"),
        (STORE, {"discharge_efficiency": 0}, "store 'S', discharge_efficiency: must be positive"),
        (STORE, {"loss": 1}, "store 'S', loss: must be a share under 1"),
        (STORE, {"level_min": [0, 21]}, "store 'S', level_max: is under level_min in period 2"),
        (STORE, {"initial_level": 21}, "store 'S', initial_level: 21 MWh is over level_max 20"),
        (STORE, {"cyclic": "no"}, "store 'S', cyclic: must be true or false"),
        (LINE, {"reactance": 0}, "line 'L', reactance: must not be 0"),
        (LINE, {"to_bus": "a"}, "line 'L', to_bus: is 'a', the same as from_bus"),
        (LINK, {"p_min": -5, "efficiency": 0.9}, "link 'K', efficiency: must be 1 where p_min is negative"),
        (FlexibleLoad("F", p_max=1, value=1), {"value": None}, "flexible load 'F', value: is required"),
        (Crew("C", units=["G"]), {"max_starts": 1.5}, "crew 'C', max_starts: must be a whole number"),
        (Crew("C", units=["G"]), {"units": "G"}, "crew 'C', units: must be a list of names"),
        (
            ReserveZone("Z", units=["G"], reserve=1),
            {"units": ["G", "G"]},
            "reserve zone 'Z', units: lists 'G' more",
        ),
    ],
)
def test_a_bad_value_is_named_by_entry_and_key(member, changes, expected):
    (problem,) = problems(member.replace, **changes)
    assert problem.startswith(expected)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {"units": [G.replace(bus="cost")]},
            "unit 'G', bus: the case has no bus 'cost'; did you mean 'coast'?",
        ),
        ({"units": [G]}, "unit 'G', bus: is required, as the case has buses"),
        ({"links": [LINK.replace(from_bus="town")]}, "link 'K', to_bus: the case has no bus 'b'"),
        ({"contingencies": ["coast-twon"]}, "contingencies: the case has no line 'coast-twon'; did you mean"),
        (
            {"lines": TRIANGLE.lines[:2], "contingencies": ["coast-town"]},
            "contingencies: the loss of 'coast-town' would split",
        ),
        ({"crews": [Crew("C", units=["wind"])]}, "crew 'C', units: the case has no unit 'wind'"),
        (
            {"storage": [STORE.replace(bus="town", inflow=[1])]},
            "store 'S', inflow: has 1 value, but demand has 24",
        ),
        (
            {"buses": [bus.replace(demand=1) for bus in TRIANGLE.buses]},
            "buses: the demand of at least one must be a list",
        ),
        ({"buses": TRIANGLE.buses, "demand": [1] * 24}, "demand: is not the sum over the buses"),
        ({"demand": [1, 2]}, "demand: can't be shared among the buses"),
        ({"start": "Monday"}, "start: must be an ISO time stamp"),
        ({"shed_cost": -1}, "shed_cost: must not be negative"),
    ],
)
def test_entries_that_do_not_fit_together(changes, expected):
    (problem,) = problems(TRIANGLE.replace, **changes)
    assert problem.startswith(expected)


def test_features_name_what_format_1_lacks():
    assert [features(random_case(seed)) for seed in range(10)] == [set()] * 10
    assert features(TRIANGLE) == {"buses", "lines", "storage", "shed_cost", "start", "fuel"}
    unit = G.replace(p_min=[1, 2], cost_fixed=[1, 1], cost_points=[[0, 0], [100, 1]], reserve_max=0)
    case = Case(demand=[1, 2], units=[unit], renewables=[Renewable("W", p_max=1, cost=-1)])
    assert features(case) == {"p_min", "cost_fixed", "cost_points", "reserve_max", "cost"}


def test_a_new_demand_is_shared_among_the_buses():
    doubled = TRIANGLE.replace(demand=2 * TRIANGLE.demand)
    assert doubled.buses[0].demand == (60.0,) * 24
    assert doubled.demand.tolist() == (2 * TRIANGLE.demand).tolist()


def test_a_single_bus_keeps_all_but_the_network():
    plate = TRIANGLE.single_bus()
    assert features(plate) == features(TRIANGLE) - {"buses", "lines"}
    assert (plate.demand.tolist(), plate.bus_names) == (TRIANGLE.demand.tolist(), ["system"])


def test_what_is_taken_out_leaves_its_groups_and_the_contingencies():
    case = TRIANGLE.replace(crews=[Crew("C", units=["coal", "diesel"])], contingencies=["coast-town"])
    smaller = case.without("diesel", "battery", "coast-town")
    assert (smaller.crews[0].units, smaller.storage, smaller.contingencies, len(smaller.lines)) == (
        ("coal",),
        (),
        (),
        2,
    )


HALF_HOURS = pd.Series([10.0, 20, 30], pd.date_range("2030-01-31 06:00", periods=3, freq="30min"))


@pytest.mark.parametrize(
    "build",
    [
        lambda: Case(demand=HALF_HOURS, units=[G]),
        lambda: Case(demand=HALF_HOURS.to_period(), units=[G]),
        lambda: Case(demand=HALF_HOURS.rename(index=str), units=[G]),
        lambda: Case(demand=HALF_HOURS.to_frame(7), units=[G]),
        lambda: Case(demand=[1], units=[G], start="1999-01-01").replace(demand=HALF_HOURS),
        lambda: Case(buses=[Bus("a", demand=HALF_HOURS)], units=[G.replace(bus="a")]),
    ],
)
def test_a_series_gives_its_step_and_its_start(build):
    case = build()
    assert (case.period_hours, case.demand.tolist()) == (0.5, [10, 20, 30])
    assert period_labels(case) == ["2030-01-31 06:00", "2030-01-31 06:30", "2030-01-31 07:00"]
    assert name_times(case, np.array([False, True, True])) == "periods 2 to 3 (from 2030-01-31 06:30)"


def test_times_that_jump_or_disagree_are_not_passed_over():
    jumping = HALF_HOURS.set_axis(pd.to_datetime(["2030-01-01", "2030-01-02", "2030-01-09"]))
    assert "'2030-01-09 00:00:00' follows" in problems(Case, demand=jumping, units=[G])[0]
    assert Case(demand=jumping, units=[G], period_hours=1).start is None
    with pytest.warns(Notice, match="times step by 0.5 h, but period_hours is 1"):
        assert Case(demand=HALF_HOURS, units=[G], period_hours=1).period_hours == 1


def test_a_frame_of_several_columns_is_not_read_as_its_labels():
    assert problems(Case, demand=pd.DataFrame([[5, 6]]), units=[G]) == [
        "demand: is a table with the columns [0, 1]; give one, or their sum"
    ]


def test_a_percentage_of_reserve_follows_the_demand_until_it_is_replaced():
    case = pickle.loads(pickle.dumps(Case(demand=[10, 20], units=[G]).with_reserve("10%"))).replace(
        name="copy"
    )
    assert case.replace(demand=[30, 40, 50]).reserve.tolist() == [3, 4, 5]
    assert case.replace(reserve=7).replace(demand=[30, 40]).reserve.tolist() == [7, 7]


def test_a_capped_reserve_keeps_within_reserve_max():
    with pytest.warns(Notice, match="reserve is lowered"):
        assert Case(demand=[10], units=[G.replace(reserve_max=25)]).with_reserve(
            80, cap=True
        ).reserve.tolist() == [25]


def test_building_in_bulk_is_building_one_by_one():
    random = np.random.default_rng(0)
    strange = [None, -1, 0, 3, 2e9, True, math.nan, math.inf, "text", [1, 0], [[0, 5], [900, 6]]]
    outcomes = []
    for seed in range(60):
        content = random_network_case(seed).to_dict()
        for key in content.keys() & LISTS.keys():
            entries = content[key]
            if random.random() < 0.6:
                entries[0][random.choice(list(LISTS[key].CLEANERS))] = strange[random.integers(len(strange))]
            try:
                expected = [LISTS[key](**entry) for entry in entries]
            except InputError:
                expected = None
            assert build_all(LISTS[key], entries) == expected
            outcomes.append(expected is None)
    assert min(outcomes.count(True), outcomes.count(False)) > 50


def test_a_case_without_lines_needs_no_scipy():
    code = (
        "import sys, fastucp; from tests.formats.helpers import harbour_result; result = harbour_result();"
        "assert fastucp.check(result.case, result) == []; assert 'scipy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
