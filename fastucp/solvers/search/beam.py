"""A beam search through the periods, guided by the multipliers, and how far to trust its schedule."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints, aligned_zeros
from fastucp.kernels.fleet import Fleet, unit_tables
from fastucp.kernels.search.beam import CHOICE, MOST_CHOICES, PATH, Beam, advance_beam
from fastucp.kernels.search.reduced_costs import LANES, ReducedCosts
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.problem.data import ProblemData
from fastucp.solvers.search.guidance import ramps_limit_reserve
from fastucp.solvers.search.lumped import lumped_fleet, lumped_prices
from fastucp.solvers.search.parameters import BEAM, BeamParameters
from fastucp.solvers.search.reduced_costs import age_table, split_costs
from fastucp.solvers.solve_state import SolveState

_MOST_OFFSPRING = 2048  # of one path in one period
_STATES_A_CALL = 1_000_000  # for Ctrl-C
_MOST_EXCESS = 0.1  # as a share of the bound
_LOOK_AHEAD = 12


class Verdict(Enum):
    """How far the best schedule can be trusted."""

    NONE = auto()
    FAIR = auto()  # enough, unless a search from its schedule gains
    FULL = auto()  # only the bound has something to gain
    FINAL = auto()


class Sweep(NamedTuple):
    commitment: Commitment
    excess: float  # its reduced costs and slacks
    # A path that was dropped could win only by saving this share of the winner's excess in the next periods.
    margin: float


def offer_beam(state: SolveState, dual: LagrangianDual, parameters: BeamParameters = BEAM) -> Verdict:
    if not (dual.rounds and _suits(state.data, parameters)) or (prices := lumped_prices(dual)) is None:
        return Verdict.NONE
    fleet = lumped_fleet(dual)
    state.report("beam")
    tables, base_cost = split_costs(fleet, prices, dual.price_scale)
    width = min(
        max(parameters.width_times_units // len(fleet.units), parameters.narrowest), parameters.widest
    )
    size = abs(base_cost)
    found = sweep(state, tables, width, _MOST_EXCESS * size) if 0 < size < np.inf else None
    if found is None:
        return Verdict.NONE
    # Ramps that the beam doesn't see show as a true cost over its own, and a warm start may be cheaper.
    costs = state.offer(found.commitment).cost, base_cost + found.excess, state.cost
    if not max(costs) - min(costs) <= parameters.cost_error * size:
        return Verdict.NONE
    gap = (state.cost - state.bound) / size
    if gap < parameters.slight_gap or found.margin >= parameters.safe_margin * min(
        gap / parameters.wide_gap, 1.0
    ):
        return Verdict.FULL
    return (
        Verdict.FAIR
        if gap < parameters.narrow_gap or found.margin >= parameters.fair_margin
        else Verdict.NONE
    )


def _suits(data: ProblemData, parameters: BeamParameters) -> bool:
    fleet, extras = data.fleet, data.extras
    small = len(fleet.units) <= parameters.most_units and fleet.p_max.size <= parameters.most_unit_periods
    if not small or len(age_table(fleet)) > parameters.most_ages:
        return False
    return not (ramps_limit_reserve(data) or extras.cost_linear.any() or extras.cost_fixed.any())


def sweep(state: SolveState, tables: ReducedCosts, width: int, most_excess: float) -> Sweep | None:
    """None if time ran out, or no path got through under `most_excess`."""
    fleet, (count, periods) = state.fleet, state.fleet.p_max.shape
    beam = Beam(
        np.full((periods + 1, width), np.array((most_excess, 0, -1, -1, 0), PATH)),
        np.empty((periods + 1, width, count), np.int16),
        _tags(fleet, tables.next_age),
        np.zeros((width, MOST_CHOICES + 1), CHOICE),
        np.empty(_MOST_OFFSPRING, PATH),
        aligned_zeros(np.float32, _MOST_OFFSPRING + 1, 2 * LANES),
    )
    beam.paths["cost"][0, 0] = 0.0
    beam.ages[0, 0] = fleet.units["initially_on"] * (len(tables.next_age) - 1)
    t = 0
    while t < periods and not state.out_of_time():
        t = advance_beam(tables, beam, t, _STATES_A_CALL)
    ranks, parents, costs = [0], beam.paths["parent"], beam.paths["cost"][1:]
    if parents[-1, 0] < 0:
        return None
    for t in range(periods, 1, -1):
        ranks.append(parents[t, ranks[-1]])
    winner = np.arange(periods), ranks[::-1]
    on = beam.ages[1:][winner] >= tables.next_age[0, 1]
    return Sweep(np.ascontiguousarray(on.T, np.int8), costs[-1, 0], _margin(costs[winner], costs[:, -1]))


def _margin(winner: Floats, cut_off: Floats) -> float:
    ahead = winner[np.minimum(np.arange(len(winner)) + _LOOK_AHEAD, len(winner) - 1)] - winner
    return float(((cut_off - winner) / np.maximum(ahead, 1e-9)).min())


def _tags(fleet: Fleet, next_age: Ints) -> Ints:
    """`Beam.tags`."""
    units, ages, started = fleet.units, np.arange(len(next_age)), next_age[0, 1]
    cold = np.maximum(units["min_down"], units["cold_after"])[:, None]
    held_back = units["startup_limit"] < fleet.p_max.max(axis=1)
    mature = started - 1 + np.maximum(units["min_up"], 1 + held_back)[:, None]
    felt = np.where(ages >= started, np.minimum(ages, mature), ages * (ages < cold))
    tags: Ints = np.random.default_rng(0).integers(1, 2**50, felt.shape)[_first_twins(fleet)[:, None], felt]
    return tags


def _first_twins(fleet: Fleet) -> Ints:
    """For each unit, the first that is the same in all but its name."""
    units, seen = fleet.units.copy(), dict[object, int]()
    spans = zip(units["first_segment"].tolist(), units["end_segment"].tolist(), strict=True)
    segments = fleet.segments.tolist()
    curves = [tuple(segments[first:end]) for first, end in spans]
    units["first_segment"] = units["end_segment"] = 0
    rows = np.hstack(list(unit_tables(fleet).values()))
    traits = zip(units.tolist(), curves, map(np.ndarray.tobytes, rows), strict=True)
    return np.array([seen.setdefault(each, i) for i, each in enumerate(traits)])
