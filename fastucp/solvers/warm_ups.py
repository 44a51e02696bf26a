"""Tiny solves that between them call every kernel, to have it compiled."""

import contextlib
import inspect
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fastucp.kernels import jit
from fastucp.kernels.compiler.cache import folders
from fastucp.model.case import Case
from fastucp.solvers.driver import solve_whole
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.separation import Separator
from fastucp.solvers.lagrangian.subproblems import blank_answers, unit_scratch
from fastucp.solvers.search.annealer import Annealer
from fastucp.solvers.search.beam import offer_beam
from fastucp.solvers.search.guidance import Guidance
from fastucp.solvers.search.parameters import ANNEALING
from fastucp.solvers.search.walker import offer_long_walk
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from fastucp.studies.synthetic import generate


def _state(case: Case) -> SolveState:
    return SolveState(case, Settings(threads=1))


def _solve(case: Case, method: str = "auto", gap: float = 0.0, **options: Any) -> None:
    solve_whole(case, Settings(method=method, threads=1, gap=gap, options=options))


def _priced() -> tuple[SolveState, LagrangianDual]:
    state = _state(generate(4, 4))
    dual = LagrangianDual(state)
    dual.improve(2)
    return state, dual


def _dispatch_and_cuts() -> None:
    """These need no subproblem: the master's only columns are of units that stay off."""
    state = _state(generate(4, 4))
    data, master = state.data, LagrangianDual(state).master
    rows = np.arange(len(data.rows.table))
    master.add(np.zeros(len(rows)), blank_answers(data), 0, data.first_store, unit_scratch(data))
    master.solve(state.stream(0), 1.0, 1.0, 1, 1)
    state.dispatch(np.ones(state.fleet.p_max.shape, np.int8))
    master.change_rows(rows, Separator(state).cuts(master), 1.0)


def _beam_and_fixing() -> None:
    state, dual = _priced()
    offer_beam(state, dual)
    dual.reduced_cost_fixing(2 * dual.bound)


def _annealing() -> None:
    state = _state(generate(4, 4, ramp_scale=0.2))
    dual = LagrangianDual(state)
    dual.bound = 0.0
    annealer = Annealer(state, Guidance(state, dual), 0, ANNEALING)
    annealer.begin(np.ones(state.fleet.p_max.shape, np.int8), None)
    annealer.advance()


def _walk() -> None:
    offer_long_walk(*_priced())


def _ramps() -> None:
    case = generate(100, 24, ramp_scale=0.2, reserve_rule="ramp_limited")
    _solve(case, gap=0.05)


def _stores_and_lines() -> None:
    _solve(generate(12, 8, stores=1, buses=4, contingencies=True))


def _fleet_states() -> None:
    case = generate(4, 4)
    _solve(case, "dp")
    _solve(case, "acs", local_search=False, iterations=1)
    for each in (case, case.replace(shed_cost=1000)):
        _solve(each, "acs", preset="paper", iterations=1, local_search=True)


STEPS: dict[str, Callable[[], object]] = {
    "prices": _priced,
    "dispatch and cuts": _dispatch_and_cuts,
    "beam and fixing": _beam_and_fixing,
    "annealing": _annealing,
    "walk": _walk,
    "dispatch under ramps": _ramps,
    "stores and lines": _stores_and_lines,
    "acs and dp": _fleet_states,
}


def can_save_kernels() -> bool:
    for folder in folders(Path(inspect.getfile(jit))):
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return True
    return False


def beside_prices() -> None:
    """The second process of a first solve, which meanwhile compiles the units' subproblems and the beam."""
    _dispatch_and_cuts()


def beside_annealing() -> None:
    """The second process while the first compiles the annealing: the dispatch that ends its first round."""
    state = _state(generate(12, 8, ramp_scale=0.2, stores=1, buses=4, contingencies=True))
    state.dispatch(state.fleet.may_run.astype(np.int8))
