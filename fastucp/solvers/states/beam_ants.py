"""The default ants: they walk in step over states formed from reduced costs, with trails on each unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints, Record, aligned_zeros
from fastucp.kernels.random import Stream
from fastucp.kernels.states.beam_ants import BEAM_RULE, STEP, Guide, Walk, trace_tours, walk_in_step
from fastucp.kernels.states.candidates import MOST_REVERSIBLE, REVERSAL, STATE, Family, Pool
from fastucp.kernels.states.to_go import fill_to_go
from fastucp.model.limits import require_memory
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.surrogate import is_short, stints
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.acs_options import Colony
from fastucp.solvers.states.outlook import Outlook
from fastucp.solvers.states.transitions import choice_of_units


@dataclass(frozen=True)
class BeamAntParameters:
    """Costs are in what a unit of average size earns in a period at the typical price."""

    visibility_scale: float = 0.03  # a state that costs this much more is e times less visible
    reach: float = 0.3  # a state that costs this much more than the best is not looked for
    precision: float = 0.003  # a tour is dispatched if it seems at most this much dearer than the leader
    cells_dispatched: int = 1500  # units × periods in an iteration: a tiny case may try its runners-up too
    most_formed: int = 256  # states that one ant forms in one period
    # How much of the edges' excess counts. The next share gets its turn when a walk gains nothing.
    excess_shares: tuple[float, ...] = (0.0, 0.3, 0.1, 0.6)
    share_in_repair: float = 0.4
    most_excess: tuple[float, float] = (0.2, 15.0)  # each walk draws its cap from this range
    inertia: float = 0.02  # on each change from a reference that is infeasible, times the failures so far


PARAMETERS = BeamAntParameters()


class BeamAnts:
    """Each period and unit has a trail for off and one for on, and a tour takes one of each pair."""

    def __init__(self, state: SolveState, dual: LagrangianDual, colony: Colony) -> None:
        units, periods = state.fleet.p_max.shape
        scenarios = state.data.scenario_count
        require_memory(10 * colony.ants * units * periods, "the ants' tours", "use fewer ants")
        require_memory(
            1000 * scenarios * colony.candidates, "the ants' candidate states", "use fewer candidates"
        )
        self._state = state
        self._colony = colony
        self._stream = state.stream(3)
        self._random = np.random.default_rng(self._stream)
        self.outlook = Outlook(state, dual, self._random)
        self._choice_of = np.unique(choice_of_units(state.data), return_inverse=True)[1]
        self.trails = np.zeros(2 * periods * len(self.outlook.table.choices))
        self._off_trails = np.arange(0, len(self.trails), 2).reshape(periods, -1)
        self._unit_cost = scenarios * dual.price_scale * (float(state.fleet.p_max.mean()) or 1.0)
        self._temperature = PARAMETERS.visibility_scale * self._unit_cost / max(colony.beta, 1e-3)
        rule = colony.q0 * (colony.rule == "acs"), self._temperature, PARAMETERS.reach * self._unit_cost
        self._rule = np.array([rule], BEAM_RULE)[0]
        self._dispatched: dict[int, float] = {}  # each tour's cost, by its hash
        self._turn = 0
        self.error = math.inf  # of the last estimate that was checked, as a share

    def walk(self, costs: Floats) -> list[Ints]:
        guide = self._guide()
        walk = _walk_horizon(self._state, self._colony, guide, self._rule, self._stream)
        arrived = np.flatnonzero(walk.steps["parent"][-1] >= 0)
        if not len(arrived):
            return []
        # With fewer distinct states than ants, some walk together.
        followed = np.resize(arrived, len(costs))
        costs[:] = walk.steps["cost"][-1, followed] + self.outlook.offset
        periods = np.arange(len(self._off_trails))
        walkers = np.empty((len(periods), len(costs)), np.int64)
        trace_tours(walk.steps, walkers)
        on = walk.on[periods, walkers.T[followed]]
        if self._colony.rule == "acs":
            self._decay_locally(on.sum(axis=0).ravel())
        return list(self._off_trails + on)

    def _guide(self) -> Guide:
        outlook = self.outlook
        lanes = outlook.lanes()
        retraced = np.ascontiguousarray(outlook.reference.commitment[outlook.table.choices["unit"]].T)
        # Each change brings ramps that the lanes don't see, so a repair must make fewer and fewer.
        inertia = PARAMETERS.inertia * outlook.failures * self._unit_cost * (2.0 * retraced - 1)
        if not self._state.out_of_time():
            fill_to_go(outlook.table, *self._draw_wariness(), inertia)
        levels = np.log1p(np.maximum(self.trails, 1e-9 - 1))
        pull = self._temperature * self._colony.alpha * (levels[1::2] - levels[::2]).reshape(retraced.shape)
        return Guide(
            outlook.table, lanes, pull + inertia, retraced if self._colony.ants > 1 else retraced[:0]
        )

    def _draw_wariness(self) -> tuple[float, float]:
        """The share of each excess that counts, and the cap on it."""
        shares, (least, most) = PARAMETERS.excess_shares, PARAMETERS.most_excess
        outlook, spread = self.outlook, self._random.uniform(0.6, 1.4)
        if is_short(outlook.reference):
            return PARAMETERS.share_in_repair * spread, most * self._unit_cost
        self._turn = self._turn + (outlook.idle_walks > 0) if outlook.reference.cost < math.inf else 0
        cap = least * (most / least) ** self._random.random()
        return shares[self._turn % len(shares)] * spread, cap * self._unit_cost

    def _decay_locally(self, ants_on: Ints) -> None:
        """Equation (10), once for each ant that took a trail."""
        left = (1 - self._colony.rho) ** np.arange(self._colony.ants + 1)
        self.trails[1::2] *= left[ants_on]
        self.trails[::2] *= left[self._colony.ants - ants_on]

    def is_spent(self) -> bool:
        return self.outlook.is_spent()

    def commitment(self, tour: Ints) -> Commitment:
        return np.ascontiguousarray((tour.T & 1)[self._choice_of], np.int8)

    def verify(self, tours: Sequence[Ints], costs: Floats) -> None:
        """The cheapest new tour is dispatched. The others share most of its steps, and of its error."""
        outlook, state, found = self.outlook, self._state, []
        keys = [hash(tour.tobytes()) for tour in tours]
        # A rounding has no dispatch, so any tour will do to take its place.
        is_rounding = not outlook.reference.resources.converged
        new = {keys[k]: k for k in np.argsort(costs, kind="stable")[: len(tours)].tolist()}
        to_try = [k for key, k in new.items() if is_rounding or key not in self._dispatched]
        to_beat = outlook.leader.cost if outlook.reference.cost < math.inf else math.inf
        for k in to_try[: max(PARAMETERS.cells_dispatched // state.fleet.p_max.size, 1)]:
            if not costs[k] < to_beat + PARAMETERS.precision * self._unit_cost or state.out_of_time():
                break
            found.append(outlook.dispatch(self.commitment(tours[k])))
            cost = self._dispatched[keys[k]] = found[-1].cost
            to_beat = min(to_beat, cost)
            if len(found) == 1:
                self.error = abs(cost - costs[k]) / max(abs(costs[k]), 1e-9)
                costs += cost - costs[k]
        # A tour that was not dispatched must not pass for the best.
        np.maximum(costs, np.nextafter(state.cost, math.inf), out=costs)
        costs[: len(keys)] = [self._dispatched.get(key, cost) for key, cost in zip(keys, costs, strict=False)]
        outlook.move_on(min(found, key=lambda each: each.cost, default=None))


def _walk_horizon(state: SolveState, colony: Colony, guide: Guide, rule: Record, stream: Stream) -> Walk:
    """No ant gets to the end if time runs out."""
    periods, choices = guide.pull.shape
    groups, lanes = state.data.scenario_count * guide.lanes.rows.shape[1], guide.lanes.rows.shape[2]
    walk = Walk(
        steps=np.zeros((periods + 1, colony.ants), STEP),
        on=np.zeros((periods, colony.ants, choices), np.int8),
        nodes=np.empty((2, colony.ants, choices), np.int32),
        lanes=np.zeros((2, colony.ants, groups, lanes), np.float32),
        highest=np.zeros((2, colony.ants, groups), np.int64),
        appeal=np.empty(colony.candidates),
    )
    walk.steps["parent"] = -1
    walk.steps["parent"][0, 0] = 0  # all leave the nest as one
    walk.nodes[0, 0] = guide.table.choices["first_node"]
    pool = Pool(
        states=np.empty(colony.candidates, STATE),
        sums=aligned_zeros(np.float32, colony.candidates, groups, lanes),
        first_choice=np.empty((colony.ants + 1, choices), np.int8),
        reversible=np.empty((colony.ants, MOST_REVERSIBLE), np.int64),
    )
    family = Family(
        states=np.empty(PARAMETERS.most_formed, STATE),
        sums=aligned_zeros(np.float32, PARAMETERS.most_formed, groups, lanes),
        reversals=np.empty(choices, REVERSAL),
        heap=np.empty(choices, np.int64),
        order=np.empty(choices, np.int64),
        taken=np.empty(choices, np.int64),
        totals=np.empty((groups, lanes)),
        tightest=np.empty(groups, np.int64),
        choices=guide.table.choices,
        units=guide.lanes.model.units,
    )
    steps_each = colony.ants * (choices + PARAMETERS.most_formed) * state.data.scenario_count
    for part in stints(periods, steps_each, state.out_of_time):
        state.report("ants")
        walk_in_step(guide, walk, pool, family, rule, part.start, part.stop, stream)
    return walk
