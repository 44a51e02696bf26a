"""Rough answers from the merit order, which give the search for prices its start."""

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.fleet import Fleet, unit_tables

_SAMPLE_STRIDE = 8
_LARGEST_SHARE = 0.1


def average_costs(fleet: Fleet) -> tuple[Floats, Floats]:
    """Each unit's average cost at full load, and its capacity."""
    units, segments = fleet.units, fleet.segments
    capacity = fleet.p_max.max(axis=1)
    so_far = np.concatenate([[0.0], np.cumsum(segments["slope"] * segments["width"])])
    at_full_load = units["base_cost"] + so_far[units["end_segment"]] - so_far[units["first_segment"]]
    at_full_load += units["quadratic"] * (capacity - units["p_min"]) ** 2
    return np.where(capacity > 0, at_full_load / np.maximum(capacity, 1e-9), 0.0), capacity


def _merit_order(fleet: Fleet) -> tuple[Ints, Floats, Floats]:
    """The units by average cost, with those costs and their capacities."""
    average, capacity = average_costs(fleet)
    order = np.argsort(average, kind="stable")
    return order, average[order], capacity[order]


def first_guess(fleet: Fleet) -> Floats:
    """The average cost of the last unit needed."""
    _, average, capacity = _merit_order(fleet)
    needed = fleet.periods["demand"] + fleet.periods["reserve"] - fleet.periods["renewable_max"]
    guess: Floats = average.take(np.searchsorted(np.cumsum(capacity), needed), mode="clip")
    return guess


def sample_fleet(fleet: Fleet) -> Fleet:
    """Every few units along the merit order, with demand to scale. Its prices are near the fleet's."""
    order, _, capacity = _merit_order(fleet)
    capacity = np.minimum(capacity, np.abs(fleet.periods["demand"]).max())
    is_usual = capacity <= _LARGEST_SHARE * capacity.sum()  # one huge unit would stand for several
    order, capacity = order[is_usual], capacity[is_usual]
    picks = slice(_SAMPLE_STRIDE // 2, None, _SAMPLE_STRIDE)
    share, rows = capacity[picks].sum() / (capacity.sum() or 1.0), order[picks]
    periods = (fleet.periods.view(np.float64) * share).view(fleet.periods.dtype)
    tables = {name: table[rows] for name, table in unit_tables(fleet).items()}
    return fleet._replace(units=fleet.units[rows], periods=periods, **tables)
