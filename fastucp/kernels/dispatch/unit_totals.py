"""What follows from the units' outputs and awards: the reserve that is left, and the added costs."""

from fastucp.arrays import Commitment, Floats
from fastucp.kernels.dispatch.envelope import available
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import kernel
from fastucp.kernels.resources import Awards, UnitExtras


@kernel
def total_units(
    fleet: Fleet,
    extras: UnitExtras,
    awards: Awards,
    commitment: Commitment,
    output: Floats,
    awarded: Floats,
    reserve: Floats,
) -> float:
    """Fill `reserve`, and return what `extras` and the awards add to the fleet's costs."""
    cost = 0.0
    for i in range(len(fleet.units)):
        was_on = fleet.units[i].initially_on
        for t in range(len(fleet.periods)):
            is_on = commitment[i, t] != 0
            room = 0.0
            if is_on:
                room = available(fleet, commitment, output, i, t) - output[i, t]
                cost += extras.cost_linear[i, t] * output[i, t] + extras.cost_fixed[i, t]
                cost += 0.0 if was_on else extras.cost_start[i, t]
            for k in range(awards.starts[i], awards.starts[i + 1]):
                cost += awards.cost[k, t] * awarded[k, t]
                room -= awarded[k, t] if is_on and awards.providers[k].up else 0.0
            reserve[i, t] = min(room, extras.reserve_max[i])
            was_on = is_on
    return cost
