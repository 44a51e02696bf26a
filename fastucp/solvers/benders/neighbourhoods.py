"""Where a round anneals, how hot, and which units it favours."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Records
from fastucp.kernels.benders.anneal import COOLING
from fastucp.kernels.search.move_listing import LONGEST_MOVE, NEIGHBOURHOOD
from fastucp.solvers.benders.guidance import Guidance
from fastucp.solvers.benders.parameters import AnnealingParameters
from fastucp.solvers.benders.workspace import MOST_MOVES

_ZONED_SHARE = 0.6
_ZONE_LENGTH = 12


class Symptoms(NamedTuple):
    """How a schedule differs from what the dual's prices would have."""

    gap: float
    excess: Floats  # by period: what it costs over those prices
    strayed: Floats  # (units, periods): how far the prices of its own dispatch are from them


class Neighbourhoods(NamedTuple):
    around: Records  # NEIGHBOURHOOD
    coolings: Records  # COOLING
    favours: Floats  # (neighbourhoods, units)


def draw_neighbourhoods(
    guide: Guidance,
    parameters: AnnealingParameters,
    random: np.random.Generator,
    symptoms: Symptoms,
    crew_price: float,
) -> Neighbourhoods:
    """Half are spread evenly, and half follow the excess."""
    periods = len(symptoms.excess)
    unit_cost = guide.unit_cost
    count = parameters.neighbourhoods * max(periods, 30) // 48
    breadth, place, warmth, strictness, variety, zoning = random.random((6, count))
    widest = min(periods, LONGEST_MOVE)
    # Widest first: a narrow one would mend a shortage by a dear start, where longer runs would do.
    breadth = np.sort(breadth)[::-1]
    width = parameters.narrowest * (1.1 * widest / parameters.narrowest) ** breadth
    width = np.minimum(width, widest).astype(int)
    appeal = np.sqrt(symptoms.excess)
    weight = np.cumsum(appeal + appeal.mean() + 1e-9)
    centre = np.searchsorted(weight, (random.permutation(count) + place) * (weight[-1] / count))
    gap = symptoms.gap * min(1.0, 48 / periods)
    gap = min(max(gap, 1e-3 * unit_cost), parameters.widest_gap * unit_cost)
    hottest = gap * parameters.temperature * np.exp(2 * warmth - 1)
    size = (width / 20) ** 0.37

    around = np.zeros(count, NEIGHBOURHOOD)
    around["first"] = np.clip(centre - width // 2, 0, periods - width)
    around["end"] = around["first"] + width
    around["moves"] = np.minimum(parameters.moves * size, MOST_MOVES)
    around["move_scale"] = 0.1 * hottest * np.exp(variety - 0.5)
    around["aside"] = 1.0
    around["least_gain"] = 1e-4 * unit_cost
    around["zone_length"] = (zoning < _ZONED_SHARE) * _ZONE_LENGTH
    around["zone_shift"] = zoning * (_ZONE_LENGTH / _ZONED_SHARE)
    coolings = np.zeros(count, COOLING)
    coolings["hottest"] = hottest
    coolings["coldest"] = np.minimum(0.05 * hottest, parameters.coldest * unit_cost)
    coolings["steps_a_move"] = parameters.steps_a_move * size
    coolings["ease"] = parameters.ease * hottest
    coolings["easing"] = 1 - (1 - parameters.easing) ** (2 * strictness)
    coolings["crew_price"] = crew_price
    coolings["tries"] = parameters.tries
    return Neighbourhoods(around, coolings, _favours(parameters, random, around, symptoms.strayed))


def _favours(
    parameters: AnnealingParameters, random: np.random.Generator, around: Records, strayed: Floats
) -> Floats:
    """Some go deep into one congested pocket, whose moves the rest of the fleet would crowd out."""
    period = np.arange(strayed.shape[1])
    inside = (around["first"][:, None] <= period) & (period < around["end"][:, None])
    unevenness = np.ptp(strayed, axis=0) + 1e-9
    local = strayed.T[(inside * unevenness / random.exponential(size=inside.shape)).argmax(axis=1)]
    local /= local.max(axis=1, keepdims=True) + 1e-9
    is_focused = random.random((len(around), 1)) < parameters.focused_share
    favours: Floats = 1 + is_focused * parameters.favour * local**2
    return favours
