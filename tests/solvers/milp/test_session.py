"""HiGHS's worker, in the places where a second Python behaves oddly or doesn't exist."""

import subprocess
import sys
import threading
from collections import deque

import numpy as np
import pytest

import fastucp
from fastucp.solvers.milp import proof
from fastucp.solvers.milp.formulation import Problem
from fastucp.solvers.milp.highs import FAILED, SOLVED, STOPPED, Run, Solver
from fastucp.solvers.milp.lazy_milp import LazyMilp
from fastucp.solvers.problem.data import problem_data

SMALL = problem_data(fastucp.generate(4, 4))


def relaxed_bound(own_process=True):
    with LazyMilp(SMALL, bool, own_process=own_process) as milp:
        report = milp.relax({})
    assert report.ending == SOLVED
    return report.bound


@pytest.fixture
def started(monkeypatch):
    """The processes that are started."""
    processes = []

    class Recorded(subprocess.Popen):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)
            processes.append(self)

    monkeypatch.setattr(subprocess, "Popen", Recorded)
    return processes


def test_whatever_python_prints_as_it_starts_is_passed_over(tmp_path, monkeypatch, started):
    chatter = "import os\nprint('buffered')\nos.write(1, b'\\x80\\x04a line\\n' * 9999 + b'no end')\n"
    (tmp_path / "sitecustomize.py").write_text(chatter + f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    expected = relaxed_bound(own_process=False)
    monkeypatch.setattr("fastucp.solvers.milp.session._OnThread", type("NoThread", (), {}))
    assert relaxed_bound() == pytest.approx(expected)
    assert len(started) == 1 and (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("name", "value"),
    [("frozen", True), *(("executable", path) for path in ("", None, "/opt/app", "/gone/python3"))],
)
def test_with_no_python_to_start_highs_runs_on_a_thread(monkeypatch, started, name, value):
    monkeypatch.setattr(sys, name, value, raising=False)
    assert relaxed_bound() == pytest.approx(relaxed_bound(own_process=False))
    assert not started


def test_a_python_that_cannot_start_the_worker_gives_way_to_a_thread(tmp_path, monkeypatch, started):
    (tmp_path / "sitecustomize.py").write_text("import os; os._exit(1)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert relaxed_bound() == pytest.approx(relaxed_bound(own_process=False))
    assert [process.returncode for process in started] == [1]


def test_a_worker_that_dies_ends_the_run(started):
    with LazyMilp(problem_data(fastucp.generate(60)), bool) as milp:
        for report in milp.run(Run()):  # noqa: B007
            started[0].kill()
    assert (report.ending, report.detail) == (FAILED, "its process died")


@pytest.mark.parametrize("own_process", [False, True])
def test_a_run_can_be_interrupted_and_the_next_one_is_not(own_process):
    with LazyMilp(problem_data(fastucp.generate(20, 12)), bool, own_process=own_process) as milp:
        for report in milp.run(Run(options={"mip_rel_gap": 0.0})):  # noqa: B007
            milp.interrupt()
        assert report.ending == STOPPED
        *_, last = milp.run(Run(options={"mip_rel_gap": 0.5}))
        assert last.ending == SOLVED
    assert not [thread for thread in threading.enumerate() if thread.name == "fastucp-highs"]


def test_a_hint_becomes_the_schedule_of_a_run():
    case = fastucp.load("kazarlis20")
    best = fastucp.solve(case).commitment
    reports = []
    solver = Solver(Problem.of(problem_data(case)), reports.append, bool, deque([best]))
    solver.run(
        Run(states_only=True, options={"mip_rel_gap": 0.5, "mip_heuristic_run_feasibility_jump": False})
    )
    assert (reports[-1].solution.commitment == best).all()


def test_work_goes_on_while_highs_is_silent_and_a_hint_crosses_the_pipe():
    with LazyMilp(SMALL, bool, own_process=True) as milp:
        rounds = []

        def meanwhile():
            rounds.append(milp.hint(np.ones((4, 4), np.int8)))
            return False

        *_, last = milp.run(Run(), meanwhile)
    assert rounds
    assert last.ending == SOLVED


def test_the_search_beside_the_proof_keeps_its_answer_true(monkeypatch):
    monkeypatch.setattr(proof, "_SECONDS_BEFORE_SEARCHING", 0.0)
    stages = []
    result = fastucp.solve(
        fastucp.load("kazarlis20"), "exact", time_limit=600, threads=2, progress=stages.append
    )
    names = [step.stage for step in stages]
    assert "search" in names[names.index("HiGHS") :]
    assert result.status == "optimal"
    assert result.lower_bound <= 1_123_297.43 <= result.total_cost + 0.01
