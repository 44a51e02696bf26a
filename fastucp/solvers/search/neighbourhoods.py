"""Where a round anneals, how hot, and which units it favours."""

import math
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Records
from fastucp.kernels.search.move_listing import LONGEST_MOVE, NEIGHBOURHOOD
from fastucp.solvers.search.guidance import Guidance
from fastucp.solvers.search.parameters import AnnealingParameters
from fastucp.solvers.search.workspace import MOST_MOVES

_ZONED_SHARE = 0.6
_ZONE_LENGTH = 12


class Symptoms(NamedTuple):
    """How a schedule differs from what the dual's prices would have."""

    gap: float
    excess: Floats  # (scenarios, periods): what it costs over those prices
    is_short: bool  # then the excess is mostly that of the rows that it misses


def draw_neighbourhoods(
    guide: Guidance,
    parameters: AnnealingParameters,
    random: np.random.Generator,
    symptoms: Symptoms,
    shared: bool,
) -> Records:
    """Those of all scenarios at once if `shared`, else of one each.

    Half are spread evenly and half follow the excess, unless there is a shortfall to mend.
    """
    scenarios, periods = symptoms.excess.shape
    together = scenarios if shared else 1
    excess = symptoms.excess.sum(axis=0) if shared else symptoms.excess.ravel()
    effort = min(max(math.sqrt(guide.data.fleet.p_max.size / parameters.small_case), 0.5), 1.0)
    count = max(round(parameters.neighbourhoods * effort * max(periods, 48) / 48), 1)
    count = max(count, round(count * scenarios / together * parameters.share_a_scenario))
    breadth, place, warmth, strictness, variety, zoning = random.random((6, count))
    widest = min(periods, LONGEST_MOVE)
    # Widest first: a narrow one would mend a shortage by a dear start, where longer runs would do.
    breadth = np.sort(breadth)[::-1]
    width = parameters.narrowest * (1.1 * widest / parameters.narrowest) ** breadth
    width = np.minimum(width, widest).astype(int)
    appeal = np.sqrt(np.maximum(excess, 0.0))
    weight = np.cumsum(
        appeal + appeal.mean() * (parameters.spread_in_repair if symptoms.is_short else 1.0) + 1e-9
    )
    centre = np.searchsorted(weight, (random.permutation(count) + place) * (weight[-1] / count))
    scenario, centre = np.divmod(np.minimum(centre, len(weight) - 1), periods)
    share = together if shared else guide.weights[scenario]
    gap = symptoms.gap * min(1.0, 48 / periods) / scenarios / guide.unit_cost
    gap = parameters.gap_in_repair if gap == math.inf else min(max(gap, 1e-3), parameters.widest_gap)
    unit_cost = guide.unit_cost * share
    hottest = gap * unit_cost * parameters.temperature * np.exp(parameters.warmth * (warmth - 0.5))
    size = (width / 20) ** 0.37

    around = np.zeros(count, NEIGHBOURHOOD)
    around["first"] = np.minimum(np.maximum(centre - width // 2, 0), periods - width)
    around["end"] = around["first"] + width
    around["first_scenario"] = scenario
    around["scenarios"] = together
    around["moves"] = np.minimum(parameters.moves * size, MOST_MOVES)
    around["move_scale"] = 0.1 * hottest * np.exp(variety - 0.5) / together
    around["aside"] = 1 + symptoms.is_short * len(guide.copies) / scenarios / 50
    around["least_gain"] = parameters.least_gain * unit_cost
    around["zone_length"] = (zoning < _ZONED_SHARE) * _ZONE_LENGTH
    around["zone_shift"] = zoning * (_ZONE_LENGTH / _ZONED_SHARE)
    around["hottest"] = hottest
    around["coldest"] = np.minimum(0.05 * hottest, parameters.coldest * unit_cost)
    around["steps_a_move"] = parameters.steps_a_move * size
    around["steep"] = parameters.steep * guide.price * share / together
    around["shortage_price"] = (
        hottest * parameters.shortage / guide.unit_size / together * np.exp(2 * strictness - 1)
    )
    around["tries"] = parameters.tries
    return around


def draw_favours(
    parameters: AnnealingParameters,
    random: np.random.Generator,
    around: Records,
    strayed: Floats,
    periods: int,
) -> Floats:
    """Some neighbourhoods go deep into one congested pocket, whose moves the rest would crowd out.

    `strayed` is how far the dispatch's prices are from the dual's, as (units of a scenario, blocks).
    """
    first = around["first_scenario"] * periods + around["first"]
    inside = np.minimum(
        first[:, None] + np.arange(LONGEST_MOVE), (first + around["end"] - around["first"] - 1)[:, None]
    )
    unevenness = np.ptp(strayed, axis=0) + 1e-9
    score = unevenness[inside] * (np.diff(inside, prepend=-1) > 0) / random.exponential(size=inside.shape)
    local = strayed.T[inside[np.arange(len(inside)), score.argmax(axis=1)]]
    local /= local.max(axis=1, keepdims=True) + 1e-9
    is_focused = random.random((len(around), 1)) < parameters.focused_share
    favours: Floats = 1 + is_focused * parameters.favour * local**2
    return favours
