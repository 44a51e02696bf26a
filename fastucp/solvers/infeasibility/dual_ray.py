"""A Lagrangian bound over the cost of any conceivable schedule, which proves that there is none.

The prices behind such a bound are a ray along which it grows without end. Their largest entries are the
periods that conflict, and a rule is to blame if the proof fails without it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InfeasibleError
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.rows import BALANCE_ROW, PRODUCT_ROW, RESERVE_ROW
from fastucp.model.stamps import name_times
from fastucp.solvers.infeasibility.feasibility_milp import find_any_schedule
from fastucp.solvers.infeasibility.regions import TOLERANCE_MW
from fastucp.solvers.infeasibility.wording import cure
from fastucp.solvers.lagrangian.fixed_prices import bound_at
from fastucp.solvers.problem.data import ProblemData
from fastucp.solvers.solve_state import SolveState

if TYPE_CHECKING:
    from fastucp.solvers.lagrangian.dual import LagrangianDual

_STRETCH = 1e4  # of the prices, so that costs are nothing beside them
_MOST_CELLS_FOR_HIGHS = 30  # it answers these at once
_SHARES_OF_TOP_PRICE = (0.5, 0.2, 0.05, 0.01, 0.0)


def cost_ceiling(data: ProblemData) -> float:
    """More than any schedule can cost; inf if an overload or a rule has a price, as its size is not known."""
    table = data.rows.table[np.isfinite(data.rows.table["penalty"])]
    has_soft_rule = not np.isin(table["kind"], (RESERVE_ROW, PRODUCT_ROW)).all()
    if has_soft_rule or (data.network and np.isfinite(data.network.penalty).any()):
        return np.inf
    fleet = data.fleet
    unit = fleet.units[:, None]
    slope = np.maximum(fleet.segments["slope"][unit["end_segment"] - 1], 0.0) + np.abs(
        data.extras.cost_linear
    )
    running = (slope + unit["quadratic"] * fleet.p_max) * fleet.p_max
    running += np.abs(unit["base_cost"] + data.extras.cost_fixed)
    start = np.maximum(fleet.restart_cost.max(axis=1), fleet.first_start_cost.max(axis=1))[:, None]
    stop = unit["shutdown_cost"] + unit["shutdown_cost_per_mw"] * np.maximum(
        fleet.p_max, unit["initial_output"]
    )
    runs = data.periods // (unit["min_up"] + unit["min_down"]) + 2
    switching = runs * (np.where(np.isfinite(start), np.abs(start), 0.0) + stop.max(axis=1, keepdims=True))
    low, high, price = data.offers
    stores = data.stores.periods
    parts = (
        running,
        switching,
        data.extras.cost_start,
        np.abs(data.awards.cost) * data.awards.most,
        np.maximum(low * price, high * price),
        np.abs(stores["charge_cost"]) * stores["charge_max"],
        np.abs(stores["discharge_cost"]) * stores["discharge_max"],
        table["penalty"] * table["need"],
    )
    ceiling = float(sum(part.sum() for part in parts))
    return ceiling + 0.01 * abs(ceiling) + 1.0


def require_no_ray(state: SolveState, dual: LagrangianDual) -> None:
    """Raise InfeasibleError if the bound is over `cost_ceiling`.

    The multipliers tell the cause if it is the demand and reserve of a large fleet on one bus.
    Elsewhere HiGHS finds it, and names the units too.
    """
    if state.best or dual.converged or not state.bound > (ceiling := cost_ceiling(state.data)):
        return
    data = state.data
    is_large = data.fleet.p_max.size > _MOST_CELLS_FOR_HIGHS
    if is_large and len(data.island) == 1 and (cause := _explain_ray(state, dual, ceiling)):
        raise InfeasibleError(cause)
    # A miss within the tolerance on power also makes a ray, so only HiGHS's word is final.
    state.bound = -np.inf
    if (commitment := find_any_schedule(state)) is not None:
        state.offer(commitment)


def _explain_ray(state: SolveState, dual: LagrangianDual, ceiling: float) -> str:
    table = dual.rows.table
    is_reserve = dual.data.is_system_reserve(table) & np.isinf(table["penalty"])
    is_balance = table["kind"] == BALANCE_ROW
    prices = dual.prices * (is_balance | is_reserve)
    if not prices.any():
        return ""

    def missed(fleet: Fleet, ray: Floats) -> float:
        """The MW in all that any schedule of this fleet must miss, at least."""
        bound = bound_at(state, dual.rows, _STRETCH * ray, replace(state.data, fleet=fleet))
        return (bound - ceiling) / (_STRETCH * float(np.abs(ray).max()))

    for share in _SHARES_OF_TOP_PRICE:
        ray = np.where(np.abs(prices) > share * np.abs(prices).max(), prices, 0.0)
        if (least := missed(state.fleet, ray)) > 10 * TOLERANCE_MW:
            break
    else:
        return ""
    blamed = [rule for rule, lift in _LIFTS.items() if missed(lift(state.fleet), ray) <= TOLERANCE_MW]
    energy, lacks_reserve = ray[is_balance], bool(ray[is_reserve].any())
    cures = ["shed_cost"] * bool((energy > 0).any()) + ["surplus_cost"] * bool((energy < 0).any())
    periods = np.bincount(table["period"], ray != 0, state.data.periods) > 0
    return (
        f"no schedule meets {'demand and reserve' if lacks_reserve else 'demand'} in "
        f"{name_times(state.case, periods)} and keeps the units' "
        f"{', '.join(blamed) or 'own limits'}: at least {least:,.6g} MW is missed in all"
        + cure(state.case, *cures, *["reserve_shortfall_cost"] * lacks_reserve)
    )


def _without_ramps(fleet: Fleet) -> Fleet:
    return _with(fleet, ramp_up=_largest(fleet), ramp_down=_largest(fleet), ramps_bind=False)


def _without_switching_limits(fleet: Fleet) -> Fleet:
    return _with(fleet, startup_limit=_largest(fleet), shutdown_limit=_largest(fleet))


def _without_minimum_times(fleet: Fleet) -> Fleet:
    return _with(fleet, min_up=1, min_down=1)


def _largest(fleet: Fleet) -> Floats:
    largest: Floats = np.maximum(fleet.p_max.max(axis=1), fleet.units["initial_output"])
    return largest


def _with(fleet: Fleet, **fields: object) -> Fleet:
    units = fleet.units.copy()
    for field, value in fields.items():
        units[field] = value
    return fleet._replace(units=units)


_LIFTS: dict[str, Callable[[Fleet], Fleet]] = {
    "ramp_up and ramp_down": _without_ramps,
    "startup_limit and shutdown_limit": _without_switching_limits,
    "min_up and min_down": _without_minimum_times,
}
