"""How the problem of a case with scenarios is made of the scenarios' own problems."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from fastucp.arrays import Flags, Floats, Ints
from fastucp.kernels.rows import Rows
from fastucp.model.case import Case

if TYPE_CHECKING:
    from fastucp.solvers.problem.data import ProblemData


class Scenarios(NamedTuple):
    """The whole is the parts side by side, with costs weighted. Unit i of part s is its unit s · N + i."""

    cases: Sequence[Case]
    parts: Sequence[ProblemData]  # their costs are not weighted
    probabilities: Floats
    shared: Flags  # for each of the N units: whether its copies have one commitment
    resources: Sequence[Ints]  # for each part, its resources' numbers in the whole
    owners: Ints  # for each kind of row, how many owners a part has

    def rows_in_whole(self, s: int, rows: Rows) -> Rows:
        """From rows of part s."""
        table, terms = rows.table.copy(), rows.terms.copy()
        table["owner"] += s * self.owners[table["kind"]]
        table["penalty"] *= self.probabilities[s]
        table["scenario"] = s
        terms["resource"] = self.resources[s][terms["resource"]]
        return Rows(table, terms)

    def rows_in_part(self, s: int, rows: Rows) -> Rows:
        """From rows of the whole that are scenario s's own, and no cuts."""
        table, terms = rows.compacted()
        table["owner"] -= s * self.owners[table["kind"]]
        table["penalty"] /= self.probabilities[s]
        table["scenario"] = 0
        terms["resource"] = self.resources[s].searchsorted(terms["resource"])
        return Rows(table, terms)
