"""The default ants: they walk in step over states formed from reduced costs, with trails on each unit."""

import math
from dataclasses import dataclass

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints, aligned_zeros
from fastucp.kernels.states.beam_ants import BEAM_RULE, STEP, Guide, Walk, trace_tours, walk_in_step
from fastucp.kernels.states.candidates import MOST_REVERSIBLE, REVERSAL, STATE, Family, Pool
from fastucp.model.limits import require_memory
from fastucp.solvers.dispatch.answer import Dispatch
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.acs_options import Colony
from fastucp.solvers.states.guide import guide_for
from fastucp.solvers.states.lanes import Margins

_UNIT_STEPS_A_CALL = 1_000_000  # so that Ctrl-C is answered


@dataclass(frozen=True)
class BeamAntParameters:
    """Costs are in what a unit of average size earns in a period at the typical price.

    Tuned on the Kazarlis cases, and on generated fleets of 16 to 200 units.
    """

    visibility_scale: float = 0.03  # a state that costs this much more is e times less visible
    reach: float = 0.3  # a state that costs this much more than the best is not looked for
    precision: float = 0.003  # a tour is dispatched if it seems at most this much dearer than the best
    most_formed: int = 256  # states that one ant forms in one period


PARAMETERS = BeamAntParameters()


class BeamAnts:
    """Each period and unit has a trail for off and one for on, and a tour takes one of each pair."""

    def __init__(self, state: SolveState, dual: LagrangianDual, colony: Colony) -> None:
        units, periods = state.fleet.p_max.shape
        require_memory(10 * colony.ants * units * periods, "the ants' tours", "use fewer ants")
        require_memory(1000 * colony.candidates, "the ants' candidate states", "use fewer candidates")
        self._state = state
        self._colony = colony
        self._guide = guide_for(state, dual)
        self._margins = Margins(state.data, self._guide.lanes)
        self._stream = state.stream(3)
        self._walk, self._pool, self._family = _scratch(colony, self._guide)
        self.trails = np.zeros(2 * periods * units)
        self._off_trails = np.arange(0, len(self.trails), 2).reshape(periods, units)
        self._unit_cost = dual.price_scale * (float(state.fleet.p_max.mean()) or 1.0)
        self._temperature = PARAMETERS.visibility_scale * self._unit_cost / max(colony.beta, 1e-3)
        rule = colony.q0 * (colony.rule == "acs"), self._temperature, PARAMETERS.reach * self._unit_cost
        self._rule = np.array([rule], BEAM_RULE)[0]

    def walk(self, costs: Floats) -> list[Ints]:
        self._set_pull()
        arrived = self._walk_horizon()
        if not arrived:
            return []
        # With fewer distinct states than ants, some walk together.
        followed = np.arange(len(costs)) % arrived
        costs[:] = self._walk.steps["cost"][-1, followed]
        periods = np.arange(len(self._off_trails))
        walkers = np.empty((len(periods), len(costs)), np.int64)
        trace_tours(self._walk.steps, walkers)
        on = self._walk.on[periods, walkers.T[followed]]
        if self._colony.rule == "acs":
            self._decay_locally(on.sum(axis=0).ravel())
        return list(self._off_trails + on)

    def _set_pull(self) -> None:
        levels = np.log1p(np.maximum(self.trails, 1e-9 - 1))
        weight = self._temperature * self._colony.alpha
        self._guide.pull.ravel()[:] = weight * (levels[1::2] - levels[::2])

    def _walk_horizon(self) -> int:
        """Returns how many ants got to the end."""
        state, guide, walk = self._state, self._guide, self._walk
        periods, units = guide.pull.shape
        walk.nodes[0, 0] = guide.table.first_node[:-1]
        walk.lanes[0, 0] = 0.0
        stride = max(_UNIT_STEPS_A_CALL // (self._colony.ants * (units + PARAMETERS.most_formed)), 1)
        for first in range(0, periods, stride):
            state.report("ants")
            if state.out_of_time():
                return 0
            end = min(first + stride, periods)
            walk_in_step(guide, walk, self._pool, self._family, self._rule, first, end, self._stream)
        return int(np.count_nonzero(walk.steps["parent"][-1] >= 0))

    def _decay_locally(self, ants_on: Ints) -> None:
        """Equation (10), once for each ant that took a trail."""
        left = (1 - self._colony.rho) ** np.arange(self._colony.ants + 1)
        self.trails[1::2] *= left[ants_on]
        self.trails[::2] *= left[self._colony.ants - ants_on]

    def commitment(self, tour: Ints) -> Commitment:
        return np.ascontiguousarray(tour.T & 1, np.int8)

    def allowance(self, estimate: float, cost: float) -> float:
        """Tours that walked in step share most of their steps, and so most of their error."""
        return max(cost - estimate - PARAMETERS.precision * self._unit_cost, 0.0)

    def learn(self, dispatched: Dispatch) -> None:
        if dispatched.cost == math.inf:
            self._margins.widen(dispatched)


def _scratch(colony: Colony, guide: Guide) -> tuple[Walk, Pool, Family]:
    periods, units = guide.pull.shape
    lanes = guide.lanes.worth.shape[1]
    walk = Walk(
        steps=np.zeros((periods + 1, colony.ants), STEP),
        on=np.zeros((periods, colony.ants, units), np.int8),
        nodes=np.empty((2, colony.ants, units), np.int32),
        lanes=np.empty((2, colony.ants, lanes), np.float32),
        appeal=np.empty(colony.candidates),
    )
    walk.steps["parent"][0, 1:] = -1  # all leave the nest as one
    pool = Pool(
        states=np.empty(colony.candidates, STATE),
        sums=aligned_zeros(np.float32, colony.candidates, 2, lanes),
        first_choice=np.empty((colony.ants, units), np.int8),
        reversible=np.empty((colony.ants, MOST_REVERSIBLE), np.int64),
    )
    family = Family(
        states=np.empty(PARAMETERS.most_formed, STATE),
        sums=aligned_zeros(np.float32, PARAMETERS.most_formed, 2, lanes),
        reversals=np.empty(units, REVERSAL),
        heap=np.empty(units, np.int64),
        order=np.empty(units, np.int64),
        taken=np.empty(units, np.int64),
        totals=np.empty((2, lanes)),
    )
    return walk, pool, family
