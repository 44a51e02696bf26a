"""Each kind of resource in the dispatch program: its columns, its own rows, and what it does in them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastucp.arrays import Commitment, Flags, Floats, Ints
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.resources import Stores
from fastucp.solvers.dispatch.answer import starts_and_stops
from fastucp.solvers.dispatch.program_builder import ABSENT, NARROWEST, ProgramBuilder
from fastucp.solvers.problem.data import ProblemData

# Without a small charge, a store would charge and discharge at once whenever power is free.
CHARGE_ON_CYCLING = 1e-5


class Quantity(NamedTuple):
    """`base`, plus a sum of columns with their signs. Every table is (resources, periods)."""

    base: Floats
    terms: list[tuple[Ints, float]]

    def at(self, columns: Floats) -> Floats:
        return sum((sign * columns[indices] for indices, sign in self.terms), self.base.copy())


def earlier(table: NDArray[Any], fill: float = ABSENT) -> NDArray[Any]:
    """The table as it stood one period before."""
    moved = np.roll(table, 1, axis=1)
    moved[:, 0] = fill
    return moved


def available_power(fleet: Fleet, commitment: Commitment, output: Floats) -> Floats:
    """Output plus reserve, with no regard for `reserve_max`."""
    top: Floats = fleet.p_max * commitment
    if fleet.ramp_limited:
        unit = fleet.units[:, None]
        starts, stops = starts_and_stops(fleet, commitment)
        first = np.where(unit["initial_output_binds"], unit["initial_output"], np.inf)
        before = np.hstack([first, output[:, :-1]])
        top = np.minimum(top, np.where(starts, unit["startup_limit"], before + unit["ramp_up"]))
        top = np.minimum(top, np.where(stops, unit["shutdown_limit"], np.inf))
    return top


def add_units(
    program: ProgramBuilder,
    data: ProblemData,
    commitment: Commitment,
    low: Floats,
    high: Floats,
    reserve_counts: Flags,
) -> tuple[Quantity, Quantity]:
    """Returns their output and their reserve, which is right in the periods where `reserve_counts`."""
    fleet = data.fleet
    holds = reserve_counts & (data.extras.reserve_max > 0)[:, None]
    least_available = available_power(fleet, commitment, low)
    gain = (available_power(fleet, commitment, high) - least_available) * holds
    # Output up to the kink adds to the power that is available in the next period.
    kink = low + np.roll(gain, -1, axis=1)
    lower = _add_output(program, data, commitment, low, kink)
    output = Quantity(low, [(lower, 1.0), (_add_output(program, data, commitment, kink, high), 1.0)])

    ramped = _can_break_a_ramp(fleet, low, high)
    capped = holds & (least_available + gain - low > data.extras.reserve_max[:, None])
    chain: Ints = np.cumsum(~ramped & ~(capped & (gain > 0)), dtype=np.int64).reshape(low.shape)
    _add_ramps(program, fleet, output, ramped, chain)
    terms = [(earlier(lower), 1.0), *((columns, -1.0) for columns, _ in output.terms)]
    reserve = Quantity((least_available - low) * holds, [(np.where(holds, c, ABSENT), s) for c, s in terms])
    if capped.any():
        reserve = _cap_reserve(program, data, reserve, capped, chain)
    return output, reserve


def _add_output(
    program: ProgramBuilder, data: ProblemData, commitment: Commitment, low: Floats, high: Floats
) -> Ints:
    """A column for the output from `low` to `high`, with a piece for each cost segment."""
    fleet = data.fleet
    columns = program.empty_columns(high > low + 2 * NARROWEST)
    i, t = cells = np.nonzero(columns >= 0)
    first = fleet.units["first_segment"][i]
    counts = fleet.units["end_segment"][i] - first
    cell = np.repeat(np.arange(len(i)), counts)
    segment = fleet.segments[np.arange(len(cell)) + (first + counts - np.cumsum(counts))[cell]]
    offset = np.maximum(low[cells][cell] - segment["start"], 0.0)
    width = np.minimum(high[cells][cell] - segment["start"], segment["width"]) - offset
    stops = commitment[i, np.minimum(t + 1, data.periods - 1)] == 0
    added = data.extras.cost_linear[cells] + fleet.units["shutdown_cost_per_mw"][i] * stops
    curvature = 2 * fleet.units["quadratic"][i][cell]
    program.pieces(
        columns[cells][cell], width, segment["slope"] + added[cell] + curvature * offset, curvature
    )
    return columns


def _can_break_a_ramp(fleet: Fleet, low: Floats, high: Floats) -> Flags:
    """The bounds of an output already keep the ramps to a neighbour that has no range."""
    unit = fleet.units[:, None]
    free = high > low + 2 * NARROWEST
    rises = high - earlier(low, 0.0) > unit["ramp_up"] + EPSILON
    falls = earlier(high, 0.0) - low > unit["ramp_down"] + EPSILON
    breaks: Flags = free & earlier(free, False) & (rises | falls)
    return breaks


def _add_ramps(program: ProgramBuilder, fleet: Fleet, output: Quantity, ramped: Flags, chain: Ints) -> None:
    """The slack is the rise plus ramp_down. EPSILON leaves it room when both ramps are 0."""
    unit = fleet.units[:, None]
    rhs = earlier(output.base, 0.0) - output.base - unit["ramp_down"] - EPSILON
    rows = program.rows(ramped, rhs, np.arange(ramped.shape[1]), chain)
    program.entries(rows, program.columns(ramped * (unit["ramp_up"] + unit["ramp_down"] + 2 * EPSILON)), -1.0)
    for columns, _ in output.terms:
        program.entries(rows, columns, 1.0)
        program.entries(rows, earlier(columns), -1.0)


def _cap_reserve(
    program: ProgramBuilder, data: ProblemData, room: Quantity, capped: Flags, chain: Ints
) -> Quantity:
    """Where `reserve_max` may bind, reserve is a column of its own, which the room must cover."""
    held = program.columns(np.where(capped, data.extras.reserve_max[:, None], 0.0))
    rows = program.rows(capped, -room.base - EPSILON, np.arange(data.periods), chain)
    for columns, sign in (
        *room.terms,
        (held, -1.0),
        (program.columns(capped * (data.fleet.p_max + 1)), -1.0),
    ):
        program.entries(rows, columns, sign)
    terms = [(np.where(capped, ABSENT, columns), sign) for columns, sign in room.terms]
    return Quantity(room.base * ~capped, [*terms, (held, 1.0)])


class StoreColumns(NamedTuple):
    charge: Ints
    discharge: Ints
    level: Ints  # over `level_min`
    rows: Ints


def add_stores(
    program: ProgramBuilder, stores: Stores, first_chain: int, prices: Floats, typical: float
) -> StoreColumns:
    """level − retention · last level − what charging adds + what discharging draws + spill = inflow."""
    store = stores.stores[:, None]
    limits = stores.periods
    periods = np.arange(limits.shape[1])
    charge = program.columns(limits["charge_max"], limits["charge_cost"] + CHARGE_ON_CYCLING * typical)
    discharge = program.columns(limits["discharge_max"], limits["discharge_cost"])
    level = program.columns(limits["level_max"] - limits["level_min"])
    opening = (periods == 0) & ~store["cyclic"]
    least_before = np.where(opening, store["initial_level"], np.roll(limits["level_min"], 1, axis=1))
    # A hair of room on each side, for a store that has only one schedule.
    rhs = limits["inflow"] - limits["level_min"] + store["retention"] * least_before + EPSILON
    chain = first_chain + np.arange(len(limits))[:, None]
    rows = program.rows(np.ones(limits.shape, bool), rhs, periods, chain, -np.median(prices, axis=1)[:, None])
    program.entries(rows, program.columns(limits["inflow"] + 2 * EPSILON), 1.0)
    program.entries(rows, level, 1.0)
    program.entries(rows, np.where(opening, ABSENT, np.roll(level, 1, axis=1)), -store["retention"])
    program.entries(rows, charge, -store["charge_efficiency"])
    program.entries(rows, discharge, 1 / store["discharge_efficiency"])
    return StoreColumns(charge, discharge, level, rows)
