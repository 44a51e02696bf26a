from dataclasses import replace

import numpy as np
import pytest

import fastucp
from fastucp import Budget, Case, Constraint, ReserveProduct, Scenario, Storage, Unit
from fastucp.model.accounts import total_cost
from fastucp.model.result import SCHEDULE


def _with(case, arrays):
    result = fastucp.Result(
        case=case, method="given", status="feasible", total_cost=0, lower_bound=None, seconds=0, **arrays
    )
    return replace(result, total_cost=total_cost(result))


@pytest.mark.filterwarnings("ignore::fastucp.Notice")
@pytest.mark.parametrize("start", [None, "2030-01-01"])
@pytest.mark.parametrize("seed", range(3))
def test_a_schedule_keeps_the_rules_and_its_cost_when_cut_into_a_chain_of_slices(seed, start):
    case = fastucp.generate(8, 18, seed, wind=0.2, stores=1, buses=3).replace(start=start)
    whole = fastucp.solve(case, gap=0.05)
    last, cost = None, 0.0
    for first, end in ((0, 5), (5, 12), (12, 18)):
        part = case.slice(first, end, after=last)
        assert part == case.slice(first, end, after=whole) or case.storage[0].cyclic
        last = _with(part, {key: getattr(whole, key)[:, first:end] for key in SCHEDULE})
        assert fastucp.check(part, last) == []
        cost += last.total_cost
    assert cost == pytest.approx(whole.total_cost)


CASE = Case(
    demand=[10, 20, 30, 40, 50, 60],
    units=[Unit("G", p_max=100, rates={"gas": 2}, initial_hours=3)],
    commodity_prices={"gas": [1, 2, 3, 4, 5, 6]},
)
STEADY = {"commitment": np.ones((1, 6), np.int8), "output": CASE.demand[None], "renewable_output": None}


def test_every_series_of_format_3_is_cut():
    rising = [1, 2, 3, 4, 5, 6]
    part = CASE.replace(
        reserve_products=[ReserveProduct("spin", requirement=rising, max={"G": rising})],
        constraints=[Constraint("cap", terms={"output": {"G": rising}}, max=1e3)],
        scenarios=[Scenario("one", changes={"demand": rising})],
    ).slice(2, 4)
    cut = (3, 4)
    assert part.commodity_prices["gas"] == part.reserve_products[0].max["G"] == cut
    assert part.constraints[0].terms["output"]["G"] == tuple(part.scenario("one").demand) == cut


def test_a_budget_gets_its_share_of_what_is_left():
    case = CASE.replace(budgets=[Budget("fuel", terms={"gas": "all"}, max=600)])
    assert case.slice(2, 4).budgets[0].max == pytest.approx(200)
    assert case.slice(2, 4, after=_with(case, STEADY)).budgets[0].max == pytest.approx((600 - 60) / 2)


def test_spans_keep_their_own_limits_wherever_the_slice_begins():
    case = CASE.replace(budgets=[Budget("fuel", terms={"gas": "all"}, hours=2, max=[100, 200, 300])])
    assert case.slice(2).budgets[0].max == (200, 300)
    head, tail = case.slice(1, 4, after=_with(case, STEADY)).budgets
    assert (head.max, head.terms["gas"]["G"], tail.max, tail.terms["gas"]["G"]) == (
        80,
        (1, 0, 0),
        200,
        (0, 1, 1),
    )


def test_a_store_owes_its_last_level_only_at_the_end():
    case = CASE.replace(
        storage=[Storage("S", discharge_max=9, charge_max=9, level_max=50, cyclic=True, final_level=5)]
    )
    assert case.slice(0, 3).storage[0].final_level == 0
    (store,) = case.slice(3, after=_with(case, STEADY | {"level": np.array([[9, 8, 7, 8, 9, 10.0]])})).storage
    assert (store.cyclic, store.initial_level, store.final_level) == (False, 7, 10)


def test_a_result_with_shorter_periods_leaves_a_state_too():
    fine = _with(CASE.replace(period_hours=0.5), STEADY)
    (unit,) = CASE.slice(2, 4, after=fine).units
    assert (unit.initial_hours, unit.initial_output) == (5, 40)


@pytest.mark.parametrize(
    ("first", "end", "after", "message"),
    [
        (3, 3, None, "first < end <= 6"),
        (0, 7, None, "first < end <= 6"),
        (-1, 3, None, "first: must be a whole number"),
        (1, 3, "result", "after: must be a fastucp.Result"),
        (5, 6, _with(CASE.replace(period_hours=0.5), STEADY), "leaves no state"),
        (1, 3, _with(CASE.replace(units=[CASE.units[0].replace(name="H")]), STEADY), "has no unit 'G'"),
    ],
)
def test_bad_arguments(first, end, after, message):
    with pytest.raises(fastucp.InputError, match=message):
        CASE.slice(first, end, after=after)
