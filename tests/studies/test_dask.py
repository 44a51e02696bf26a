import os
import socket
import subprocess
import sys

import numpy as np
import pytest

import fastucp
from fastucp.cli.main import main
from fastucp.studies import dask_cluster
from tests.studies.helpers import Fatal, small_cases, summary

distributed = pytest.importorskip("distributed")
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler, and two worker processes that are started again if they die."""
    # On a busy machine a restart can outlast the cluster's patience with a lost worker.
    patient = pytest.importorskip("dask").config.set({"distributed.deploy.lost-worker-timeout": "10m"})
    with (
        patient,
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            local_directory=tmp_path_factory.mktemp("dask"),
            scheduler_kwargs={"allowed_failures": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **LOOPBACK,
        ) as cluster,
    ):
        yield cluster


def test_the_command_solves_on_a_cluster(cluster, tmp_path, capsys):
    cases = small_cases(4)
    cases.append(cases[0].replace(name="too-much", demand=9 * cases[0].demand))
    paths = [str(tmp_path / f"{case.name}.json") for case in cases]
    for case, path in zip(cases, paths, strict=True):
        case.save(path)
    assert main(["batch", *paths, "-o", str(tmp_path / "out"), "--scheduler", cluster.scheduler_address]) == 3
    *rows, failed = summary(tmp_path / "out")
    assert "demand is over capacity" in failed["error"]
    for case, row in zip(cases[:4], rows, strict=True):
        result = fastucp.load_result(case, tmp_path / "out" / row["file"])
        assert np.array_equal(result.output, fastucp.solve(case).output)
    assert cluster.scheduler.n_tasks >= len(cases)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_dead_worker_costs_only_the_case_that_killed_it(cluster):
    cases = small_cases(6)
    with distributed.Client(cluster) as client:
        fatal, *results = fastucp.solve_many([Fatal.like(cases[0]), *cases], executor=client.get_executor())
    assert "its worker died" in str(fatal)
    assert [fastucp.check(case, result) for case, result in zip(cases, results, strict=True)] == [[]] * 6


def test_a_scheduler_that_is_not_there_is_bad_input(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(dask_cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert main(["batch", "simon10", "-o", str(tmp_path), "--scheduler", address]) == 2
    assert f"--scheduler {address}: can't connect" in capsys.readouterr().err


# A cluster on loopback whose one worker, a thread of the same process, never ends a task.
DOOMED_CLUSTER = """
import os, sys, time, distributed

class Doom(distributed.WorkerPlugin):
    def setup(self, worker):
        self.worker = worker

    def transition(self, key, start, finish, **_):
        if finish == "executing":
            if sys.argv[1] == "scheduler":
                os._exit(1)
            self.worker.loop.add_callback(self.worker.close, executor_wait=False)

cluster = distributed.LocalCluster(
    n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1", plugins=[Doom()],
    dashboard_address=None, scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
)
print(cluster.scheduler_address, flush=True)
time.sleep(300)
"""
IMPATIENT_BATCH = """
import sys
from fastucp.cli.main import main
from fastucp.studies import dask_cluster

dask_cluster._CONNECT_SECONDS = 3
dask_cluster._SECONDS_WITHOUT_WORKERS = dask_cluster._SECONDS_BETWEEN_LOOKS = 0.1
sys.exit(main())
"""


@pytest.mark.parametrize(
    ("victim", "phrase"), [("worker", "lost its last worker"), ("scheduler", "scheduler")]
)
def test_a_cluster_that_dies_fails_the_cases_in_plain_words(tmp_path, victim, phrase):
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, "-c", DOOMED_CLUSTER, victim], **quiet) as doomed:
        try:
            address = doomed.stdout.readline().strip()
            assert address.startswith("tcp://127.0.0.1:")
            words = ["batch", "simon10", "kazarlis10", "-o", tmp_path, "--scheduler", address]
            line = [sys.executable, "-c", IMPATIENT_BATCH, *words]
            done = subprocess.run(line, capture_output=True, text=True, timeout=120)
        finally:
            doomed.kill()
    assert done.returncode == 4, done.stderr
    assert all(line.startswith("fastucp: ") for line in done.stderr.splitlines()), done.stderr
    assert [phrase in row["error"] for row in summary(tmp_path)] == [True, True]
