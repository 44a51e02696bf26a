"""The running cost of all 2^N on/off states, period by period."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fastucp.arrays import Flags, Floats, aligned_zeros
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.states.state_table import BLOCK, CAPACITY, COLUMN_BITS, LOWEST, SUPPLY, Curves, fill_rows
from fastucp.model.case import Case, series_table
from fastucp.model.limits import require_memory
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState

_STATES_A_TASK = 2**19


def table_bytes(case: Case, tables: int = 1) -> int:
    return tables * 8 * case.periods << len(case.units)


def require_table(case: Case, tables: int, advice: str) -> None:
    what = f"the table of 2^{len(case.units)} states × {case.periods} periods"
    require_memory(table_bytes(case, tables), what, advice)


def state_costs(case: Case, threads: int | None) -> Floats:
    require_table(case, 1, "for a fleet this large use fastucp.solve, or fastucp.dispatch for one schedule")
    state = SolveState(case, Settings(threads=threads))
    available = series_table(case.units, "p_max", case.periods) >= state.fleet.units["p_min"][:, None]
    with state.active():
        return fill_table(state, available, range(case.periods))


def fill_table(state: SolveState, available: Flags, periods: Sequence[int]) -> Floats:
    """One row for each of `periods`. It is unfinished if the run is out of time."""
    fleet, count = state.fleet, len(state.fleet.units)
    bits = min(count, COLUMN_BITS)
    table = np.empty((len(periods), 1 << (count - bits), 1 << bits))
    rows_a_task = _STATES_A_TASK >> bits

    @lru_cache(maxsize=4)
    def curves_at(p_max: bytes, usable: bytes) -> Curves:
        return _curves(fleet, np.frombuffer(p_max), np.frombuffer(usable, np.bool_), bits)

    def fill(task: tuple[int, int]) -> None:
        at, first = task
        if not state.out_of_time():
            t, rows = periods[at], table[at, first : first + rows_a_task]
            curves = curves_at(fleet.p_max[:, t].tobytes(), available[:, t].tobytes())
            row, peaks = (
                np.empty(curves.units.shape[1:]),
                aligned_zeros(np.float64, len(curves.prices) + 1, BLOCK),
            )
            fill_rows(fleet.periods[t], curves, first, row, peaks, rows)

    state.map(
        fill, [(at, first) for at in range(len(periods)) for first in range(0, table.shape[1], rows_a_task)]
    )
    return table.reshape(len(periods), -1)


def _curves(fleet: Fleet, p_max: Floats, available: Flags, bits: int) -> Curves:
    prices, units = _unit_curves(fleet, p_max, available)
    sums = np.zeros((1 << bits, *units.shape[1:]))
    for i in range(bits):
        np.add(sums[: 1 << i], units[i], out=sums[1 << i : 2 << i])
    by_capacity = np.argsort(sums[:, CAPACITY, -1], kind="stable")
    column_at = by_capacity.repeat(max(BLOCK >> bits, 1)).reshape(-1, BLOCK)
    columns = aligned_zeros(np.float64, len(column_at), len(prices) + 1, 3, BLOCK)
    columns[:] = sums[column_at].transpose(0, 3, 2, 1)
    supply = columns[:, :, SUPPLY]
    return Curves(prices, units[bits:], columns, column_at, supply.min(axis=2), supply.max(axis=2))


def _unit_curves(fleet: Fleet, p_max: Floats, available: Flags) -> tuple[Floats, Floats]:
    """The period's breakpoints, and each unit's (supply, net cost, gradient) at them, then its limits."""
    units, segments = fleet.units, fleet.segments
    owner = np.repeat(np.arange(len(units)), units["end_segment"] - units["first_segment"])
    width = np.minimum(np.maximum(p_max[owner] - segments["start"], 0), segments["width"])[:, None]
    quadratic, first = units["quadratic"][owner, None], segments["slope"][:, None]
    last = first + 2 * quadratic * width
    prices = np.unique(np.concatenate([first, last, [[0.0]]]))
    gradient = np.divide(width, last - first, out=np.zeros_like(width), where=last > first)
    taken = np.where(prices >= last, width, gradient * np.maximum(prices - first, 0))
    pieces = [
        taken,
        (first + quadratic * taken - prices) * taken,
        gradient * ((first <= prices) & (prices < last)),
    ]
    curves = np.zeros((len(units), 3, len(prices) + 1))
    curves[:, :, :-1] = np.add.reduceat(np.stack(pieces, axis=1), units["first_segment"])
    curves[:, 0, :-1] += units["p_min"][:, None]
    curves[:, 1, :-1] += units["base_cost"][:, None] - units["p_min"][:, None] * prices
    curves[:, LOWEST, -1] = np.where(available, units["p_min"], np.inf)
    curves[:, CAPACITY, -1] = p_max
    return prices, curves


def allowed_table(state: SolveState, periods: Sequence[int]) -> Floats:
    """The table, with inf also where a unit is off that must run."""
    table = fill_table(state, state.fleet.may_run, periods)
    for i, at in np.argwhere(~state.fleet.may_rest[:, periods]):
        table[at].reshape(-1, 2, 1 << i)[:, 0] = np.inf
    return table
