"""Coupling rows as dense tables."""

import numpy as np

from fastucp.kernels.rows import CUT_ROW, OUTPUT, QUANTITIES, Rows, blank_rows, terms_of


def dense(rows, data):
    """(rows, resources, quantities, periods)."""
    table = np.zeros((len(rows.table), data.resources, QUANTITIES, data.periods))
    for r, row in enumerate(rows.table):
        for term in rows.terms[row["first_term"] : row["end_term"]]:
            table[r, term["resource"], term["quantity"], row["period"]] += term["coefficient"]
    return table


def random_rows(random, data, count):
    """Rows of no meaning, over every quantity of the units and the output of the other resources."""
    rows = []
    for _ in range(count):
        units = np.arange(data.first_store)
        terms = [
            terms_of(units, q, random.normal(0, 1 if q < 2 else 30, len(units))) for q in range(QUANTITIES)
        ]
        others = np.arange(data.first_store, data.resources)
        terms = np.concatenate([*terms, terms_of(others, OUTPUT, random.normal(0, 1, len(others)))])
        table = blank_rows(1)
        table["need"], table["penalty"], table["kind"] = random.normal(0, 30), np.inf, CUT_ROW
        table["period"], table["end_term"] = random.integers(data.periods), len(terms)
        rows.append(Rows(table, terms))
    return Rows.none().joined(*rows)
