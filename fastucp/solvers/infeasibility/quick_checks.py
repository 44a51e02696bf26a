"""What shows without a search: a row that can't be met even by every resource doing its utmost."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from fastucp.arrays import Flags, Floats
from fastucp.errors import InfeasibleError
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.rows import RESERVE_ROW
from fastucp.model.case import Case
from fastucp.model.stamps import name_period, name_times
from fastucp.model.wording import name_some
from fastucp.solvers.infeasibility.ramps import ramps_too_slow
from fastucp.solvers.infeasibility.regions import TOLERANCE_MW, Region, regions
from fastucp.solvers.infeasibility.store_levels import unreachable_levels
from fastucp.solvers.infeasibility.wording import cure, name_island, why_off, why_on
from fastucp.solvers.problem.data import ProblemData

_MOST_CAUSES = 3


def require_plausible(case: Case, data: ProblemData) -> None:
    """Raise InfeasibleError for whatever shows without a search."""
    fleet = data.fleet
    parts = list(regions(data))
    plain = chain(
        _torn_units(case, fleet),
        unreachable_levels(case, data.stores),
        *(chain(_too_little(case, fleet, part), _too_much(case, fleet, part)) for part in parts),
    )
    # The later checks would only say the same again in harder words.
    for check in (plain, _reserve_out_of_reach(case, data), *(ramps_too_slow(case, fleet, p) for p in parts)):
        if causes := list(islice(check, _MOST_CAUSES)):
            raise InfeasibleError("; also, ".join(causes))


def _torn_units(case: Case, fleet: Fleet) -> Iterator[str]:
    torn = ~(fleet.may_run | fleet.may_rest)
    for i in np.flatnonzero(torn.any(axis=1)).tolist():
        t = int(torn[i].argmax())
        yield (
            f"{case.units[i].name} in {name_times(case, torn[i])} must be on ({why_on(case, i, t)}) "
            f"and off ({why_off(case, i, t)})"
        )


def _too_little(case: Case, fleet: Fleet, region: Region) -> Iterator[str]:
    capacity = region.units @ (fleet.p_max * fleet.may_run) + region.most

    def over_capacity(what: str, need: Floats, short: Flags) -> str:
        t = int(np.where(short, need - capacity, -np.inf).argmax())
        off = np.flatnonzero(region.units & ~fleet.may_run[:, t]).tolist()
        out = [f"{case.units[i].name} ({why_off(case, i, t)})" for i in off]
        return (
            f"{what} is over capacity{name_island(case, region.buses)} in {name_times(case, short)}: "
            f"{need[t] - capacity[t]:,.6g} MW is missing in {name_period(case, t)} "
            f"({need[t]:,.6g} MW against {capacity[t]:,.6g})" + (f", without {name_some(out)}" if out else "")
        )

    lacks_power = region.demand > capacity + TOLERANCE_MW
    if lacks_power.any():
        yield over_capacity("demand", region.demand, lacks_power) + cure(case, "shed_cost")
    if region.buses.all() and case.reserve_shortfall_cost is None:
        need = region.demand + case.reserve
        lacks_reserve = ~lacks_power & (need > capacity + TOLERANCE_MW)
        if lacks_reserve.any():
            cures = (
                f"; --cap-reserve lowers reserve to fit{cure(case, 'reserve_shortfall_cost', 'shed_cost')}"
            )
            yield over_capacity("demand plus reserve", need, lacks_reserve) + cures


def _too_much(case: Case, fleet: Fleet, region: Region) -> Iterator[str]:
    forced = fleet.p_min * ~fleet.may_rest
    excess = region.units @ forced + region.least - region.demand
    if excess.max() <= TOLERANCE_MW:
        return
    t = int(excess.argmax())
    running = np.flatnonzero(region.units * forced[:, t]).tolist()
    held = [f"{case.units[i].name} ({why_on(case, i, t)})" for i in running]
    if region.least[t] > 0:
        sources = "renewables and links" if case.links else "renewables"
        held.insert(0, f"{sources} ({region.least[t]:,.6g} MW that can't be curtailed)")
    yield (
        f"minimum output is over demand{name_island(case, region.buses)} in "
        f"{name_times(case, excess > TOLERANCE_MW)}: {excess[t]:,.6g} MW too much in {name_period(case, t)}"
        + (f", from the p_min of {name_some(held)}" if held else "")
        + cure(case, "surplus_cost")
    )


def _reserve_out_of_reach(case: Case, data: ProblemData) -> Iterator[str]:
    """Reserve that the units couldn't hold even at p_min."""
    fleet = data.fleet
    table = data.rows.table
    hard = table[(table["kind"] == RESERVE_ROW) & np.isinf(table["penalty"]) & (table["need"] > 0)]
    room = np.minimum(fleet.p_max - fleet.p_min, data.extras.reserve_max[:, None]) * fleet.may_run
    for owner in np.unique(hard["owner"]).tolist():
        rows = hard[hard["owner"] == owner]
        members = data.rows.terms["resource"][rows["first_term"][0] : rows["end_term"][0]]
        missing = np.zeros(data.periods)
        missing[rows["period"]] = rows["need"] - room[members].sum(axis=0)[rows["period"]]
        if missing.max() > TOLERANCE_MW:
            t = int(missing.argmax())
            zone = f" of zone {case.reserve_zones[owner - 1].name}" if owner else ""
            priced = ". Give the zone a shortfall_cost" if owner else cure(case, "reserve_shortfall_cost")
            yield (
                f"the reserve{zone} is more than its units can hold above p_min and within reserve_max "
                f"in {name_times(case, missing > TOLERANCE_MW)}: {missing[t]:,.6g} MW is missing "
                f"in {name_period(case, t)}{priced}"
            )
