"""Equation numbers are those of Simon, Padhy and Anand."""

import numpy as np
import pytest

from fastucp import Case, Unit
from fastucp.kernels.states.ants import RULE, Ant, Graph, walk
from fastucp.kernels.states.paths import initial_memory
from fastucp.solvers.problem.data import problem_data
from fastucp.solvers.problem.packing import pack
from fastucp.solvers.states.scope import crews_of
from fastucp.solvers.states.state_graph import to_words
from tests import naive
from tests.kernels.states.naive_paths import every_state, step_cost
from tests.random_cases import scheduled_case


def graph_of(states, costs):
    """Every period has the same candidate states; `costs` is (periods, states)."""
    periods, count = np.shape(costs)
    edge_offsets = np.cumsum([0, count] + [count**2] * (periods - 1))
    words, cost = np.tile(to_words(np.transpose(states)), (periods, 1)), np.array(costs, float).ravel()
    return Graph(np.arange(periods + 1) * count, edge_offsets, words, cost)


class Walker:
    def __init__(self, case, states, costs, seed=0, alpha=1, beta=2, local_decay=0, q0=0):
        self.fleet, self.graph, self.count = pack(case), graph_of(states, costs), len(states)
        self.crews = crews_of(problem_data(case))
        self.rule = np.array([(alpha, beta, local_decay, q0)], RULE)[0]
        self.trails = np.zeros(self.graph.edge_offsets[-1])  # τ / τ0 − 1
        self.stream = np.array([seed], np.uint64)
        memory, bits = np.tile(initial_memory(self.fleet), (3, 1)), np.zeros_like(self.graph.states[:2])
        self.ant = Ant(memory, np.zeros(len(case.units)), bits, *np.zeros((2, self.count)))

    def walk(self):
        tour = np.full(len(self.fleet.periods), -1)
        return walk(
            self.fleet, self.crews, self.graph, self.rule, self.trails, self.ant, self.stream, tour
        ), tour

    def edges_from(self, tour):
        """The edges that lead on from a part of a tour."""
        first = self.graph.edge_offsets[len(tour)] + (tour[-1] * self.count if len(tour) else 0)
        return np.arange(first, first + self.count)


def random_walker(seed, **rule):
    case, _, _ = scheduled_case(seed)
    random, states = np.random.default_rng(seed), every_state(len(case.units))
    costs = random.uniform(500, 1500, (case.periods, len(states)))
    walker = Walker(case, states, costs, seed, **rule)
    walker.trails[:] = random.uniform(0, 2, len(walker.trails))
    return case, states, costs, walker


@pytest.mark.parametrize("seed", range(20))
def test_a_tour_keeps_the_rules_and_costs_what_is_said(seed):
    case, states, costs, walker = random_walker(seed)
    tours = {tuple(tour): cost for cost, tour in (walker.walk() for _ in range(200)) if cost < np.inf}
    assert tours
    for tour, cost in list(tours.items())[:10]:
        path = [states[k] for k in tour]
        steps = [step_cost(case, path[: t + 1]) + costs[t, k] for t, k in enumerate(tour)]
        assert cost == pytest.approx(sum(steps))


def leaves_a_way_on(case, path):
    """Whether the units that minimum times and status leave free could cover the periods locked by now."""
    fleet, t, history = pack(case), len(path) - 1, np.transpose(path)
    switched = np.diff(history, prepend=fleet.units["initially_on"][:, None]) != 0
    least = np.where(history[:, -1], fleet.units["min_up"], fleet.units["min_down"])
    free_from = (switched * (np.arange(t + 1) + least[:, None])).max(axis=1)
    for later in range(t + 1, min(max(free_from * switched[:, -1]), case.periods)):
        may_run = fleet.may_run[:, later] & ((later >= free_from) | (history[:, -1] == 1))
        may_rest = fleet.may_rest[:, later] & ((later >= free_from) | (history[:, -1] == 0))
        least_wind, most_wind = naive.renewable_range(case, later)
        short = (
            fleet.p_max[may_run, later].sum() + most_wind < case.demand[later] + case.reserve[later] - 1e-7
        )
        over = fleet.units["p_min"][~may_rest].sum() + least_wind > case.demand[later] + 1e-7
        if short or over or not (may_run | may_rest).all():
            return False
    return True


@pytest.mark.parametrize("seed", range(20))
def test_a_greedy_ant_takes_the_best_allowed_step_by_equation_6(seed):
    case, states, costs, walker = random_walker(seed, q0=1, beta=3)
    cost, tour = walker.walk()
    for t in range(case.periods):
        paths = [[*(states[k] for k in tour[:t]), state] for state in states]
        steps = [step_cost(case, path) if leaves_a_way_on(case, path) else np.inf for path in paths]
        appeal = (1 + walker.trails[walker.edges_from(tour[:t])]) / (costs[t] + steps) ** 3
        if not appeal.any():
            assert cost == np.inf
            break
        assert tour[t] == appeal.argmax()


@pytest.mark.parametrize(
    ("alpha", "beta", "q0"),
    [(2, 3, 0), (1, 2, 0.6)],
    ids=["equation 5", "equations 6 and 7"],
)
def test_ants_choose_in_proportion_to_appeal(alpha, beta, q0):
    units = [Unit("A", p_max=10, startup_cost=20), Unit("B", p_max=10, startup_cost=50)]
    rule = {"alpha": alpha, "beta": beta, "q0": q0}
    walker = Walker(Case(demand=[5], units=units), every_state(2), [[100] * 4], **rule)
    walker.trails[:] = [9, 0, 1, 0.5]
    switching = np.array([0, 20, 50, 70])
    visibility = 1 / (switching + 100)
    appeal = (1 + walker.trails) ** alpha * visibility**beta * [0, 1, 1, 1]  # all off can't meet demand
    expected = (1 - q0) * appeal / appeal.sum() + q0 * (appeal == appeal.max())
    choices = [walker.walk()[1][0] for _ in range(5000)]
    assert np.bincount(choices) / len(choices) == pytest.approx(expected, abs=0.02)


def test_walked_edges_decay_by_equation_10():
    *_, walker = random_walker(2, local_decay=0.25)
    tau0 = 0.01
    tau = tau0 * (1 + walker.trails)
    _, tour = walker.walk()
    walked = [walker.edges_from(tour[:t])[k] for t, k in enumerate(tour)]
    tau[walked] = 0.75 * tau[walked] + 0.25 * tau0
    assert tau0 * (1 + walker.trails) == pytest.approx(tau)


def test_units_past_the_first_word_are_priced_and_held():
    units = [Unit(f"U{i}", p_max=10, startup_cost=i, min_up=2) for i in range(70)]
    states = np.eye(70, dtype=int)[[63, 69]]
    cost, tour = Walker(
        Case(demand=[5] * 3, units=units), states, [[900, 1], [1, 900], [1, 900]], q0=1
    ).walk()
    assert (cost, tour.tolist()) == (69 + 1 + 900 + 63 + 1, [1, 1, 0])
