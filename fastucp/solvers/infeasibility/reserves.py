"""Reserve and products that their providers could not give, even if each of them did nothing else."""

from collections.abc import Iterator

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.rows import OUTPUT, PRODUCT_ROW, RESERVE_ROW
from fastucp.model.case import Case
from fastucp.model.market_arrays import counted_towards
from fastucp.model.stamps import name_period, name_times
from fastucp.solvers.infeasibility.regions import TOLERANCE_MW, rows_over_tolerance, sums_by
from fastucp.solvers.infeasibility.rules import explain_product
from fastucp.solvers.infeasibility.wording import cure
from fastucp.solvers.problem.data import ProblemData


def reserve_out_of_reach(case: Case, data: ProblemData) -> Iterator[str]:
    fleet = data.fleet
    table = data.rows.table
    hard = data.rows.where((table["kind"] == RESERVE_ROW) & np.isinf(table["penalty"]) & (table["need"] > 0))
    owners, first, place = np.unique(hard.table["owner"], return_index=True, return_inverse=True)
    holder, terms = hard.where(first).entries()
    room = np.minimum(fleet.p_max - fleet.p_min, data.extras.reserve_max[:, None]) * fleet.may_run
    missing = -sums_by(holder, room[terms["resource"]], len(owners))
    missing[place, hard.table["period"]] += hard.table["need"]
    for row in rows_over_tolerance(missing):
        t = int(missing[row].argmax())
        zone = f" of zone {case.reserve_zones[owners[row] - 1].name}" if owners[row] else ""
        priced = ". Give the zone a shortfall_cost" if zone else cure(case, "reserve_shortfall_cost")
        yield (
            f"the reserve{zone} is more than its units can hold above p_min and within reserve_max "
            f"in {name_times(case, missing[row] > TOLERANCE_MW)}: {missing[row, t]:,.6g} MW is missing "
            f"in {name_period(case, t)}{priced}"
        )


def products_out_of_reach(case: Case, data: ProblemData) -> Iterator[str]:
    table = data.rows.table
    hard = table[(table["kind"] == PRODUCT_ROW) & np.isinf(table["penalty"])]
    if not len(hard):
        return
    missing = -counted_towards(case) @ _most_of_each_product(case, data)
    missing[hard["owner"], hard["period"]] += hard["need"]
    for product in rows_over_tolerance(missing):
        yield explain_product(case, product, missing[product] * (missing[product] > TOLERANCE_MW), "at most ")


def _most_of_each_product(case: Case, data: ProblemData) -> Floats:
    fleet = data.fleet
    awards = data.awards
    providers = awards.providers
    unit = providers["unit"]
    room = np.minimum((fleet.p_max - fleet.p_min)[unit], providers["ramp_cap"][:, None]) * fleet.may_run[unit]
    if (offline := providers["offline"]).any():
        room[offline] = awards.offline_room[unit[offline]] * fleet.may_rest[unit[offline]]
    most = sums_by(providers["product"], np.minimum(awards.most, room), len(case.reserve_products))
    for source in data.award_sources:
        if source.quantity == OUTPUT:
            most[source.product] += data.offers.high[source.resource - data.first_offer]
    return most
