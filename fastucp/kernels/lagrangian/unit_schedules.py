"""Every unit's best schedule at given multipliers: the relaxed one, unless that breaks a ramp."""

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.lagrangian.coupling import Coupling, own_prices
from fastucp.kernels.lagrangian.period_values import PAID_ROOM, set_terms
from fastucp.kernels.lagrangian.unit_exact import best_under_ramps
from fastucp.kernels.lagrangian.unit_relaxed import (
    Scratch,
    copy_of,
    needs_terms,
    relaxed_schedule,
    value_periods,
)
from fastucp.kernels.resources import Awards, UnitExtras


@inline
def _keeps_ramps(
    fleet: Fleet, i: int, copies: int, scratch: Scratch, commitment: Commitment, output: Floats
) -> bool:
    """Whether the relaxed schedule is feasible, and has all the room that it was paid for."""
    for copy in range(copies):
        row = copy_of(fleet, i, copies, copy)
        unit = fleet.units[row]
        for t in range(1, len(fleet.periods) if unit.ramps_bind else 0):
            if commitment[i, t] != 0 and commitment[i, t - 1] != 0:
                before = output[row, t - 1]
                top = now = output[row, t]
                if fleet.ramp_limited:
                    top = min(fleet.p_max[row, t], now + scratch.tables[copy, PAID_ROOM, t])
                if top > before + unit.ramp_up + EPSILON or now < before - unit.ramp_down - EPSILON:
                    return False
    return True


@subroutine
def _best_schedule(
    fleet: Fleet,
    extras: UnitExtras,
    awards: Awards,
    i: int,
    copies: int,
    scratch: Scratch,
    commitment: Commitment,
    output: Floats,
) -> float:
    """Fill row i of `commitment`, and each copy's of `output`. Returns the net cost, or inf if none."""
    relaxed = relaxed_schedule(fleet, i, copies, scratch.tables, scratch.stages, commitment, output)
    if relaxed == np.inf or _keeps_ramps(fleet, i, copies, scratch, commitment, output):
        return relaxed
    for copy in range(0 if needs_terms(fleet, awards, i) else copies):
        row = copy_of(fleet, i, copies, copy)
        set_terms(
            fleet, extras, awards, row, scratch.prices[copy], scratch.terms[copy], scratch.tranches[copy]
        )
    return best_under_ramps(fleet, i, copies, relaxed, scratch, commitment, output)


@kernel
def best_schedules(
    fleet: Fleet,
    extras: UnitExtras,
    awards: Awards,
    copies: Ints,
    coupling: Coupling,
    multipliers: Floats,
    first: int,
    end: int,
    scratch: Scratch,
    commitment: Commitment,
    output: Floats,
    net_costs: Floats,
) -> None:
    """Fill the rows of the units in range(first, end), and of their copies.

    A unit's net cost includes its copies', and `copies` is 0 for those.
    """
    for i in range(first, end):
        if copies[i] == 0:
            continue
        for copy in range(copies[i]):
            own_prices(coupling, copy_of(fleet, i, copies[i], copy), multipliers, scratch.prices[copy])
        if_off = value_periods(fleet, extras, awards, i, copies[i], scratch)
        net_costs[i] = if_off + _best_schedule(
            fleet, extras, awards, i, copies[i], scratch, commitment, output
        )
        for copy in range(1, copies[i]):
            for t in range(len(fleet.periods)):
                commitment[copy_of(fleet, i, copies[i], copy), t] = commitment[i, t]


@kernel
def forbid_dear_states(
    fleet: Fleet,
    extras: UnitExtras,
    awards: Awards,
    i: int,
    copies: int,
    allowance: float,
    scratch: Scratch,
    commitment: Commitment,
    output: Floats,
) -> None:
    """Clear may_run or may_rest wherever that state would add over `allowance` to the unit's net cost.

    The other arguments are as `best_schedules` left them, with this unit as its last.
    """
    ceiling = _best_schedule(fleet, extras, awards, i, copies, scratch, commitment, output) + allowance
    for t in range(len(fleet.periods)):
        # The last affordable schedule found already shows one affordable state here.
        known = fleet.may_run if commitment[i, t] else fleet.may_rest
        other = fleet.may_rest if commitment[i, t] else fleet.may_run
        if other[i, t]:
            known[i, t] = False
            other[i, t] = (
                _best_schedule(fleet, extras, awards, i, copies, scratch, commitment, output) <= ceiling
            )
            known[i, t] = True
            if not other[i, t]:
                _best_schedule(fleet, extras, awards, i, copies, scratch, commitment, output)
