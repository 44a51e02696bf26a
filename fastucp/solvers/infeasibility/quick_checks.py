"""What shows without a search: a row that can't be met even by every resource doing its utmost."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from fastucp.arrays import Flags, Floats
from fastucp.errors import InfeasibleError
from fastucp.kernels.fleet import Fleet
from fastucp.model.case import Case
from fastucp.model.stamps import name_period, name_times
from fastucp.model.wording import name_some
from fastucp.solvers.infeasibility.ramps import ramps_too_slow
from fastucp.solvers.infeasibility.regions import TOLERANCE_MW, Regions, rows_over_tolerance
from fastucp.solvers.infeasibility.reserves import products_out_of_reach, reserve_out_of_reach
from fastucp.solvers.infeasibility.scenarios import cause_in_scenarios
from fastucp.solvers.infeasibility.store_levels import unreachable_levels
from fastucp.solvers.infeasibility.wording import cure, why_off, why_on
from fastucp.solvers.problem.data import ProblemData

_MOST_CAUSES = 3


def require_plausible(case: Case, data: ProblemData) -> None:
    """Raise InfeasibleError for whatever shows without a search."""
    if cause := cause_in_scenarios(case, data.scenarios, _causes) if data.scenarios else _causes(case, data):
        raise InfeasibleError(cause)


def _causes(case: Case, data: ProblemData) -> str:
    regions = Regions(case, data)
    plain = chain(
        _torn_units(case, regions.fleet),
        unreachable_levels(case, data.stores),
        _too_little(case, regions),
        _too_much(case, regions),
    )
    reserves = chain(reserve_out_of_reach(case, data), products_out_of_reach(case, data))
    # The later checks would only say the same again in harder words.
    for check in (plain, reserves, ramps_too_slow(case, regions)):
        if causes := list(islice(check, _MOST_CAUSES)):
            return "; also, ".join(causes)
    return ""


def _torn_units(case: Case, fleet: Fleet) -> Iterator[str]:
    torn = ~(fleet.may_run | fleet.may_rest)
    for i in np.flatnonzero(torn.any(axis=1)).tolist():
        t = int(torn[i].argmax())
        yield (
            f"{case.units[i].name} in {name_times(case, torn[i])} must be on ({why_on(case, i, t)}) "
            f"and off ({why_off(case, i, t)})"
        )


def _too_little(case: Case, regions: Regions) -> Iterator[str]:
    fleet = regions.fleet
    capacities = regions.of_units(fleet.p_max * fleet.may_run) + regions.most

    def over_capacity(what: str, region: int, need: Floats, short: Flags) -> str:
        capacity = capacities[region]
        t = int(np.where(short, need - capacity, -np.inf).argmax())
        off = np.flatnonzero(regions.units(region) & ~fleet.may_run[:, t]).tolist()
        out = [f"{case.units[i].name} ({why_off(case, i, t)})" for i in off]
        return (
            f"{what} is over capacity{regions.name(region)} in {name_times(case, short)}: "
            f"{need[t] - capacity[t]:,.6g} MW is missing in {name_period(case, t)} "
            f"({need[t]:,.6g} MW against {capacity[t]:,.6g})" + (f", without {name_some(out)}" if out else "")
        )

    missing = regions.demand - capacities
    lacks_power = missing > TOLERANCE_MW
    for region in rows_over_tolerance(missing):
        yield over_capacity("demand", region, regions.demand[region], lacks_power[region]) + cure(
            case, "shed_cost"
        )
    lacks_reserve = ~lacks_power[0] & (missing[0] + case.reserve > TOLERANCE_MW)
    if lacks_reserve.any() and case.reserve_shortfall_cost is None:
        cures = f"; --cap-reserve lowers reserve to fit{cure(case, 'reserve_shortfall_cost', 'shed_cost')}"
        yield over_capacity("demand plus reserve", 0, regions.demand[0] + case.reserve, lacks_reserve) + cures


def _too_much(case: Case, regions: Regions) -> Iterator[str]:
    forced = regions.fleet.p_min * ~regions.fleet.may_rest
    excesses = regions.of_units(forced) + regions.least - regions.demand
    for region in rows_over_tolerance(excesses):
        excess = excesses[region]
        t = int(excess.argmax())
        times = name_times(case, excess > TOLERANCE_MW)
        running = np.flatnonzero(regions.units(region) * forced[:, t]).tolist()
        held = [f"{case.units[i].name} ({why_on(case, i, t)})" for i in running]
        if (least := regions.least[region, t]) > 0:
            sources = "renewables and links" if case.links else "renewables"
            held.insert(0, f"{sources} ({least:,.6g} MW that can't be curtailed)")
        yield (
            f"minimum output is over demand{regions.name(region)} in {times}: "
            f"{excess[t]:,.6g} MW too much in {name_period(case, t)}"
            + (f", from the p_min of {name_some(held)}" if held else "")
            + cure(case, "surplus_cost")
        )
