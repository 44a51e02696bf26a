"""One unit's best schedule at given prices. This covers the recursions and `value_curves` too."""

import math
from collections import defaultdict

import numpy as np
import pytest

from fastucp import Case, Unit
from fastucp.kernels.lagrangian.unit_schedules import best_schedules, forbid_dear_states
from fastucp.solvers.lagrangian.coupling import copies_of, coupling_of
from fastucp.solvers.lagrangian.subproblems import blank_answers, unit_scratch
from fastucp.solvers.problem.data import problem_data
from fastucp.solvers.problem.packing import pack
from tests import naive
from tests.random_cases import random_unit


def priced_unit(seed, periods):
    """A case of one unit, most often with tight ramps, and prices of energy and of reach."""
    random = np.random.default_rng(seed)
    step = float(random.choice([1, 0.5, 2]))
    unit = random_unit(random, "G", periods, step)
    if seed % 4:
        up, down = random.integers(0, 15, 2) / step
        unit = unit.replace(ramp_up=up, ramp_down=down)
    rule = str(random.choice(["capacity", "ramp_limited"]))
    case = Case(demand=np.zeros(periods), units=[unit], period_hours=step, reserve_rule=rule)
    energy = random.normal(25, 15, periods) + 20 * np.sin(np.arange(periods) / 2 + seed)
    return case, energy * step, random.uniform(0, 8, periods) * (random.random(periods) < 0.5) * step


def solved(case, energy, available, shrink=lambda scratch: scratch):
    """Prices of energy and of available power, as the multipliers of balance and reserve."""
    data = problem_data(case)
    scratch, answer = shrink(unit_scratch(data)), blank_answers(data)
    multipliers = np.concatenate([energy + available, available])
    problem = data.fleet, data.extras, data.awards, copies_of(data), coupling_of(data.rows, data.resources)
    best_schedules(*problem, multipliers, 0, 1, scratch, answer.commitment, answer.output, answer.net_costs)
    return scratch, answer.commitment, answer.output, answer.net_costs


def respond(*arguments):
    return [part[0] for part in solved(*arguments)[1:]]


def whole_megawatt_optimum(case, energy, available, barred=None):
    """The least net cost with outputs in whole MW, never in the (period, state) `barred`.

    Every limit is a whole number, so for a linear cost that is the true optimum.
    """
    (unit,), step, ramp_limited = case.units, case.period_hours, case.reserve_rule == "ramp_limited"
    up, down = naive.limit(unit.ramp_up) * step, naive.limit(unit.ramp_down) * step
    mw = np.arange(unit.p_min, max(unit.capacity, unit.p_min) + 1)
    running = np.array([naive.hourly_cost(unit, p) * step for p in mw])
    rise = mw - mw[:, None]
    ramping = np.where((rise <= up) & (-rise <= down), 0, np.inf)
    held = math.inf if unit.initial_hours is None else abs(unit.initial_hours)
    # By hours held: the cost of a rest, and of a run that goes on, at each last output.
    rests, runs = ({}, {held: None}) if unit.initially_on else ({held: 0.0}, {})
    stopping = np.inf  # the cost with a stop just before this period
    if unit.initially_on:
        stopping = naive.switching_cost(case, unit.replace(status=None), [0])
    for t in range(case.periods):
        top, status = naive.at(unit.p_max, t), naive.at(unit.status, t)
        # Each way into the period: (hours held after it, cost by [last output, output], most reach).
        ways = [
            (step, cost + naive.start_cost(unit, hours), naive.limit(unit.startup_limit))
            for hours, cost in rests.items()
            if hours >= unit.min_down
        ]
        for hours, cost in runs.items():
            if t:
                ways.append((hours + step, cost[:, None] + ramping, mw[:, None] + up))
            elif (before := unit.initial_output) is not None:
                ways.append((hours + step, np.where(mw >= before - down, 0, np.inf), before + up))
            else:
                ways.append((hours + step, 0.0, np.inf))
        rests = {hours + step: cost for hours, cost in rests.items()} | {step: stopping}
        if status == 1 or barred == (t, 0):
            rests = {}
        runs, stopping = defaultdict(lambda: np.inf), np.inf
        for hours, cost, most in ways if status != 0 and barred != (t, 1) else ():
            for cap, stops in ((top, False), (min(top, naive.limit(unit.shutdown_limit)), True)):
                high = np.minimum(cap, most)
                net = cost + running - energy[t] * mw - available[t] * (high if ramp_limited else top)
                net = np.atleast_2d(np.where(mw <= high, net, np.inf)).min(axis=0)
                if not stops:
                    served = min(hours, unit.min_up)
                    runs[served] = np.minimum(runs[served], net)
                elif hours >= unit.min_up:
                    stopping = min(stopping, unit.shutdown_cost + min(net + unit.shutdown_cost_per_mw * mw))
    return min([np.inf, *rests.values(), *map(np.min, runs.values())])


@pytest.mark.parametrize("seed", range(200))
def test_the_schedule_is_feasible_costs_what_is_said_and_no_grid_schedule_beats_it(seed):
    case, energy, available = priced_unit(seed, periods=20)
    states, outputs, net_cost = respond(case, energy, available)
    assert net_cost <= whole_megawatt_optimum(case, energy, available) + 1e-6
    if net_cost < np.inf:
        schedule = (case, case.units[0], states, outputs)
        assert naive.keeps_limits(*schedule)
        earned = energy @ outputs + available @ naive.reaches(*schedule)
        assert net_cost == pytest.approx(naive.unit_cost(*schedule) - earned)


def test_a_cheaper_run_that_still_owes_time_does_not_replace_one_that_may_stop():
    unit = Unit("G", p_min=10, p_max=30, cost_linear=20, ramp_up=10, ramp_down=10, min_up=6)
    case, available = Case(demand=np.zeros(24), units=[unit]), np.zeros(24)
    for seed in range(40):
        energy = np.random.default_rng(seed).normal(10, 30, 24)
        assert respond(case, energy, available)[2] == pytest.approx(
            whole_megawatt_optimum(case, energy, available)
        )


@pytest.mark.parametrize("seed", range(12))
def test_the_net_cost_is_the_least_of_a_linear_program_for_every_schedule(seed):
    case, energy, available = priced_unit(seed, periods=4)
    best, (unit,) = np.inf, case.units
    for states in naive.unit_schedules(case, unit)[::-1]:
        best = min(best, naive.priced_cost(case, unit, states, energy, available, best))
    assert respond(case, energy, available)[2] == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize(
    "shrink",
    [
        lambda scratch: scratch._replace(runs=scratch.runs[:1]),
        lambda scratch: scratch._replace(curves=scratch.curves[:, :, :33].copy()),
    ],
    ids=["runs", "curves"],
)
def test_outgrowing_the_scratch_still_gives_a_bound(shrink):
    problems = [priced_unit(seed, periods=20) for seed in range(40)]
    exact, cramped = np.transpose([(respond(*each)[2], respond(*each, shrink)[2]) for each in problems])
    assert (cramped <= exact + 1e-6).all()
    assert (cramped < exact - 1).any()


@pytest.mark.parametrize("seed", range(20))
def test_exactly_the_dear_states_are_forbidden(seed):
    case, energy, available = priced_unit(seed, periods=7)
    case = case.with_unit("G", cost_points=None, cost_quadratic=0, cost_linear=22)
    # Without these the unit can always stay off or stop, so it has a schedule.
    case = case.with_unit("G", status=None, initial_output=None, initial_hours=[None, 99][seed % 2])
    fleet, allowance = pack(case), 400.0
    ceiling = whole_megawatt_optimum(case, energy, available) + allowance
    data = problem_data(case)
    forbid_dear_states(fleet, data.extras, data.awards, 0, 1, allowance, *solved(case, energy, available)[:3])
    for state, allowed in enumerate((fleet.may_rest[0], fleet.may_run[0])):
        costs = [whole_megawatt_optimum(case, energy, available, (t, 1 - state)) for t in range(case.periods)]
        assert allowed.tolist() == [cost <= ceiling for cost in costs]
