"""A fixed commitment on other scenarios, and what planning for scenarios was worth."""

import json
import math

import pytest

import fastucp
from fastucp import Case, InfeasibleError, InputError, ReserveProduct, Scenario, Unit
from fastucp.cli.main import main
from fastucp.model.mean_case import mean_case
from tests.market_oracle import optimum
from tests.random_markets import random_market_case

BASE = Unit("base", p_max=100, cost_linear=10, cost_fixed=1)
SLOW = Unit("slow", p_max=60, cost_linear=20, cost_fixed=300)
QUICK = Unit("quick", p_max=20, cost_linear=50, cost_fixed=10, quick_start=True)


def futures(*demands, **fields):
    scenarios = [Scenario(f"at {demand}", changes={"demand": [demand]}) for demand in demands]
    return Case(
        **{"demand": [1], "units": [BASE, SLOW, QUICK], "shed_cost": 200, "scenarios": scenarios} | fields
    )


def test_quick_units_are_chosen_anew_and_the_rest_stay_as_given():
    case = futures(40, 110, 140)
    result = fastucp.evaluate(case, {"base": [1], "slow": [0]})
    assert [own.total_cost for own in result.scenarios.values()] == pytest.approx([401, 1511, 6011])
    assert (fastucp.check(case, result), result.lower_bound) == ([], None)


def test_the_scenarios_that_a_commitment_cant_meet_are_named():
    with pytest.raises(
        InfeasibleError, match=r"can't meet 2 of 3 scenarios \('at 130', 'at 140'\); a shed_cost"
    ):
        fastucp.evaluate(futures(40, 130, 140, shed_cost=None), [[1], [0], [0]])
    with pytest.raises(InfeasibleError, match="slow, period 1: the commitment is 0, but its status is 1"):
        fastucp.evaluate(futures(40).with_unit("slow", status=1), [[1], [0], [0]])


def test_a_unit_that_is_held_off_keeps_its_offline_reserve():
    standby = ReserveProduct("standby", requirement=30, offline=True, providers=["slow"])
    result = fastucp.evaluate(
        futures(140, reserve_products=[standby.replace(shortfall_cost=1)]), [[1], [0], [0]]
    )
    assert result.awards["standby"]["slow"] == pytest.approx([30], abs=1e-3)
    assert (result.commitment[1, 0], result.constraint_prices) == (0, {})


def test_both_values_by_hand():
    """The mean of 90 MW needs only the base unit. With both on, the costs are 701 and 2,101."""
    value = fastucp.stochastic_value(fastucp.solve(futures(40, 140)))
    costs = [value.stochastic.value, value.mean_forecast.value, value.perfect_information.value]
    assert costs == pytest.approx([1401, (401 + 6011) / 2, (401 + 2101) / 2])
    assert [*value.vss, *value.evpi] == pytest.approx([1805] * 3 + [150] * 3, abs=0.5)
    assert fastucp.stochastic_value(fastucp.solve(futures(40, 140, shed_cost=None))).vss.value == math.inf
    with pytest.raises(InputError, match="a case with scenarios"):
        fastucp.stochastic_value(fastucp.solve(futures()))


def test_the_mean_case_keeps_off_a_unit_that_any_scenario_loses():
    lost = Scenario("lost", changes={"units": {"slow": {"p_max": 0}}, "demand": [30]})
    mean = mean_case(futures(scenarios=[Scenario("usual"), lost]).with_unit("slow", p_min=5))
    assert (mean.demand.tolist(), mean.units[1].status, mean.scenarios) == ([15.5], (0,), ())


@pytest.mark.filterwarnings("ignore::fastucp.Notice")
def test_the_ranges_hold_the_oracles_value_and_a_result_evaluates_to_its_own_cost():
    cases = [random_market_case(seed, ("rates", "products", "scenarios"), 3, 3) for seed in range(4)]
    feasible = [(case, least) for case in cases if (least := optimum(case)) < math.inf]
    assert len(feasible) >= 2
    for case, least in feasible:
        result = fastucp.solve(case)
        assert fastucp.evaluate(case, result).total_cost == pytest.approx(
            result.total_cost, rel=3e-4, abs=0.05
        )
        alone = [
            (s.probability or 1 / len(case.scenarios)) * optimum(case.scenario(s.name))
            for s in case.scenarios
        ]
        evpi = fastucp.stochastic_value(result).evpi
        assert evpi.low - 0.05 <= least - sum(alone) <= evpi.high + 0.05


def test_the_flags(tmp_path, capsys):
    seen, unseen, plan = (str(tmp_path / f"{name}.json") for name in ("seen", "unseen", "plan"))
    futures(40, 140).save(seen)
    futures(50, 60, 170).save(unseen)
    assert main(["solve", seen, "--stochastic-value", "-o", plan]) == 0
    assert "Value of stochastic solution 1,805.00" in " ".join(capsys.readouterr().out.split())
    assert main(["solve", unseen, "--evaluate", plan, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["total_cost"] == pytest.approx((801 + 901 + 3011) / 3)
    assert main(["solve", seen, "--settlement"]) == 2
    assert "pick one with --scenario" in capsys.readouterr().err
    assert main(["solve", seen, "--scenario", "at 140", "--settlement", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["payments"]["make_whole"] == pytest.approx(300)
