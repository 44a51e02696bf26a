"""The running cost of all 2^N on/off states, period by period."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from fastucp.arrays import Flags, Floats, aligned_zeros
from fastucp.kernels.resources import RENEWABLE
from fastucp.kernels.states.priced_table import fill_priced_rows
from fastucp.kernels.states.state_table import BLOCK, CAPACITY, COLUMN_BITS, SUPPLY, Curves, fill_rows
from fastucp.model.case import Case, series_table
from fastucp.model.limits import require_memory
from fastucp.solvers.problem.data import ProblemData
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.curves import market_of, offer_breakpoints, period_traits, unit_curves
from fastucp.solvers.states.scope import require_supported, reserve_penalty

_STATES_A_TASK = 2**19
# Fills some rows of a period's table: (period, first row, costs).
_Filler = Callable[[int, int, Floats], None]


def table_bytes(case: Case, tables: int = 1) -> int:
    return tables * 8 * case.periods << len(case.units)


def require_table(case: Case, tables: int, advice: str) -> None:
    what = f"the table of 2^{len(case.units)} states × {case.periods} periods"
    require_memory(table_bytes(case, tables), what, advice)


def state_costs(case: Case, threads: int | None) -> Floats:
    require_supported(case, "state_costs", "fastucp.solve, or fastucp.dispatch for one schedule")
    require_table(case, 1, "for a fleet this large use fastucp.solve, or fastucp.dispatch for one schedule")
    state = SolveState(case, Settings(threads=threads))
    most, least = (series_table(case.units, key, case.periods) for key in ("p_max", "p_min"))
    with state.active():
        return fill_table(state, most >= least, range(case.periods))


def fill_table(state: SolveState, available: Flags, periods: Sequence[int]) -> Floats:
    """One row for each of `periods`. It is unfinished if the run is out of time."""
    count = len(state.fleet.units)
    bits = min(count, COLUMN_BITS)
    table = np.empty((len(periods), 1 << (count - bits), 1 << bits))
    rows_a_task = _STATES_A_TASK >> bits
    fill_some = (_plain_filler if _is_plain(state.data) else _priced_filler)(state.data, available, bits)

    def fill(task: tuple[int, int]) -> None:
        at, first = task
        if not state.out_of_time():
            fill_some(periods[at], first, table[at, first : first + rows_a_task])

    state.map(fill, list(product(range(len(periods)), range(0, table.shape[1], rows_a_task))))
    return table.reshape(len(periods), -1)


def _is_plain(data: ProblemData) -> bool:
    """Whether all that a period has beside its units is free renewables and reserve that must be held."""
    free = (data.offer_kinds == RENEWABLE).all() and not data.offers.cost.any()
    return bool(free) and reserve_penalty(data) == np.inf


def _plain_filler(data: ProblemData, available: Flags, bits: int) -> _Filler:
    @lru_cache(maxsize=4)  # most periods have the same units
    def curves_for(traits: bytes) -> Curves:
        return _in_blocks(*unit_curves(data.fleet, np.frombuffer(traits).reshape(5, -1), np.zeros(1)), bits)

    def fill(t: int, first_row: int, costs: Floats) -> None:
        curves = curves_for(period_traits(data, available, t).tobytes())
        row = np.empty(curves.units.shape[1:])
        peaks = aligned_zeros(np.float64, len(curves.prices) + 1, BLOCK)
        fill_rows(data.fleet.periods[t], curves, first_row, row, peaks, costs)

    return fill


def _priced_filler(data: ProblemData, available: Flags, bits: int) -> _Filler:
    def fill(t: int, first_row: int, costs: Floats) -> None:
        prices, units = unit_curves(data.fleet, period_traits(data, available, t), offer_breakpoints(data, t))
        columns = _column_sums(units, bits)
        row = np.empty(units.shape[1:])
        fill_priced_rows(market_of(data, t, prices), units[bits:], columns, first_row, row, costs)

    return fill


def _column_sums(units: Floats, bits: int) -> Floats:
    sums = np.zeros((1 << bits, *units.shape[1:]))
    for i in range(bits):
        np.add(sums[: 1 << i], units[i], out=sums[1 << i : 2 << i])
    return sums


def _in_blocks(prices: Floats, units: Floats, bits: int) -> Curves:
    sums = _column_sums(units, bits)
    by_capacity = np.argsort(sums[:, CAPACITY, -1], kind="stable")
    column_at = by_capacity.repeat(max(BLOCK >> bits, 1)).reshape(-1, BLOCK)
    columns = aligned_zeros(np.float64, len(column_at), len(prices) + 1, 3, BLOCK)
    columns[:] = sums[column_at].transpose(0, 3, 2, 1)
    supply = columns[:, :, SUPPLY]
    return Curves(prices, units[bits:], columns, column_at, supply.min(axis=2), supply.max(axis=2))


def allowed_table(state: SolveState, periods: Sequence[int]) -> Floats:
    """The table, with inf also where a unit is off that must run."""
    table = fill_table(state, state.fleet.may_run, periods)
    for i, at in np.argwhere(~state.fleet.may_rest[:, periods]):
        table[at].reshape(-1, 2, 1 << i)[:, 0] = np.inf
    return table
