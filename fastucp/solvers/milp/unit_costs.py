"""A unit's costs. Running costs are perspective cuts, which a quadratic gets as tangents."""

import numpy as np

from fastucp.arrays import Flags, Floats, Ints
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.resources import UnitExtras
from fastucp.solvers.milp.matrix import COUNT, Matrix, Term, shifted
from fastucp.solvers.milp.unit_rules import UnitCosts, Units, by_leader

_MOST_EVEN_TANGENTS = 12
_MOST_LAGS_TO_MATCH = 24  # each takes a variable a period


def linear_costs(fleet: Fleet, extras: UnitExtras) -> UnitCosts:
    """The first slope of each curve, and the coldest start. The functions below add the rest."""
    unit = fleet.units[:, None]
    last_output = np.where(np.arange(len(fleet.periods)) == 0, unit["initial_output"], unit["p_min"])
    return UnitCosts(
        on=unit["base_cost"] + extras.cost_fixed + extras.cost_linear * unit["p_min"],
        start=_coldest_start(fleet) + extras.cost_start,
        stop=unit["shutdown_cost"] + unit["shutdown_cost_per_mw"] * last_output,
        above=fleet.segments["slope"][unit["first_segment"]] + extras.cost_linear,
    )


def _coldest_start(fleet: Fleet) -> Floats:
    coldest = np.maximum(fleet.restart_cost.max(axis=1), fleet.first_start_cost.max(axis=1))[:, None]
    return np.where(np.isfinite(coldest), coldest, 0.0)


class CostCurves:
    """A variable for what each curve adds to its first slope, held up by one row a line."""

    def __init__(self, matrix: Matrix, units: Units) -> None:
        self._matrix = matrix
        self._units = units
        self._unit = unit = units.fleet.units[:, None]
        self._pieces = unit["end_segment"] - unit["first_segment"]
        bends = units.everywhere & ((self._pieces > 1) | (unit["quadratic"] > 0))
        self._bend = matrix.variables("curve_cost", bends, 1.0, size=matrix.money)
        limits = np.array([unit["startup_limit"], unit["shutdown_limit"]])
        self._limits = np.maximum(limits - unit["p_min"], 0.0)
        self._add_segments()

    def _add_segments(self) -> None:
        unit = self._unit
        segments = self._units.fleet.segments
        slope = drop = np.zeros(self._pieces.shape)
        gaps = np.zeros(self._limits.shape)
        for k in range(1, self._pieces.max()):
            index = np.minimum(unit["first_segment"] + k, unit["end_segment"] - 1)
            steeper = (segments["slope"][index] - segments["slope"][index - 1]) * (k < self._pieces)
            corner = segments["start"][index] - unit["p_min"]
            slope = slope + steeper
            drop = drop + steeper * corner
            gaps = gaps + steeper * np.maximum(corner - self._limits, 0.0)
            self._add_line(k < self._pieces, slope, drop, gaps)

    def add_tangents(self, outputs: Floats) -> None:
        """`outputs` is (units, periods), with NaN for no tangent."""
        quadratic = self._unit["quadratic"]
        point = np.nan_to_num(outputs - self._unit["p_min"])
        gaps = quadratic * np.maximum(point - self._limits, 0.0) ** 2
        steep = quadratic * point * self._matrix.power > 1e-8 * self._matrix.money
        self._add_line(steep, 2 * quadratic * point, quadratic * point**2, gaps)

    def _add_line(self, where: Flags, slope: Floats, drop: Floats, gaps: Floats) -> None:
        """`gaps` is how far the curve stays above the line in a period of start, and before a stop."""
        units = self._units
        on_start, on_stop = gaps
        on_stop = np.where(self._unit["min_up"] > 1, on_stop, np.maximum(on_stop - on_start, 0.0))
        terms: list[Term] = [(slope, units.above), (-drop, units.on), (-1, self._bend)]
        terms += [(on_start, units.start), (on_stop, shifted(units.stop, -1))]
        self._matrix.at_most("curve", units.everywhere & where, terms, size=self._matrix.money)


def add_hot_start_discounts(matrix: Matrix, units: Units) -> None:
    """Every start pays the coldest price, less one discount that a recent enough stop earns it."""
    fleet = units.fleet._replace(
        restart_cost=by_leader(units.fleet.restart_cost, units.leader),
        first_start_cost=by_leader(units.fleet.first_start_cost, units.leader),
    )
    unit = fleet.units[:, None]
    coldest = _coldest_start(fleet)
    lag = np.arange(len(fleet.periods))
    first = coldest - fleet.first_start_cost
    claims = [
        matrix.variables("first_start", ~unit["initially_on"] & (first > 0), -first, 0, units.copies, COUNT)
    ]
    discount = coldest - np.take_along_axis(fleet.restart_cost, np.minimum(lag, unit["cold_after"]), axis=1)
    discount = np.where((lag >= unit["min_down"]) & (discount > 0), discount, 0.0)  # by periods off
    matched = (units.copies > 1) | (np.count_nonzero(discount, axis=1, keepdims=True) <= _MOST_LAGS_TO_MATCH)
    claims += _claims_by_tier(matrix, units, discount * ~matched)
    claims += _claims_by_stop(matrix, units, discount * matched)
    matrix.at_most(
        "one_discount", np.max(claims, axis=0) >= 0, [(1, np.array(claims)), (-1, units.start)], size=COUNT
    )


def _claims_by_tier(matrix: Matrix, units: Units, discount: Floats) -> list[Ints]:
    claims = []
    while discount.any():
        level = discount.max(axis=1, keepdims=True)
        tier = (discount == level) & (level > 0)
        possible = np.logical_or.accumulate(tier, axis=1)
        claims.append(matrix.variables("hot_start", possible, -level, 0, 1, COUNT))
        lags = np.flatnonzero(tier.any(axis=0)).tolist()
        stops = [(-1.0 * tier[:, [lag]], shifted(units.stop, lag)) for lag in lags]
        matrix.at_most("still_hot", possible, [(1, claims[-1]), *stops], size=COUNT)
        discount = discount * ~tier
    return claims


def _claims_by_stop(matrix: Matrix, units: Units, discount: Floats) -> list[Ints]:
    """Each claim matches a start to a stop, so no stop warms two: of copies, or of parts of a unit."""
    period = np.arange(units.on.shape[1])
    claims = {
        lag: matrix.variables(
            "hot_start", (discount[:, [lag]] > 0) & (period >= lag), -discount[:, [lag]], size=COUNT
        )
        for lag in np.flatnonzero(discount.any(axis=0)).tolist()
    }
    if claims:
        by_stop = np.array([shifted(claim, -lag) for lag, claim in claims.items()])
        matrix.at_most("still_hot", by_stop.max(axis=0) >= 0, [(1, by_stop), (-1, units.stop)], size=COUNT)
    return list(claims.values())


def add_shutdown_surcharge(matrix: Matrix, units: Units) -> None:
    price = units.fleet.units["shutdown_cost_per_mw"][:, None]
    stops_next = shifted(units.stop, -1)
    charged = (price > 0) & (stops_next >= 0)
    last_above = matrix.variables("last_above_min", charged, price)
    terms: list[Term] = [(1, units.above), (-units.span, units.on), (units.span, stops_next)]
    matrix.at_most("last_output", charged, [*terms, (-1, last_above)])


def even_tangents(fleet: Fleet, error: Floats | float, most: int = _MOST_EVEN_TANGENTS) -> list[Floats]:
    """Evenly spaced tangents for each quadratic unit, enough to underrate it by at most `error` a period."""
    unit = fleet.units[:, None]
    span = fleet.p_max.max(axis=1, keepdims=True) - unit["p_min"]
    counts = np.ceil(span / 2 * np.sqrt(unit["quadratic"] / np.maximum(error, 1e-12)))
    counts = np.minimum(counts, most)
    shares = [
        np.where(k <= counts, k / np.maximum(counts, 1), np.nan) for k in range(1, int(counts.max()) + 1)
    ]
    return [np.broadcast_to(unit["p_min"] + span * share, fleet.p_max.shape) for share in shares]
