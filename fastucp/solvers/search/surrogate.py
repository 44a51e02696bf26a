"""A stand-in for the dispatch around a reference schedule: each block's cost is the highest of a few cuts."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.random import Stream
from fastucp.kernels.search.period_cuts import PeriodCuts, prepare_blocks
from fastucp.kernels.search.period_lp import Simplex
from fastucp.kernels.search.period_model import PIECE, PeriodModel
from fastucp.kernels.search.trust_region import SLOT, load_schedule
from fastucp.kernels.search.unit_prices import price_slots
from fastucp.solvers.dispatch.answer import Dispatch
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.search.cut_pool import CutPool
from fastucp.solvers.search.guidance import Guidance
from fastucp.solvers.search.parameters import SurrogateParameters
from fastucp.solvers.search.period_rows import RowChoice
from fastucp.solvers.search.period_tables import DEAREST_VALUE, Trust, multipliers_of, period_model
from fastucp.solvers.search.reduced_costs import ROUNDING_MW

_CELLS_A_CALL = 200_000  # so that Ctrl-C is answered
_MOST_UNITS_FOR_CHORDS = 300  # in a larger fleet, one unit's curve is a small part of the supply curve
_LADDER = np.array([0.04, -0.04, 1.0, -0.3, 0.3, -1.0, 0.12, -0.6, 0.6, -0.12])  # of the largest unit


class Model(NamedTuple):
    """The surrogate around one reference. Its prices are (blocks, columns)."""

    periods: PeriodModel
    cuts: PeriodCuts
    simplex: Simplex
    lagrangian: Floats
    shift: Floats  # the reference's prices less those
    needs_checks: bool  # whether its cuts are too few to be trusted without the blocks' programs


def is_short(reference: Dispatch) -> bool:
    """Whether it was dispatched, and missed a hard row."""
    return reference.resources.converged and reference.cost == np.inf


def stints(count: int, cells_each: int, give_up: Callable[[], bool]) -> Iterator[slice]:
    """Parts of range(count) that are quick enough for one call of a kernel, until time runs out."""
    stint = max(_CELLS_A_CALL // cells_each, 1)
    for first in range(0, count, stint):
        if not give_up():
            yield slice(first, min(first + stint, count))


class Surrogate:
    """It keeps its cuts from one reference to the next. It values at most `frame` periods at once."""

    def __init__(
        self,
        guide: Guidance,
        parameters: SurrogateParameters,
        frame: int,
        stream: Stream,
        give_up: Callable[[], bool],
    ) -> None:
        self._guide = guide
        self._parameters = parameters
        self._stream = stream
        self._give_up = give_up
        self._choice = RowChoice(guide)
        self._cut_pool = CutPool(guide.data, frame, parameters.least_cuts)
        self._has_ramps = bool(guide.data.fleet.units["ramps_bind"].any())
        self._rungs = 0
        self.slots = np.zeros(guide.data.fleet.p_max.shape, SLOT)
        self.clock = 0  # a cut that is of use is stamped with it

    def around(self, reference: Dispatch, matrix: RowMatrix, trust: Trust) -> Model:
        """Load the slots, and value the cuts. `matrix` has the reference's rows, and maybe more."""
        guide, fleet, slots = self._guide, self._guide.data.fleet, self.slots
        rows = self._choice.around(reference, matrix)
        multipliers = multipliers_of(guide, rows, reference, trust)
        periods = period_model(guide, rows, reference, trust, multipliers)
        rounding = 0.0 if is_short(reference) else ROUNDING_MW  # a shortfall must show, however small
        cuts = self._cut_pool.priced(rows, periods, multipliers.lagrangian, rounding)
        own = rows.by_column(multipliers.reference)
        if self._has_ramps:
            price_slots(fleet, periods, own, DEAREST_VALUE * guide.price, slots)
            slots["priced"] = self._parameters.ramp_prices and not is_short(reference)
            slots["wary"] = trust.wary
        load_schedule(fleet, reference.commitment, reference.output, trust.stretch, slots)

        # A dear store or load lies between the samples and the walls, where no cut would price it.
        is_dear = (np.abs(periods.others["cost"]) > DEAREST_VALUE * guide.price) & (
            periods.others["width"] > 0
        )
        needs_checks = rows.width > self._parameters.most_rows_unchecked or bool(is_dear.any())
        simplex, samples = _simplex(periods, cuts), self._samples(needs_checks)
        self.clock += 1
        for part in stints(
            len(cuts.value), (periods.units + rows.width**2) * (len(samples) + 2), self._give_up
        ):
            prepare_blocks(
                fleet, periods, cuts, slots, part.start, part.stop, samples, simplex, self._stream, self.clock
            )
        lagrangian = cuts.price[:, :, 0]
        return Model(periods, cuts, simplex, lagrangian, own - lagrangian, needs_checks)

    def _samples(self, needs_checks: bool) -> Floats:
        """The whole ladder at first, and then a few of its rungs each time, at a length that varies."""
        count = self._parameters.samples[needs_checks] if self._rungs else self._parameters.first_samples
        rungs: Floats = _LADDER.take(np.arange(self._rungs, self._rungs + count), mode="wrap")
        rungs *= np.array([1.0, 0.55, 2.3]).take(np.arange(count) // len(_LADDER), mode="wrap")
        self._rungs += count
        return rungs * (self._guide.largest_unit * (0.8 + 0.45 * (self._rungs * 0.618 % 1)))


def _simplex(model: PeriodModel, cuts: PeriodCuts) -> Simplex:
    chords = 4 if model.units <= _MOST_UNITS_FOR_CHORDS else 1
    pieces = chords * (model.units * len(cuts.pieces) + model.others.shape[1]) + model.slacks.shape[1]
    _, columns, rows = model.coefficients.shape
    return Simplex(
        np.empty(pieces, PIECE),
        np.empty((4, pieces)),
        np.empty(pieces, np.int64),
        np.empty(columns),
        np.empty((rows, rows)),
        np.empty(rows, np.int64),
        np.empty(rows),
        np.empty(rows),
        np.empty(rows),
        chords,
    )
