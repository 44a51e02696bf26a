import signal
import subprocess
import sys

import pytest

import fastucp


@pytest.fixture
def hard_case(tmp_path):
    """Quick to schedule, and far too slow to prove optimal, so that HiGHS is still at work when stopped."""
    path = tmp_path / "hard.json"
    fastucp.generate(100, min_output=0.9).save(path)
    return path


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_during_highs_still_writes_the_best_schedule(tmp_path, hard_case):
    plan = tmp_path / "plan.json"
    line = [sys.executable, "-m", "fastucp", "solve", hard_case, "--method=exact", "--gap=0", "-o", plan]

    def listen():  # a shell's background job inherits "ignore"
        signal.signal(signal.SIGINT, signal.default_int_handler)

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, preexec_fn=listen, **pipes) as process:
        next(message for message in process.stderr if "HiGHS" in message)
        process.send_signal(signal.SIGINT)
        # HiGHS's process shares the pipes, so they close only once it is gone too.
        out, messages = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "Total cost" in out and "Traceback" not in messages
    assert fastucp.check(fastucp.load(hard_case), plan) == []


def test_a_time_limit_stops_highs_and_keeps_the_schedule(command, hard_case):
    fastucp.solve(fastucp.load(hard_case))
    status, out, _ = command(f"solve {hard_case.name} --method exact --gap 0 --time-limit 2")
    assert status == 0 and "feasible, by exact" in out
