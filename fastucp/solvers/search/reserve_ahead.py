"""Rows that hold each period's reserve in the program of the period before.

Where ramps limit reserve, a period's available power depends on the outputs before it. The model prices that
at the reference dispatch, which is enough while the fleet has room. Once it runs short, each block gets two
more rows. The next period's available power must cover its reserve and its net demand; and also its reserve
and its least outputs, which binds when renewables are curtailed.
"""

import numpy as np

from fastucp.arrays import Floats, Records
from fastucp.kernels.rows import BALANCE_ROW, CUT_ROW, Rows, blank_rows
from fastucp.solvers.problem.data import ProblemData

# Of the two rows, on the next period's available power and on its least outputs.
AHEAD_COEFFICIENTS = np.array([[1.0, 0.0], [1.0, -1.0]])


def rows_ahead(data: ProblemData) -> Rows:
    """Two for each block, with no terms and no needs yet."""
    table = blank_rows(2 * data.scenario_count * data.periods)
    table["scenario"], table["period"] = np.divmod(np.arange(len(table)) // 2, data.periods)
    table["kind"] = CUT_ROW
    return Rows(table, Rows.none().terms)


def needs_ahead(data: ProblemData, table: Records, lacking: Floats, most_of_others: Floats) -> Floats:
    """`lacking` is for each ROW of `table`, and `most_of_others` what all but the units can add, by block."""
    block = table["scenario"] * data.periods + table["period"]
    demand, reserve = (
        np.bincount(block, lacking * own, len(most_of_others))
        for own in (table["kind"] == BALANCE_ROW, data.is_system_reserve(table))
    )
    needs = np.column_stack([reserve + demand - most_of_others, reserve]).reshape(-1, data.periods, 2)
    ahead = np.zeros(needs.shape)
    ahead[:, :-1] = needs[:, 1:]
    return ahead.ravel()
