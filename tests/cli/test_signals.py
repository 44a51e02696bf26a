import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import fastucp
from fastucp.cli import signals, solve
from fastucp.cli.signals import stop_requests
from tests.studies.helpers import summary

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture(autouse=True)
def listening():
    """A background job inherits signals that are ignored."""
    names = ("SIGINT", "SIGTERM", "SIGHUP")
    before = {name: signal.signal(getattr(signal, name), signal.default_int_handler) for name in names}
    yield
    for name, handler in before.items():
        signal.signal(getattr(signal, name), handler)


def signal_at_first_schedule(monkeypatch, number):
    class Signalling(solve.ProgressPrinter):
        def __call__(self, progress):
            if progress.cost is not None:
                signal.raise_signal(number)

    monkeypatch.setattr(solve, "ProgressPrinter", Signalling)


@pytest.mark.parametrize(("name", "expected"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGHUP", 129)])
def test_a_stop_signal_keeps_the_best_schedule(command, monkeypatch, name, expected):
    signal_at_first_schedule(monkeypatch, getattr(signal, name))
    status, out, messages = command("solve kazarlis20 --gap 0 -o plan.json")
    assert status == expected and "Total cost" in out and "interrupted" in messages
    assert fastucp.check(fastucp.load("kazarlis20"), "plan.json") == []
    assert signal.getsignal(getattr(signal, name)) is signal.default_int_handler


def test_under_nohup_a_hang_up_changes_nothing(command, monkeypatch):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal_at_first_schedule(monkeypatch, signal.SIGHUP)
    assert command("solve simon10")[0] == 0


def test_signals_wait_until_the_solution_is_saved(command, monkeypatch):
    save = solve.save_solution

    def disturbed(*arguments):
        for number in (signal.SIGTERM, signal.SIGTERM, signal.SIGHUP):
            signal.raise_signal(number)
        save(*arguments)

    monkeypatch.setattr(solve, "save_solution", disturbed)
    assert command("solve simon10 -o plan.json")[0] == 143
    assert fastucp.check(fastucp.load("simon10"), "plan.json") == []


def test_a_second_ctrl_c_does_not_wait(monkeypatch):
    reached = []
    with stop_requests.heard(), pytest.raises(KeyboardInterrupt), stop_requests.held():
        signal.raise_signal(signal.SIGINT)
        reached.append("first")
        monkeypatch.setattr(signals, "_SECONDS_OF_ECHO", -1)
        signal.raise_signal(signal.SIGINT)
        reached.append("second")
    assert reached == ["first"]


def test_a_signal_that_lands_in_a_finaliser_is_not_lost():
    class Swallowing:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    with stop_requests.heard(), pytest.raises(KeyboardInterrupt):
        Swallowing()
        for _ in range(3000):
            time.sleep(0.01)


@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP"])
def test_a_signal_while_batch_workers_start_prints_no_traceback(tmp_path, name):
    # Each worker signals the batch's own process group, as a terminal would, while its Python starts.
    (tmp_path / "sitecustomize.py").write_text(
        f"import os, signal, sys\nif 'popen_loky' in str(sys.orig_argv):\n    os.killpg(0, signal.{name})\n"
    )
    path = os.pathsep.join([str(tmp_path), str(Path(fastucp.__file__).parents[1])])
    done = subprocess.run(
        [sys.executable, "-m", "fastucp", "batch", "simon10", "kazarlis10", "-o", tmp_path, "--workers=2"],
        env=os.environ | {"PYTHONPATH": path},
        start_new_session=True,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 128 + getattr(signal, name)
    assert all(line.startswith("fastucp: ") for line in done.stderr.splitlines()), done.stderr
    assert [row["status"] for row in summary(tmp_path)] == ["not run"] * 2
