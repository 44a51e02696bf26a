"""The running cost of all 2^N on/off states, period by period."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastucp.arrays import Flags, Floats, aligned_zeros
from fastucp.kernels.resources import RENEWABLE
from fastucp.kernels.simd import DOUBLE_WIDTH, WIDTH
from fastucp.kernels.states.priced_table import fill_priced_rows
from fastucp.kernels.states.state_table import (
    BLOCK_BITS,
    CAPACITY,
    COLUMN_BITS,
    GRADIENT,
    GROUP_BITS,
    POINT,
    SUPPLY,
    Curves,
    Row,
    fill_rows,
)
from fastucp.model.case import Case, series_table
from fastucp.model.limits import require_memory
from fastucp.solvers.problem.data import ProblemData
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.curves import market_of, offer_breakpoints, period_traits, unit_curves
from fastucp.solvers.states.scope import require_supported, reserve_penalty

_STATES_A_TASK = 2**20
_ROUNDING = 1e-6  # more than single precision loses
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
    """Whether no unit gains by more output, renewables are free and alone, and reserve must be held."""
    if data.fleet.segments["slope"].min() + data.extras.cost_linear.min() < 0:
        return False
    free = (data.offer_kinds == RENEWABLE).all() and not data.offers.cost.any()
    return bool(free) and reserve_penalty(data) == np.inf


def _plain_filler(data: ProblemData, available: Flags, bits: int) -> _Filler:
    @lru_cache(maxsize=4)  # most periods have the same units
    def curves_for(traits: bytes) -> Curves:
        return _in_blocks(*unit_curves(data.fleet, np.frombuffer(traits).reshape(5, -1), np.zeros(1)), bits)

    def fill(t: int, first_row: int, costs: Floats) -> None:
        curves = curves_for(period_traits(data, available, t).tobytes())
        group, sums = np.empty((2, curves.rows.shape[1]))
        lacking = aligned_zeros(np.float32, curves.most_supply.shape[1])
        first = np.empty(len(curves.blocks), np.int64)
        row = Row(
            group, sums, sums.view(POINT), lacking, first, aligned_zeros(np.float64, len(curves.column_at))
        )
        fill_rows(data.fleet.periods[t], curves, first_row, row, costs)

    return fill


def _priced_filler(data: ProblemData, available: Flags, bits: int) -> _Filler:
    def fill(t: int, first_row: int, costs: Floats) -> None:
        prices, units = unit_curves(data.fleet, period_traits(data, available, t), offer_breakpoints(data, t))
        columns = _subset_sums(units[:bits])
        row = np.empty(units.shape[1:])
        fill_priced_rows(market_of(data, t, prices), units[bits:], columns, first_row, row, costs)

    return fill


def _subset_sums(units: NDArray[Any]) -> NDArray[Any]:
    """Entry s is the sum over the units whose bits s has."""
    sums = np.zeros((1 << len(units), *units.shape[1:]), units.dtype)
    for i in range(len(units)):
        np.add(sums[: 1 << i], units[i], out=sums[1 << i : 2 << i])
    return sums


def _in_blocks(prices: Floats, units: Floats, bits: int) -> Curves:
    by_size = np.argsort(units[:bits, CAPACITY, -1], kind="stable")
    small, large = by_size[:BLOCK_BITS], by_size[BLOCK_BITS:]
    points = np.ascontiguousarray(units.transpose(0, 2, 1))
    # With fewer than three units, repeats fill the vector.
    repeats = DOUBLE_WIDTH >> len(small)
    in_lanes = _subset_sums(points[small]).repeat(repeats, axis=0)
    in_lanes[:, :-1, GRADIENT] += 1e-200
    lanes = aligned_zeros(np.float64, in_lanes.size)
    lanes[:] = in_lanes.transpose(1, 2, 0).ravel()
    blocks = _subset_sums(points[large])
    order = np.argsort(-blocks[:, -1, CAPACITY], kind="stable")
    blocks = blocks[order]
    most_supply = aligned_zeros(np.float32, len(blocks), -(-len(prices) // WIDTH) * WIDTH)
    most_supply[:] = np.inf
    supply = blocks[:, 1:-1, SUPPLY] + in_lanes[-1, 1:-1, SUPPLY]
    most_supply[:, : len(prices) - 1] = supply * (1 + _ROUNDING)
    columns = _subset_sums(1 << large)[order, None] + _subset_sums(1 << small).repeat(repeats)
    flat = points.reshape(len(units), -1)
    return Curves(
        prices=prices,
        spans=np.diff(prices, append=prices[-1]),
        units=flat[bits + GROUP_BITS :],
        rows=_subset_sums(flat[bits : bits + GROUP_BITS]),
        blocks=blocks.view(POINT)[:, :, 0],
        lanes=lanes,
        most_supply=most_supply,
        most_capacity=blocks[:, -1, CAPACITY] + in_lanes[-1, -1, CAPACITY],
        column_at=columns.astype(np.uint16).ravel(),
    )


def allowed_table(state: SolveState, periods: Sequence[int]) -> Floats:
    """The table, with inf also where a unit is off that must run."""
    table = fill_table(state, state.fleet.may_run, periods)
    for i, at in np.argwhere(~state.fleet.may_rest[:, periods]):
        table[at].reshape(-1, 2, 1 << i)[:, 0] = np.inf
    return table
