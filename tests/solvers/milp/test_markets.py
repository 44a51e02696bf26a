"""The MILP and the quick checks on products, rules and scenarios, against the oracle."""

import math

import pytest

from fastucp import Budget, Case, Constraint, ReserveProduct, Scenario, Unit
from fastucp.formats.case_json import case_from_dict
from fastucp.solvers.infeasibility.quick_checks import require_plausible
from fastucp.solvers.milp.copies import identical_units
from fastucp.solvers.milp.fixed_commitment import dispatch_on_highs
from fastucp.solvers.problem.data import problem_data
from tests import market_oracle
from tests.random_markets import random_market_case
from tests.solvers.milp.cold import cold_milp

SEEDS = (0, 1, 2, 3, 6, 7, 8, 9)  # the others take seconds


@pytest.mark.parametrize("seed", SEEDS)
def test_it_has_the_oracles_optimum_and_no_quick_check_refuses_a_feasible_case(seed):
    case = random_market_case(seed)
    optimum = market_oracle.optimum(case)
    assert cold_milp(case)[0] == pytest.approx(optimum, rel=1e-5, abs=0.02)
    if optimum < math.inf:
        require_plausible(case, problem_data(case))


def with_twins(case):
    """Each unit twice, wherever it is named, with no ramp that would keep the two apart."""
    names = {unit.name for unit in case.units}

    def doubled(value):
        if isinstance(value, dict):
            own = {key: doubled(each) for key, each in value.items()}
            return own | {f"{key}'": each for key, each in own.items() if key in names}
        if isinstance(value, list):
            return [
                *map(doubled, value),
                *(f"{each}'" for each in value if isinstance(each, str) and each in names),
            ]
        return value

    free = {"ramp_up": None, "ramp_down": None, "shutdown_cost_per_mw": 0}
    content = doubled(case.replace(units=[unit.replace(**free) for unit in case.units]).to_dict())
    content["units"] += [unit | {"name": f"{unit['name']}'"} for unit in content["units"]]
    return case_from_dict(content, "twins")


@pytest.mark.parametrize("seed", SEEDS)
def test_merged_twins_keep_the_optimum(seed):
    case = with_twins(random_market_case(seed, most_units=3))
    data = problem_data(case)
    assert len(set(identical_units(data))) < data.first_store
    optimum, _ = cold_milp(case)
    bound, solution = cold_milp(case, merge_copies=True)
    assert bound == pytest.approx(optimum, rel=1e-4, abs=0.02)
    if solution:
        found, _ = dispatch_on_highs(data, solution.commitment)
        assert found.objective == pytest.approx(optimum, rel=1e-4, abs=0.02)


@pytest.mark.parametrize(
    "difference",
    [
        {"constraints": [Constraint("c", terms={"output": {"A": 1, "B": 1, "C": [1, 2]}}, max=99)]},
        {"constraints": [Constraint("c", terms={"starts": ["A", "B"], "commitment": ["C"]}, max=9)]},
        {"budgets": [Budget("b", terms={"output": {"A": [1, 2], "B": [1, 2], "C": [2, 1]}}, max=99)]},
        {"reserve_products": [ReserveProduct("p", requirement=1, cost={"C": 1})]},
        {"reserve_products": [ReserveProduct("p", providers=["A", "B"])]},
        {"scenarios": [Scenario("same"), Scenario("other", changes={"units": {"C": {"p_max": 19}}})]},
    ],
)
def test_what_sets_a_unit_apart(difference):
    case = Case(demand=[9, 9], units=[Unit(name, p_min=5, p_max=20) for name in "ABC"], **difference)
    assert identical_units(problem_data(case)).tolist()[:3] == [0, 0, 1]


def test_a_quick_start_unit_is_no_copy_of_one_that_is_shared():
    units = [Unit(name, p_max=20, quick_start=name < "C") for name in "ABC"]
    case = Case(demand=[9], units=units, scenarios=[Scenario("a"), Scenario("b")])
    assert identical_units(problem_data(case)).tolist() == [0, 0, 1, 2, 2, 3]
