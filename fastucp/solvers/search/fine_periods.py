"""Tuning for periods of a few minutes. The defaults suit hours and quarter-hours."""

from dataclasses import replace

from fastucp.solvers.search.params import SearchParams

_LONGEST_FINE_HOURS = 0.2


def search_for(period_hours: float, params: SearchParams) -> SearchParams:
    if period_hours > _LONGEST_FINE_HOURS:
        return params
    hourly = params.annealing
    annealing = replace(
        hourly,
        # A trust region counts in ramps, and must still reach as far in MW.
        widest_stretch=8 * hourly.widest_stretch,
        narrowest_stretch=4 * hourly.narrowest_stretch,
        plan_stretches=tuple(4 * stretch for stretch in hourly.plan_stretches),
        # There are no more starts than in a day of hours, and each is worth more periods' prices.
        neighbourhoods=round(0.6 * hourly.neighbourhoods),
        penalty=3 * hourly.penalty,
        # Every round finds a start to move by a period, for next to nothing.
        least_gain=3 * hourly.least_gain,
    )
    # The annealing's model seldom mends a ramp of many periods.
    return replace(params, annealing=annealing, walk=replace(params.walk, fewest_units_to_lead=0))
