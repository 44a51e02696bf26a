import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fastucp
from fastucp.studies.workers import as_error, run_locally
from tests.studies.helpers import Fatal, die, small_cases

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def test_local_workers_give_the_schedules_of_solve_and_outlive_a_fatal_case():
    cases = small_cases(5)
    fatal, *results = fastucp.solve_many([Fatal.like(cases[0]), *cases], workers=2, seed=7)
    assert "its worker died" in str(fatal)
    for case, result in zip(cases, results, strict=True):
        assert np.array_equal(result.output, fastucp.solve(case, seed=7).output)


def test_a_worker_that_is_killed_once_loses_nothing(tmp_path):
    def square(number):
        if number == 3 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            die()
        return number**2

    assert sorted(run_locally(square, iter(range(12)), 2)) == [(n, n**2) for n in range(12)]
    assert (tmp_path / "killed").exists()


def test_an_unexpected_exception_becomes_an_error_that_keeps_its_cause():
    failure = ZeroDivisionError("oops")
    error = as_error(failure)
    assert isinstance(error, fastucp.Error)
    assert "ZeroDivisionError('oops')" in str(error)
    assert error.__cause__ is failure


BUSY_PARENT = """
import time
from fastucp.studies.workers import run_locally

def work(job):
    print("working", flush=True)
    time.sleep(100)

list(run_locally(work, iter([1]), 1))
"""


@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_busy_workers_end_with_their_parent(ending):
    # A shell's background jobs inherit an ignored Ctrl-C.
    script = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler){BUSY_PARENT}"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], cwd=Path(__file__).parents[2], **pipes) as parent:
        assert parent.stdout.readline() == b"working\n"
        parent.send_signal(getattr(signal, ending))
        # The pipe ends only when the worker, which shares it, has gone too.
        assert select.select([parent.stdout], [], [], 60)[0]
        assert parent.stdout.read() == b""
