from itertools import product

import numpy as np
import pytest

import fastucp
from fastucp import Case, Renewable, Unit
from tests.formats.helpers import load_noting


def fleet(demand, *units, **fields):
    return Case(demand=demand, units=[Unit(f"G{i}", **unit) for i, unit in enumerate(units)], **fields)


def most(case):
    with pytest.warns(fastucp.Notice, match="reserve is lowered"):
        return case.with_reserve(1e6, cap=True).reserve.tolist()


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (15, [15, 15]),
        ("15", [15, 15]),
        ("15 MW", [15, 15]),
        ([1, 2], [1, 2]),
        ("10%", [10, 20]),
        ("10 % of demand", [10, 20]),
        ("10%peak", [20, 20]),
        ("10%-of-peak", [20, 20]),
        ("largest-unit", [300, 120]),
    ],
)
def test_rules(rule, expected):
    case = fleet([100, 200], {"p_min": 50, "p_max": [300, 0]}, {"p_max": 120}, {"p_max": 900, "status": 0})
    assert case.with_reserve(rule).reserve.tolist() == expected


@pytest.mark.parametrize(
    "rule", ["", "-5", "-5%", "ten", "10%%", "1,5", "1e999", -1, [1], True, float("nan")]
)
def test_bad_rules(rule):
    with pytest.raises(fastucp.InputError, match="reserve"):
        fleet([1, 2], {"p_max": 9}).with_reserve(rule)


def test_a_fraction_is_megawatts_and_says_so():
    with pytest.warns(fastucp.Notice, match="write 10%"):
        assert fleet([5], {"p_max": 9}).with_reserve("0.1").reserve.tolist() == [0.1]


def test_the_papers_rule_gives_the_bundled_reserve():
    case, notices = load_noting("simon10", reserve="20%", cap_reserve=True)
    assert case == fastucp.load("simon10")
    assert "periods 5 to 17" in notices


def test_a_reserve_that_fits_is_left_alone():
    assert load_noting("kazarlis10", cap_reserve=True) == (fastucp.load("kazarlis10"), "")


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ({"p_min": 10, "p_max": [50, 5, 30, 50]}, [70, 20, 50, 70]),
        ({"status": [None, 0, None, 1]}, [70, 20, 70, 70]),
        ({"status": [None, 0, None, None], "min_down": 2}, [70, 20, 20, 70]),
        ({"status": [None, 0, None, None], "min_up": 2}, [20, 20, 70, 70]),
        ({"initial_hours": -1, "min_down": 3}, [20, 20, 70, 70]),
        ({"p_min": 10, "startup_limit": 5}, [20, 20, 20, 20]),
        ({"p_min": 90, "p_max": 500}, [20, 20, 20, 20]),
    ],
)
def test_only_units_that_can_run_count(second, expected):
    assert most(fleet([80] * 4, {"p_max": 100}, {"p_max": 50} | second)) == expected


def test_renewables_free_capacity_down_to_minimum_output():
    wind = Renewable("W", p_max=[0, 30, 70])
    assert most(fleet([80] * 3, {"p_min": 40, "p_max": 100}, renewables=[wind])) == [20, 50, 60]


def test_ramp_limited():
    slow = {"p_max": 500, "ramp_up": 30, "initial_hours": 1, "initial_output": 100}
    assert most(fleet([100, 120, 110], slow, reserve_rule="ramp_limited")) == [30, 10, 40]
    starting = {"p_max": 500, "startup_limit": 60, "shutdown_limit": 70, "status": [None, None, None, 0]}
    assert most(fleet([50, 50, 50, 0], starting, reserve_rule="ramp_limited")) == [10, 450, 20, 0]


@pytest.mark.parametrize("seed", range(20))
def test_low_demand_against_enumeration(seed):
    random = np.random.default_rng(seed)
    low = random.integers(10, 60, 7)
    high = low + random.integers(0, 80, 7)
    best = max(high @ on - 120 for on in map(np.array, product((0, 1), repeat=7)) if low @ on <= 120)
    units = [{"p_min": p_min, "p_max": p_max} for p_min, p_max in zip(low, high, strict=True)]
    assert most(fleet([120], *units)) == [max(best, 0)]
