"""What every solve does, whatever its method."""

from importlib import import_module

from fastucp.arrays import Commitment
from fastucp.errors import Interrupted, notify
from fastucp.model.case import Case
from fastucp.model.limits import require_memory
from fastucp.model.result import Result
from fastucp.solvers.infeasibility import require_plausible
from fastucp.solvers.run import Run
from fastucp.solvers.settings import Settings

_BYTES_PER_UNIT_PERIOD = 600


def solve_whole(case: Case, settings: Settings, warm_start: Commitment | None = None) -> Result:
    method = import_module(f"fastucp.solvers.{settings.method}")
    require_memory(
        _BYTES_PER_UNIT_PERIOD * len(case.units) * case.periods,
        f"solving {len(case.units):,} units over {case.periods:,} periods at once",
        "roll through it with --window",
    )
    run = Run(case, settings)
    require_plausible(case, run.fleet)
    try:
        with run.active():
            if warm_start is not None:
                run.report("warm start")
                run.offer(warm_start)
                if run.best is None and not run.out_of_time():
                    notify("the warm start is not feasible for this case, so the solve starts cold")
            method.solve(run)
        return run.result()
    except KeyboardInterrupt:
        raise Interrupted(run.result() if run.best else None) from None
