import subprocess
import sys
import threading
from collections import defaultdict

import numba
import pytest

import fastucp
from fastucp.kernels.jit import Compiling
from fastucp.solvers import compiling, warm_ups
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState

# In a fresh process, a kernel has a signature only once it has been called.
MISSED = """
import importlib, pkgutil, warnings
import fastucp, fastucp.solvers
from fastucp.kernels.compiler.dispatchers import KERNELS
from fastucp.solvers.compiling import compile_all

heard = []
compile_all(lambda done, total, label: heard.append(done / total))
assert heard == sorted(heard) and (heard[0], heard[-1]) == (0, 1)
names = (found.name for found in pkgutil.walk_packages(fastucp.solvers.__path__, "fastucp.solvers."))
used = {id(value) for name in names for value in vars(importlib.import_module(name)).values()}
before = {kernel: len(kernel.signatures) for kernel in KERNELS if id(kernel) in used}
assert len(before) > 30
warnings.simplefilter("ignore")
for case in ("simon10", "kazarlis40", "triangle"):
    fastucp.solve(fastucp.load(case))
fastucp.solve(fastucp.generate(900, 6, wind=0.3))
fastucp.solve(fastucp.generate(9, 12, 5, ramp_scale=0.35, stores=2))
fastucp.solve(fastucp.generate(25, 6).replace(reserve_shortfall_cost=5), "acs")
fastucp.solve(fastucp.generate(25, 6), "acs", preset="paper", iterations=1)
print(*(kernel.__name__ for kernel, count in before.items() if not 0 < count == len(kernel.signatures)))
"""


def test_compile_all_reaches_every_kernel_with_every_type_that_solves_use():
    assert subprocess.check_output([sys.executable, "-c", MISSED], text=True).split() == []


def pretend_to_compile():
    Compiling.note_cache_miss()
    Compiling.note_done()


def test_compile_all_says_when_it_cannot_keep_its_work(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setattr(warm_ups, "STEPS", {"one": pretend_to_compile})
    with pytest.raises(fastucp.Error, match="NUMBA_CACHE_DIR"):
        compiling.compile_all()


@pytest.fixture
def first_solve(monkeypatch):
    monkeypatch.setattr(compiling, "_once_a_process", defaultdict(threading.Lock))

    def run(threads, compiles=True, share="beside_prices"):
        state = SolveState(fastucp.generate(2), Settings(threads=threads))
        with compiling.compiling_on_two_cores(state, share):
            if compiles:
                pretend_to_compile()

    return run


@pytest.mark.parametrize(
    ("share", "kernels"),
    [
        ("beside_prices", ("solve_master", "clear_balances", "find_cuts")),
        ("beside_annealing", ("improve", "add_units", "add_stores")),
    ],
)
def test_a_first_solve_has_one_other_process_share_the_compiling(
    first_solve, monkeypatch, tmp_path, share, kernels
):
    loaded = tmp_path / "loaded"
    command = compiling.python_command("fastucp.solvers.warm_ups", share)
    command[2] += f"""
from fastucp.kernels.compiler.dispatchers import KERNELS
open({str(loaded)!r}, "a").write(" ".join(kernel.__name__ for kernel in KERNELS if kernel.signatures) + " ")
"""
    monkeypatch.setattr(compiling, "python_command", lambda module, function: command)
    first_solve(2, compiles=False)
    first_solve(1)
    assert not loaded.exists()
    first_solve(2, share=share)
    first_solve(2, share=share)
    names = loaded.read_text().split()
    assert [names.count(name) for name in kernels] == [1] * len(kernels)
    assert "best_schedules" not in names


@pytest.mark.parametrize(("name", "value"), [("frozen", True), ("executable", ""), ("executable", None)])
def test_no_process_is_started_where_there_is_no_python(first_solve, monkeypatch, name, value):
    started = []
    monkeypatch.setattr(sys, name, value, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda *arguments, **keywords: started.append(arguments))
    first_solve(2)
    assert started == []
