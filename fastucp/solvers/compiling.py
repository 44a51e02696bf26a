"""Compiling the search on a second core, while a first solve compiles the prices.

Numba compiles one function at a time in a process, so this takes another process, which hands its work
over through the disk cache. So a later case finds it there even if the first needed no search.
"""

import contextlib
import subprocess
import sys
import threading
from collections.abc import Iterator

import numpy as np

from fastucp.kernels.jit import Compiling
from fastucp.model.case import Case
from fastucp.model.unit import Unit
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.annealer import Climber
from fastucp.solvers.search.neighbourhoods import Terrain
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState

_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from fastucp.solvers.compiling import main; main()"
_once_a_process = threading.Lock()


@contextlib.contextmanager
def compiling_search_aside(state: SolveState) -> Iterator[None]:
    """If the body has to compile, start the other process, and wait for it afterwards."""
    helpers: list[subprocess.Popen[bytes]] = []
    owner = threading.get_ident()

    def start() -> None:
        if state.threads > 1 and threading.get_ident() == owner and _once_a_process.acquire(blocking=False):
            command, nowhere = [sys.executable, "-c", _PROGRAM, *sys.path], subprocess.DEVNULL
            # If it fails, the search is compiled here when it is needed.
            with contextlib.suppress(OSError):
                helpers.append(subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere))

    with Compiling.telling(start):
        try:
            yield
            for helper in helpers:
                with Compiling.elsewhere():
                    helper.wait()
        finally:
            for helper in helpers:
                helper.kill()
                helper.wait()


def main() -> None:
    state = SolveState(Case(demand=[1], units=[Unit("any", p_max=2, cost_linear=1)]), Settings(threads=1))
    dual = LagrangianDual(state)
    dual.bound = 0.0
    climber = Climber(state, Terrain(state.fleet, dual), 0)
    climber.begin(state.dispatch(np.ones((1, 1), np.int8)))
    climber.advance(1.0)
