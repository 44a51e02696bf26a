"""What a unit holds back: its awards of products, and the reserve that they leave."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Ints
from fastucp.kernels.resources import Awards
from fastucp.solvers.milp.matrix import ABSENT, Matrix, Term, shifted
from fastucp.solvers.milp.unit_rules import Units


class AwardVariables(NamedTuple):
    by_product: Ints  # (products, units, periods)
    up: Term  # those that take headroom


def add_awards(matrix: Matrix, units: Units, awards: Awards, chosen: Ints, priced: bool) -> AwardVariables:
    """`chosen` are the numbers that `units` have in `awards`."""
    providers = awards.providers
    place = np.full((providers["product"].max(initial=-1) + 1, len(awards.starts) - 1), ABSENT)
    place[providers["product"], providers["unit"]] = np.arange(len(providers))
    place = place[:, chosen]
    provides = (place != ABSENT)[:, :, None]
    provider = providers[place][:, :, None]
    most = awards.most[place] * provides
    given = matrix.variables("award", most > 0, priced * awards.cost[place], 0, most * units.copies)

    offline = provides & provider["offline"]
    online = provides & ~provider["offline"]
    is_squeezed = ~provider["up"] | units.fleet.ramp_limited
    capped = (most > 0) & (most < units.span)
    matrix.at_most("award_max", capped & online, [(1, given), *_less_cap(units, most, is_squeezed)])
    matrix.at_most("offline_max", capped & offline, [(1, given), (most, units.on)], most * units.copies)
    if offline.any():
        room = awards.offline_room[chosen]
        terms: list[Term] = [(1.0 * offline, given), (room, units.on)]
        matrix.at_most("offline_room", units.everywhere & offline.any(axis=0), terms, room * units.copies)

    down = online & ~provider["up"]
    raised = units.fleet.p_min - units.fleet.units["p_min"][:, None]
    terms = [(1.0 * down, given), (raised, units.on), (-1, units.above)]
    matrix.at_most("footroom", units.everywhere & down.any(axis=0), terms)

    caps = np.where(online, provider["ramp_cap"], np.inf)
    for product, cap in enumerate(caps):
        together = (caps <= cap) & online & (provider["up"] == provider["up"][product])
        is_repeat = (together & (caps == cap))[:product].any(axis=0)
        terms = [(1.0 * together, given), *_less_cap(units, cap, is_squeezed[product])]
        matrix.at_most("response", (cap < units.span) & ~is_repeat, terms)
    return AwardVariables(given, (1.0 * (online & provider["up"]), given))


def _less_cap(units: Units, cap: Floats, is_squeezed: Flags | bool) -> list[Term]:
    """Minus a cap that holds while a unit is on.

    If start-up and shut-down limits squeeze what is capped, it is lower in a run's first and last period.
    """
    unit = units.fleet.units[:, None]
    on_start, on_stop = (
        np.where(is_squeezed, np.clip(cap + unit["p_min"] - unit[limit], 0.0, cap), 0.0)
        for limit in ("startup_limit", "shutdown_limit")
    )
    on_stop = np.where(unit["min_up"] > 1, on_stop, 0.0)  # or one period could be both
    return [(-cap, units.on), (on_start, units.start), (on_stop, shifted(units.stop, -1))]


def add_reserve(matrix: Matrix, units: Units, reserve_max: Floats, up: Term) -> list[Term]:
    """The two terms whose sum is the reserve that a unit holds, after its `up` awards."""
    most = reserve_max[:, None]
    capped = most < units.span
    ramps_limit = units.available is not units.above
    size, top = (1.0, units.available) if ramps_limit else (units.span, units.on)
    # Any other unit's reserve is its headroom, and needs no variable.
    apart = up[0].any(axis=0) | (capped & (not ramps_limit))
    held = matrix.variables("reserve", apart)
    matrix.at_most("headroom", apart, [(1, held), up, (1, units.above), (-size, top)])
    terms: list[Term] = [
        (np.where(apart, 1.0, size), np.where(apart, held, top)),
        (-1.0 * ~apart, units.above),
    ]
    matrix.at_most("reserve_max", capped, [*terms, *_less_cap(units, most, ramps_limit)])
    return terms
