"""Compiling kernels before a solve needs them: all of them on request, or some on a second core.

Numba compiles one function at a time in a process, so a second core takes another process, which hands its
work over through the disk cache.
"""

import contextlib
import subprocess
import threading
import warnings
from collections.abc import Callable, Iterator

from fastucp.errors import Error
from fastucp.kernels.jit import Compiling
from fastucp.solvers.interpreter import python_command
from fastucp.solvers.solve_state import SolveState

_once_a_process = {share: threading.Lock() for share in ("beside_prices", "beside_annealing")}


def compile_all(progress: Callable[[int, int, str], None] = lambda done, total, label: None) -> None:
    """Build every kernel. `progress` hears the steps done, their total, and what is compiled next."""
    from fastucp.solvers.warm_ups import STEPS, can_save_kernels

    before = Compiling.seconds()
    for done, (label, step) in enumerate(STEPS.items()):
        progress(done, len(STEPS), label)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # notices about the tiny cases
            step()
        if Compiling.seconds() > before and not can_save_kernels():
            raise Error(
                "no folder can be written to keep the kernels in; set NUMBA_CACHE_DIR to one that can"
            )
    progress(len(STEPS), len(STEPS), "done")


@contextlib.contextmanager
def compiling_on_two_cores(state: SolveState, share: str = "beside_prices") -> Iterator[None]:
    """If the body has to compile, have another process run that function of `warm_ups`, and wait for it."""
    helpers: list[subprocess.Popen[bytes]] = []
    owner = threading.get_ident()

    def start() -> None:
        command, nowhere = python_command("fastucp.solvers.warm_ups", share), subprocess.DEVNULL
        wanted = state.threads > 1 and threading.get_ident() == owner
        if command and wanted and _once_a_process[share].acquire(blocking=False):
            # If it fails, each kernel is compiled here when it is needed.
            with contextlib.suppress(OSError):
                helpers.append(subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere))

    with Compiling.telling(start):
        try:
            yield
            if helpers and not state.should_stop():
                with Compiling.elsewhere():
                    helpers[0].wait()
        finally:
            for helper in helpers:
                helper.kill()
                helper.wait()
