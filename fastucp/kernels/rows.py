"""Coupling rows: every rule that ties resources together, in one sparse form. No Numba.

A row belongs to one period, and is a sum of terms. A term is a coefficient times one quantity of one
resource in that period. A balance row must equal its `need`, and any other must reach it.
"""

from typing import NamedTuple, Self

import numpy as np

from fastucp.arrays import Floats, Ints, Records

# What a resource does in a period. Stores and offers have only an OUTPUT.
# START is 1 in the first period of a run, and STOP in the last period before a rest.
OUTPUT, RESERVE, ON, START, STOP = range(5)
QUANTITIES = 5

# The kinds of row. A cut removes no schedule, so only bounds need it.
BALANCE_ROW, RESERVE_ROW, CREW_ROW, LINE_ROW, CUT_ROW = range(5)

TERM = np.dtype([("resource", "i4"), ("quantity", "i4"), ("coefficient", "f8")])
ROW = np.dtype(
    [
        ("need", "f8"),
        # The cost of each MW missed, or inf. Rows of one kind, owner and period pay for the worst alone.
        ("penalty", "f8"),
        ("first_term", "i8"),  # rows of different periods may share their terms
        ("end_term", "i8"),
        ("period", "i8"),
        ("kind", "i8"),
        ("owner", "i8"),  # the island, crew or line; for reserve, 0 is the system and the zones follow
        ("contingency", "i8"),  # of a line's row: the line that is lost, or -1
        ("direction", "i8"),  # of a line's row: 1 limits the flow from `from_bus`, and -1 the other way
        ("source_kind", "i8"),  # of a cut from a soft row: that row's kind. They have one owner and one slack
    ]
)


class Rows(NamedTuple):
    table: Records  # ROW
    terms: Records  # TERM

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(0, ROW), np.zeros(0, TERM))

    @classmethod
    def each_period(
        cls, kind: int, owner: int, terms: Records, need: Floats, penalty: float = np.inf
    ) -> Self:
        """One row a period, all with the same terms."""
        table = np.zeros(len(need), ROW)
        table["need"] = need
        table["penalty"] = penalty
        table["end_term"] = len(terms)
        table["period"] = np.arange(len(need))
        table["kind"] = kind
        table["owner"] = owner
        table["contingency"] = -1
        return cls(table, terms)

    def joined(self, *others: Self) -> Self:
        """These rows, and then the others."""
        parts = (self, *others)
        table = np.concatenate([part.table for part in parts], dtype=ROW)
        offsets = np.cumsum([0, *(len(part.terms) for part in parts[:-1])])
        shift = np.repeat(offsets, [len(part.table) for part in parts])
        table["first_term"] += shift
        table["end_term"] += shift
        return type(self)(table, np.concatenate([part.terms for part in parts], dtype=TERM))

    def where(self, chosen: object) -> Self:
        """Some of the rows, by mask or index."""
        return type(self)(self.table[chosen], self.terms)

    def entries(self) -> tuple[Ints, Records]:
        """Every term of every row: the row's index, and the term."""
        lengths = self.table["end_term"] - self.table["first_term"]
        row = np.repeat(np.arange(len(lengths)), lengths)
        shift = self.table["end_term"] - np.cumsum(lengths)
        return row, self.terms[np.arange(len(row)) + shift[row]]

    def keys(self) -> Ints:
        """For each row but a cut, a number that is the same in any set of rows."""
        table = self.table
        place = (table["owner"] << 20 | (table["contingency"] + 1)) << 18 | table["period"]
        key: Ints = place << 4 | table["kind"] << 1 | (table["direction"] > 0)
        return key

    def slack_owners(self) -> Ints:
        """For each row, a number that it shares with the rows of the same line or zone."""
        table = self.table
        is_cut = table["kind"] == CUT_ROW
        owners = table["owner"] << 3 | np.where(is_cut, table["source_kind"], table["kind"])
        apart: Ints = np.where(is_cut & np.isinf(table["penalty"]), -1 - np.arange(len(table)), owners)
        return apart

    def slack_groups(self) -> Ints:
        """For each row, the first that shares its slack."""
        key = self.slack_owners() << 18 | self.table["period"]
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        groups: Ints = first[group]
        return groups


def terms_of(resources: Ints, quantity: int, coefficients: Floats | float = 1.0) -> Records:
    terms = np.zeros(len(resources), TERM)
    terms["resource"] = resources
    terms["quantity"] = quantity
    terms["coefficient"] = coefficients
    return terms
