"""What the outline of a long case says of each of its periods."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats
from fastucp.errors import InfeasibleError, NoSolutionError
from fastucp.model.case import Case, series_table
from fastucp.model.result import Result
from fastucp.model.slicing import sums_by_period
from fastucp.solvers.solve_state import SolveState
from fastucp.studies.outline import Outline

_LEAST_PRICE = 0.2  # of the units' mean cost, for an outline in which power is mostly free


class Guide(NamedTuple):
    """Stores' tables are (stores, periods), for the end of each period. It may lack some budgets."""

    price: float  # of a typical MWh
    bus_prices: Floats | None
    levels: Floats
    water_values: Floats  # per MWh
    is_planned: Flags  # for each store: whether its levels are more than a guess
    uses: dict[str, Floats]  # of each budget, by period
    budget_prices: dict[str, Floats]  # by span


def guide_of(case: Case, solve: Callable[[Case], tuple[Result, SolveState]], copies: int = 1) -> Guide:
    """`copies` is the number of scenarios, of which this case is one."""
    if case.storage or case.budgets:
        outline = Outline(case, copies)
        with suppress(InfeasibleError, NoSolutionError):  # the windows will tell why
            found, state = solve(outline.case)
            assert state.best
            return _read(case, outline, found, state.best.resources.water_value)
    return _guess(case)


def _guess(case: Case) -> Guide:
    levels = (_of_stores(case, "level_min") + _of_stores(case, "level_max")) / 2
    return Guide(1.0, None, levels, np.zeros(levels.shape), np.zeros(len(levels), np.bool_), {}, {})


def _read(case: Case, outline: Outline, found: Result, water_values: Floats) -> Guide:
    """`water_values` are the dispatch's: of a MW-period that is in a store during each period."""
    ends = np.append(np.arange(outline.stretch, case.periods, outline.stretch), case.periods)
    periods = np.arange(1, case.periods + 1)
    levels = _guess(case).levels
    # Long periods say nothing of a battery that fills within a stretch.
    power = np.minimum(_of_stores(case, "charge_max").max(axis=1), case.demand.max())
    fill = outline.stretch * case.period_hours * power
    is_planned = (outline.step == 1) | (_of_stores(case, "level_max").max(axis=1) >= fill)
    for row in np.flatnonzero(is_planned).tolist():
        store = case.storage[row]
        first = found.level[row, -1] if store.cyclic else store.initial_level
        levels[row] = np.interp(periods, [0, *ends], [first, *found.level[row, (ends - 1) // outline.step]])
    following = np.minimum(
        periods // outline.stretch * outline.stretch // outline.step, outline.case.periods - 1
    )
    assert found.prices is not None
    assert found.bus_prices is not None
    return Guide(
        max(float(np.median(np.abs(found.prices))), _LEAST_PRICE * outline.mean_cost) or 1.0,
        found.bus_prices[:, outline.period_of],
        levels,
        water_values[:, following] / outline.case.period_hours,
        is_planned,
        {
            budget.name: (sums_by_period(found, budget) / outline.lengths)[outline.period_of]
            for budget in outline.case.budgets
        },
        found.budget_prices,
    )


def _of_stores(case: Case, key: str) -> Floats:
    return series_table(case.storage, key, case.periods)
