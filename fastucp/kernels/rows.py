"""Coupling rows: every rule that ties resources together, in one sparse form. No Numba.

A row is a sum of terms. A term is a coefficient times one quantity of one resource in one period.
A balance row must equal its `need`, and any other must reach it.
"""

from typing import NamedTuple, Self

import numpy as np

from fastucp.arrays import Flags, Floats, Ints, Records

# What a resource does in a period. Every resource has an OUTPUT, and only units have the other four.
# START is 1 in the first period of a run, and STOP in the last period before a rest.
OUTPUT, RESERVE, ON, START, STOP = range(5)
QUANTITIES = 5
# Those that only some cases have: a store's CHARGE and LEVEL, and a unit's AWARD + p of product p.
CHARGE, LEVEL, AWARD = range(5, 8)
# A cut from a soft row holds that row's shortfall. The `resource` of such a term is its `slack_owners`.
SLACK = -1

# The kinds of row. A cut removes no schedule, so only bounds need it.
BALANCE_ROW, RESERVE_ROW, CREW_ROW, LINE_ROW, CUT_ROW = range(5)
# A store's row keeps its awards within its power or its energy.
PRODUCT_ROW, CONSTRAINT_ROW, BUDGET_ROW, STORE_ROW = range(5, 9)
_KIND_BITS = 4

# A term's period is that of its row plus its `offset`.
TERM = np.dtype([("resource", "i4"), ("quantity", "i4"), ("coefficient", "f8"), ("offset", "i8")])
ROW = np.dtype(
    [
        ("need", "f8"),
        # The cost of each MW missed, or inf. Rows of one kind, owner and period pay for the worst alone.
        ("penalty", "f8"),
        ("first_term", "i8"),  # rows of different periods may share their terms
        ("end_term", "i8"),
        ("period", "i8"),
        ("span", "i8"),  # a budget's periods; any other row has one
        ("scenario", "i8"),
        ("kind", "i8"),
        # Its number among the islands, crews, lines, products or rules, counted on from scenario to scenario.
        # For reserve, the system comes before the zones.
        ("owner", "i8"),
        ("contingency", "i8"),  # of a line's row: the line that is lost, or -1
        # 1 limits a line's flow from `from_bus`, or is a rule's `min`. -1 is the other way, or its `max`.
        ("direction", "i8"),
        ("scale", "f8"),  # a rule is divided by this, to bring it to about the size of a row in MW
    ]
)


def blank_rows(count: int) -> Records:
    """Hard rows of one period each, to be filled in."""
    table = np.zeros(count, ROW)
    table["penalty"] = np.inf
    table["span"] = 1
    table["contingency"] = -1
    table["scale"] = 1.0
    return table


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
        rows = cls.of_owners(kind, np.zeros(len(terms), np.int64), terms, need[None], np.array([penalty]))
        rows.table["owner"] = owner
        return rows

    @classmethod
    def of_owners(
        cls, kind: int, owner: Ints, terms: Records, need: Floats, penalty: Floats | None = None
    ) -> Self:
        """`each_period` for many owners at once. `owner` is by term and sorted, and `need` by owner."""
        owners, periods = need.shape
        edges = np.searchsorted(owner, np.arange(owners + 1))[:, None]
        table = blank_rows(need.size).reshape(need.shape)
        table["need"] = need
        table["penalty"] = np.inf if penalty is None else penalty[:, None]
        table["first_term"] = edges[:-1]
        table["end_term"] = edges[1:]
        table["period"] = np.arange(periods)
        table["kind"] = kind
        table["owner"] = np.arange(owners)[:, None]
        return cls(table.ravel(), terms)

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

    def compacted(self) -> Self:
        """Without the terms that none of these rows has."""
        table = self.table.copy()
        begun, ended = (
            np.bincount(table[key], minlength=len(self.terms) + 1) for key in ("first_term", "end_term")
        )
        is_used = np.cumsum(begun - ended)[:-1] > 0
        places = np.concatenate([[0], np.cumsum(is_used)])
        for key in ("first_term", "end_term"):
            table[key] = places[table[key]]
        return type(self)(table, self.terms[is_used])

    def entries(self) -> tuple[Ints, Records]:
        """Every term of every row: the row's index, and the term."""
        lengths = self.table["end_term"] - self.table["first_term"]
        row = np.repeat(np.arange(len(lengths)), lengths)
        shift = self.table["end_term"] - np.cumsum(lengths)
        return row, self.terms[np.arange(len(row)) + shift[row]]

    def any_term(self, flags: Flags) -> Flags:
        """For each row, whether any of its terms is flagged."""
        so_far = np.concatenate([[0], np.cumsum(flags)])
        flagged: Flags = so_far[self.table["end_term"]] > so_far[self.table["first_term"]]
        return flagged

    def keys(self) -> Ints:
        """For each row but a cut, a number that is the same in any set of rows."""
        table = self.table
        place = (table["owner"] << 17 | (table["contingency"] + 1)) << 18 | table["period"]
        key: Ints = (place << _KIND_BITS | table["kind"]) << 1 | (table["direction"] > 0)
        return key

    def slack_owners(self) -> Ints:
        """For each row, a number that it shares with the rows of the same line or zone."""
        table = self.table
        owners = table["owner"] << _KIND_BITS | table["kind"]
        apart: Ints = np.where(table["kind"] == CUT_ROW, -1 - np.arange(len(table)), owners)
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
