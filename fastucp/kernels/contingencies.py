"""Screening N-1: each line's worst flow after the loss of any one other."""

from typing import NamedTuple

from fastucp.arrays import Floats, Ints
from fastucp.kernels.jit import kernel

_BLOCK = 32


class Screening(NamedTuple):
    """Tables are (watched lines, periods) unless they say otherwise."""

    outage_factors: Floats  # (watched, contingencies): the share of the lost line's flow that is taken on
    lost_flow: Floats  # (contingencies, periods)
    lost_peak: Floats  # each contingency's largest flow in any period
    flow: Floats
    limit: Floats
    excess: Floats  # the worst so far, and at least 0
    cause: Ints  # the contingency behind it


@kernel
def screen_contingencies(screening: Screening, first: int, end: int) -> None:
    """Raise `excess`, and set `cause`, for the lines in range(first, end).

    Most lines barely feel most losses, so whole blocks of losses are ruled out for all periods at once.
    """
    for line in range(first, end):
        flow = screening.flow[line]
        limit = screening.limit[line]
        excess = screening.excess[line]
        margin = limit[0] + excess[0] - abs(flow[0])
        for t in range(len(flow)):
            margin = min(margin, limit[t] + excess[t] - abs(flow[t]))
        for start in range(0, len(screening.lost_peak), _BLOCK):
            factors = screening.outage_factors[line, start : start + _BLOCK]
            peaks = screening.lost_peak[start : start + _BLOCK]
            suspects = 0
            for k in range(len(factors)):
                suspects += abs(factors[k]) * peaks[k] > margin
            for k in range(len(factors) if suspects else 0):
                if abs(factors[k]) * peaks[k] > margin:
                    lost = screening.lost_flow[start + k]
                    for t in range(len(flow)):
                        over = abs(flow[t] + factors[k] * lost[t]) - limit[t]
                        if over > excess[t]:
                            excess[t] = over
                            screening.cause[line, t] = start + k
