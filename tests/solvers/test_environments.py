"""`solve` from several threads, after a fork, and in a program that uses HiGHS itself."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import fastucp


def cost_of(task):
    name, method, seed = task
    return fastucp.solve(fastucp.load(name), method, seed, threads=2).total_cost


TASKS = [("kazarlis60", "auto", 0), ("kazarlis60", "auto", 1), ("simon10", "acs", 0), ("simon10", "dp", 0)]
TASKS += [("simon10", "exact", 0)]


def test_solves_on_several_threads_match_solves_in_turn():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(cost_of, TASKS * 2)) == [cost_of(task) for task in TASKS] * 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_solves_after_its_parent_has():
    tiny = fastucp.generate(4, 6)
    expected = [cost_of(task) for task in TASKS], fastucp.solve(tiny, "exact", gap=0).total_cost
    with multiprocessing.get_context("fork").Pool(1) as pool:
        costs = pool.map_async(cost_of, TASKS).get(120)
        result = pool.apply_async(fastucp.solve, (tiny, "exact"), {"gap": 0}).get(120)
    assert (costs, result.total_cost) == expected


def test_highs_already_started_with_another_thread_count():
    program = """
import fastucp, highspy
highs = highspy.Highs()
highs.silent()
highs.setOptionValue("threads", 3)
highs.minimize(highs.addIntegral(lb=0.5))
print(fastucp.solve(fastucp.generate(5, 8), "exact", gap=1e-7).status)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout == "optimal\n"
