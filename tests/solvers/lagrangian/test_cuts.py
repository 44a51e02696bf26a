"""No cut removes a feasible schedule, and no bound passes the optimum, against every commitment."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import fastucp
from fastucp.kernels.dispatch.unit_totals import total_units
from fastucp.kernels.rows import AWARD, CHARGE, CUT_ROW, LEVEL, ON, OUTPUT, RESERVE, SLACK, START, STOP
from fastucp.solvers.dispatch.answer import starts_and_stops
from fastucp.solvers.lagrangian import cuts
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.lazy_rows import raise_bound
from fastucp.solvers.lagrangian.parameters import CUTS
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from tests import naive
from tests.random_cases import random_case, random_network_case, random_one_bus_case


def every_schedule(state):
    """Each commitment that can be dispatched."""
    case = state.case
    states = list(itertools.product((0, 1), repeat=case.periods))
    rows = [[row for row in states if naive_allows(case, unit, row)] for unit in case.units]
    found = (state.offer(np.array(commitment, np.int8)) for commitment in itertools.product(*rows))
    return [each for each in found if each.cost < math.inf]


def naive_allows(case, unit, states):
    return (
        naive.switching_cost(
            case, unit.replace(p_min=0, cost_points=None, cost_linear=0, cost_fixed=0), states
        )
        < math.inf
    )


def lacking(rows, data, schedule):
    """Each row's need less its activity, in which a slack is what its rows lack in the schedule."""
    done = np.zeros((data.resources, data.quantities + AWARD, data.periods))
    units, stores = slice(data.first_store), slice(data.first_store, data.first_offer)
    found, providers = schedule.resources, data.awards.providers
    done[:, OUTPUT], done[units, ON] = found.output, schedule.commitment
    done[units, START], done[units, STOP] = starts_and_stops(data.fleet, schedule.commitment)
    done[stores, CHARGE], done[stores, LEVEL] = found.charge, found.level
    reserve = np.empty(schedule.output.shape)
    total_units(
        data.fleet, data.extras, data.awards, schedule.commitment, schedule.output, found.awards, reserve
    )
    done[units, RESERVE] = reserve
    for provider, awards in zip(providers, found.awards, strict=False):
        done[provider["unit"], AWARD + provider["product"]] = awards
    row, terms = rows.entries()
    period, is_slack = rows.table["period"][row] + terms["offset"], terms["quantity"] == SLACK
    given = done[terms["resource"] * ~is_slack, terms["quantity"], period] * ~is_slack
    missing = rows.table["need"] - np.bincount(row, terms["coefficient"] * given, len(rows.table))
    owners = rows.slack_owners()
    for k in np.flatnonzero(is_slack):
        sharing = (owners == terms["resource"][k]) & (rows.table["period"] == period[k])
        missing[row[k]] -= terms["coefficient"][k] * missing[sharing].max(initial=0)
    return missing


@pytest.mark.parametrize(
    ("draw", "seeds", "least_cuts"),
    [
        (lambda seed: random_case(seed, 3, 3), 60, 40),
        (lambda seed: random_case(seed, 3, 2).replace(shed_cost=60, reserve_shortfall_cost=15), 20, 12),
        (lambda seed: random_one_bus_case(seed, 3, 2), 40, 12),
        (lambda seed: random_network_case(seed, 3, 2), 30, 8),
    ],
    ids=["fleet", "soft fleet", "one bus", "network"],
)
def test_every_schedule_keeps_every_cut_and_costs_the_bound(draw, seeds, least_cuts, monkeypatch):
    made, separate = [], cuts.Separator.cuts
    monkeypatch.setattr(
        cuts.Separator, "cuts", lambda *arguments: made.append(separate(*arguments)) or made[-1]
    )
    compared = tightened = 0
    for seed in range(seeds):
        state = SolveState(draw(seed), Settings(gap=0, threads=1))
        if not (schedules := every_schedule(state)):
            continue
        made.clear()
        dual = LagrangianDual(state)
        raise_bound(state, dual)
        tight = cuts.tighten_bound(state, dual, replace(CUTS, most_rounds=6))
        assert state.bound <= state.cost + 1e-6 * abs(state.cost) + 1e-6, seed
        tightened += tight.bound > dual.bound + 1e-3 * abs(dual.bound)
        rows = tight.rows.joined(*made)
        is_cut = rows.table["kind"] == CUT_ROW
        compared += int(is_cut.sum())
        for schedule in schedules:
            assert lacking(rows, state.data, schedule)[is_cut].max(initial=0) < 1e-6, seed
    assert compared >= least_cuts
    assert tightened >= least_cuts / 4


def test_cuts_prove_the_ten_unit_benchmark_and_leave_its_prices_as_the_dispatch_gives_them():
    case = fastucp.load("kazarlis10")
    result = fastucp.solve(case)
    assert (result.status, round(result.total_cost)) == ("optimal", 563_938)
    assert result.prices == pytest.approx(fastucp.dispatch(case, result).prices)
