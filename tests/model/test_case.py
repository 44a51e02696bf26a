import copy
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from fastucp import Case, InputError, Renewable, Unit
from tests.random_cases import random_case

COAL = Unit("coal", p_min=100, p_max=[900, 800], startup_cost={"fixed": 1, "boiler": 2, "cooling_hours": 3})
GAS = Unit("gas", p_max=400)
WIND = Renewable("wind", p_max=[30, 70])
CASE = Case(
    name="town", period_hours=0.5, demand=[600, 1200], reserve=9, units=[COAL, GAS], renewables=[WIND]
)


def test_reprs_are_one_short_line():
    assert repr(COAL) == "<Unit 'coal': 100 to 900 MW>"
    assert repr(WIND) == "<Renewable 'wind': up to 70 MW>"
    assert repr(CASE) == "<Case 'town': 2 units, 1 renewable, 2 periods of 0.5 h, peak 1,200 MW>"
    assert repr(Case(demand=[5], units=[GAS])) == "<Case 'case': 1 unit, 1 period of 1 h, peak 5 MW>"


def test_a_case_keeps_its_own_copy_of_the_input():
    demand, units = np.array([1.0, 2.0]), [GAS]
    case = Case(demand=demand, units=units)
    demand[0], units[0] = 99, COAL
    assert (case.demand.tolist(), case.units) == ([1, 2], (GAS,))


@pytest.mark.parametrize(
    "duplicate",
    [Case.replace, copy.copy, copy.deepcopy, lambda case: pickle.loads(pickle.dumps(case))],
    ids=["replace", "copy", "deepcopy", "pickle"],
)
def test_a_copy_is_equal_and_as_immutable(duplicate):
    twin = duplicate(CASE)
    assert (twin, hash(twin)) == (CASE, hash(CASE))
    with pytest.raises(FrozenInstanceError):
        twin.name = "city"
    for series in (twin.demand, twin.reserve):
        with pytest.raises(ValueError, match="read-only"):
            series[0] = -1


def test_equality_is_by_meaning():
    steady = CASE.replace(renewables=[Renewable("wind", p_max=5)])
    assert steady == CASE.replace(reserve=[9, 9], renewables=[Renewable("wind", p_max=[5, 5])])
    assert steady != CASE
    assert CASE.with_unit("gas", min_up=1) != CASE


def test_a_constant_reserve_follows_a_new_horizon():
    assert Case(demand=[1], reserve=9, units=[GAS]).replace(demand=[1, 2, 3]).reserve.tolist() == [9, 9, 9]


def test_changed_copies_leave_the_original_alone():
    assert CASE.with_unit("gas", status=1).units == (COAL, Unit("gas", p_max=400, status=1))
    smaller = CASE.without("coal", "wind")
    assert (smaller.units, smaller.renewables) == ((GAS,), ())
    assert (CASE.units, CASE.renewables, GAS.status) == ((COAL, GAS), (WIND,), None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: CASE.replace(demnd=[1]), "a case has no field 'demnd'; did you mean 'demand'?"),
        (lambda: CASE.replace(demand=[1, -1]), "demand: period 2 must not be negative, not -1"),
        (lambda: CASE.without("cole"), "case 'town' has no unit 'cole'; did you mean 'coal'?"),
        (lambda: CASE.without("coal", "gas"), "units: must not be empty"),
        (
            lambda: CASE.with_unit("wind", p_max=1),
            "case 'town' has no unit 'wind'; that is the name of a renewable",
        ),
        (lambda: CASE.with_unit("gas", pmax=1), "a unit has no field 'pmax'; did you mean 'p_max'?"),
        (lambda: CASE.with_unit("gas", p_min=500), "unit 'gas', p_max: 400 is under p_min 500"),
    ],
)
def test_a_bad_change_is_refused(change, message):
    with pytest.raises(InputError) as caught:
        change()
    assert str(caught.value) == message


def test_a_mistyped_name_in_capitals_gets_a_suggestion():
    case = Case(demand=[1], units=[GAS.replace(name=name) for name in ("CCGT_NORTH", "HYDRO")])
    with pytest.raises(InputError, match="did you mean 'CCGT_NORTH'"):
        case.without("CCGT_NORHT")


def test_editing_the_content_leaves_the_case_alone():
    CASE.to_dict()["units"][0]["startup_cost"]["fixed"] = -1
    COAL.to_dict()["startup_cost"]["boiler"] = -1
    assert COAL.startup_cost == {"fixed": 1, "boiler": 2, "cooling_hours": 3}


def made(make, **fields):
    try:
        return vars(make(**fields))
    except InputError as error:
        return error.problems


@pytest.mark.parametrize("seed", range(20))
def test_a_changed_unit_is_what_the_constructor_makes_of_its_fields(seed):
    random, units = np.random.default_rng(seed), random_case(seed).units
    values = [None, -1, 0, 3, "text", [1, 0], [[0, 5], [900, 6]]]
    for unit in units * 10:
        changes = {key: values[random.integers(len(values))] for key in random.choice(list(vars(unit)), 2)}
        assert made(unit.replace, **changes) == made(Unit, **vars(unit) | changes)


def test_a_copy_has_its_own_start_up_curve():
    assert COAL.replace(p_min=50).startup_cost is not COAL.startup_cost
