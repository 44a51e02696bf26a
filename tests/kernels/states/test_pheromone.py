"""The updates after each round of ants. Equation numbers are those of Simon, Padhy and Anand."""

import itertools

import numpy as np
import pytest

from fastucp import Case, Unit
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states import table_ants
from fastucp.solvers.states.acs_options import Colony
from fastucp.solvers.states.nest import Nest
from fastucp.solvers.states.state_graph import build_graph, from_table

UNITS = [Unit(f"U{i}", p_max=60, cost_linear=10 + i, cost_fixed=90, startup_cost=40 * i) for i in range(3)]
CASE = Case(demand=[50, 100, 40, 55], units=UNITS)
RHO, TAU0 = 0.2, 1e-4


@pytest.mark.parametrize("rule", ["acs", "as"])
def test_trails_follow_the_tours(rule, monkeypatch):
    """The colony system follows (8) to (10). The ant system evaporates all trails, and every ant lays one."""
    tours, walk = [], table_ants.walk

    def recorded_walk(*arguments):
        cost = walk(*arguments)
        tours.append((cost, list(enumerate(itertools.pairwise([0, *arguments[-1]])))))
        return cost

    monkeypatch.setattr(table_ants, "walk", recorded_walk)
    run = SolveState(CASE, Settings(threads=1))
    graph = build_graph(from_table(run, 8))
    colony = Colony(ants=4, iterations=5, rule=rule, rho=RHO, tau0=TAU0, q0=0.3, visibility="cost")
    ants = table_ants.TableAnts(run, graph, colony)
    nest = Nest(run, ants, colony)
    sizes = [1, *np.diff(graph.offsets)]
    tau = [np.full(shape, TAU0) for shape in itertools.pairwise(sizes)]

    def blend(edges, target):
        for t, edge in edges:
            tau[t][edge] = (1 - RHO) * tau[t][edge] + RHO * target

    for _ in range(colony.iterations):
        nest.iterate()
        if rule == "acs":
            for _, edges in tours[-4:]:
                blend(edges, TAU0)
            best_cost, best_edges = min(tours, key=lambda tour: tour[0])
            blend(best_edges, 1 / best_cost)
        else:
            tau = [(1 - RHO) * table for table in tau]
            for cost, edges in tours[-4:]:
                for t, edge in edges:
                    tau[t][edge] += 1 / cost
        expected = np.concatenate(tau, axis=None)
        assert TAU0 * (1 + ants.trails[: len(expected)]) == pytest.approx(expected)
    assert len({cost for cost, _ in tours}) > 5
