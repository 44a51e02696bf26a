"""A store that can't keep its own levels, however the rest of the case serves it."""

from collections.abc import Iterator

import numpy as np

from fastucp.kernels.resources import Stores
from fastucp.model.case import Case
from fastucp.model.stamps import name_period
from fastucp.solvers.infeasibility.regions import TOLERANCE_MW
from fastucp.solvers.infeasibility.wording import value_at


def unreachable_levels(case: Case, stores: Stores) -> Iterator[str]:
    """Follow the lowest and the highest level that each store can have."""
    if not case.storage:
        return
    store, periods = stores
    hours = case.period_hours
    filling = store["charge_efficiency"][:, None] * periods["charge_max"] + periods["inflow"]
    emptying = periods["discharge_max"] / store["discharge_efficiency"][:, None]
    lowest = np.where(store["cyclic"], periods["level_min"][:, -1], store["initial_level"])
    highest = np.where(store["cyclic"], periods["level_max"][:, -1], store["initial_level"])
    for t in range(case.periods):
        lowest = store["retention"] * lowest - emptying[:, t]
        highest = store["retention"] * highest + filling[:, t]
        too_low = (periods["level_min"][:, t] - highest) * hours > TOLERANCE_MW
        too_high = (lowest - periods["level_max"][:, t]) * hours > TOLERANCE_MW
        if (too_low | too_high).any():
            for k in np.flatnonzero(too_low).tolist():
                yield (
                    f"{name_missed_level(case, k, t)}: charge_max and inflow take it to at most "
                    f"{highest[k] * hours:,.6g} MWh"
                )
            for k in np.flatnonzero(too_high).tolist():
                yield (
                    f"the store {case.storage[k].name} can't get down to its level_max in "
                    f"{name_period(case, t)}: discharge_max leaves at least {lowest[k] * hours:,.6g} MWh"
                )
            return
        lowest = np.maximum(lowest, periods["level_min"][:, t])
        highest = np.minimum(highest, periods["level_max"][:, t])


def name_missed_level(case: Case, k: int, t: int) -> str:
    store = case.storage[k]
    least = value_at(store, "level_min", t)
    if t == case.periods - 1 and store.final_level > least:
        return f"the store {store.name} can't reach its final level of {store.final_level:,.6g} MWh"
    return f"the store {store.name} can't reach its level_min of {least:,.6g} MWh in {name_period(case, t)}"
