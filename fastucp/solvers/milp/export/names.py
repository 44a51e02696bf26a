"""Names for the variables and rows of a written model, such as on(G1,5) and bus_balance(North,5,calm)."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from fastucp.arrays import Ints
from fastucp.kernels.resources import FLEXIBLE_LOAD, LINK, SHED, SURPLUS
from fastucp.kernels.rows import (
    BALANCE_ROW,
    BUDGET_ROW,
    CONSTRAINT_ROW,
    CREW_ROW,
    OUTPUT,
    PRODUCT_ROW,
    RESERVE_ROW,
    STORE_ROW,
)
from fastucp.model.case import Case
from fastucp.solvers.milp.formulation import Model
from fastucp.solvers.milp.matrix import ABSENT
from fastucp.solvers.problem.data import ProblemData

_LONGEST = 60  # of one owner's name, since some solvers take no more than 255 characters in all
# Tables that don't have a row for each unit.
_OF_STORES = ("charge", "discharge", "level", "level_change")
_OF_BUSES = ("angle", "bus_balance")
_OF_LINES = ("line_flow", "flow_law", "overload", "flow_max", "flow_min")
_OF_AWARDS = ("award", "award_max", "offline_max")
_SHARED = ("on", "start", "stop", "switching", "min_up", "min_down", "first_start", "hot_start", "still_hot")

Owner = tuple[str, str]  # what stands before the period in a name, and what stands after it


class Names:
    def __init__(self, case: Case, data: ProblemData) -> None:
        self._case = case
        self._data = data
        self._scenarios = [f",{name}" for name in _plain(case.scenarios)] or [""]
        self._products = _plain(case.reserve_products)
        self._lines = _plain(case.lines)
        self._buses = _plain(case.buses) or ["system"]
        self._kinds = [""] * data.resources
        self._resources: list[Owner] = [("", "")] * data.resources
        parts = data.scenarios.parts if data.scenarios else [data]
        places = data.scenarios.resources if data.scenarios else [np.arange(data.resources)]
        for part, place, scenario in zip(parts, places, self._scenarios, strict=True):
            for number, (kind, name) in zip(place.tolist(), self._resources_of(part), strict=True):
                self._kinds[number] = kind
                self._resources[number] = name, scenario

    def _resources_of(self, part: ProblemData) -> list[tuple[str, str]]:
        """Each resource's name, and what its output is called if it is an offer."""
        case = self._case
        names = _plain([*case.units, *case.renewables])
        found = dict(enumerate(("", name) for name in names[: len(case.units)]))
        stores = dict(zip((store.name for store in case.storage), _plain(case.storage), strict=True))
        found |= enumerate((("", name) for name in stores.values()), part.first_store)
        sizes = Counter(part.renewable_resource.tolist())
        for resource, name in zip(part.renewable_resource.tolist(), names[len(case.units) :], strict=True):
            more = f"_and_{sizes[resource] - 1}_more" * (sizes[resource] > 1)
            found.setdefault(resource, ("renewable_output", name + more))
        for source in part.award_sources:
            if source.quantity == OUTPUT:
                found[source.resource] = "award", f"{self._products[source.product]},{stores[source.name]}"
        for kind, word, owners in (
            (FLEXIBLE_LOAD, "flexible_load", _plain(case.flexible_loads)),
            (LINK, "link_flow", _plain(case.links)),
            (SHED, "shed", self._buses),
            (SURPLUS, "surplus", self._buses),
        ):
            offers = (part.first_offer + np.flatnonzero(part.offer_kinds == kind)).tolist()
            if kind in (SHED, SURPLUS):
                owners = [owners[bus] for bus in part.connections.bus[offers, 0].tolist()]
            found |= {offer: (word, name) for offer, name in zip(offers, owners, strict=True)}
        return [found[resource] for resource in range(part.resources)]

    def of(self, model: Model) -> tuple[list[str], list[str]]:
        """The names of its variables, and of its rows."""
        matrix = model.matrix
        columns = np.empty(len(matrix.column_sizes), object)
        rows = np.empty(len(matrix.row_sizes), object)
        for names, tables in ((columns, matrix.named_columns), (rows, matrix.named_rows)):
            seen: Counter[str] = Counter()
            for word, table in tables:
                if table.ndim > 1 and (used := table != ABSENT).any():
                    seen[word] += 1
                    names[table[used]] = list(self._cells(word, seen[word], table))
        coupling = model.coupling
        rows[coupling.indices] = _distinct(self._coupling_rows())
        for word, slacks in (("short_of", coupling.short), ("over", coupling.over)):
            used = slacks != ABSENT
            columns[slacks[used]] = [f"{word}_{name}" for name in rows[coupling.indices[used]]]
        return _distinct(columns.tolist()), rows.tolist()

    def _cells(self, word: str, occurrence: int, table: Ints) -> Iterator[str]:
        word, _, lost = word.partition("_after ")
        owners = self._owners(word)
        word += f"_after_{self._lines[int(lost)]}" if lost else f"_{occurrence}" * (occurrence > 1)
        words = self._kinds[self._data.first_offer :] if word == "offer" else [word] * len(owners)
        for row, period in np.argwhere(table.reshape(-1, self._case.periods) != ABSENT).tolist():
            yield f"{words[row]}({owners[row][0]},{period + 1}{owners[row][1]})"

    def _owners(self, word: str) -> Sequence[Owner]:
        data = self._data
        units = self._resources[: data.first_store]
        if word == "offer":
            return self._resources[data.first_offer :]
        if word in _OF_STORES:
            return self._resources[data.first_store : data.first_offer]
        if word in _OF_BUSES or word in _OF_LINES:
            names = self._buses if word in _OF_BUSES else self._lines
            return [(name, scenario) for scenario in self._scenarios for name in names]
        if word in _OF_AWARDS:
            return [(f"{product},{name}", scenario) for product in self._products for name, scenario in units]
        if word in _SHARED and data.scenarios:
            shared = np.resize(data.scenarios.shared, len(units)).tolist()
            return [
                (name, "" if is_shared else own) for (name, own), is_shared in zip(units, shared, strict=True)
            ]
        return units

    def _coupling_rows(self) -> Iterator[str]:
        case = self._case
        data = self._data
        first_buses = np.unique(data.island[: len(self._buses)], return_index=True)[1].tolist()
        kinds = {
            BALANCE_ROW: (
                "balance",
                [self._buses[bus] for bus in first_buses] if first_buses[1:] else ["system"],
            ),
            RESERVE_ROW: ("reserve_need", _distinct(["system", *_plain(case.reserve_zones)])),
            CREW_ROW: ("crew", _plain(case.crews)),
            PRODUCT_ROW: ("product", self._products),
            CONSTRAINT_ROW: ("constraint", _plain(case.constraints)),
            BUDGET_ROW: ("budget", _plain(case.budgets)),
        }
        for row in data.rows.table:
            if row["kind"] == STORE_ROW:
                store = data.rows.terms["resource"][row["first_term"] : row["end_term"]].min()
                word, owner = "store_room", self._resources[store][0]
            else:
                word, owners = kinds[row["kind"]]
                owner = owners[row["owner"] % len(owners)]
            if row["kind"] in (CONSTRAINT_ROW, BUDGET_ROW):
                word += "_min" if row["direction"] > 0 else "_max"
            yield f"{word}({owner},{row['period'] + 1}{self._scenarios[row['scenario']]})"


def _plain(members: Iterable[Any]) -> list[str]:
    """Their names, in the characters that every solver takes."""
    spelt = (
        unicodedata.normalize("NFKD", member.name).encode("ascii", "ignore").decode() for member in members
    )
    return _distinct([re.sub(r"[^\w.]", "_", name)[:_LONGEST] or "unnamed" for name in spelt])


def _distinct(names: Iterable[str]) -> list[str]:
    """A name that comes again gets #2, #3 and so on."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(f"{name}#{seen[name]}" if seen[name] > 1 else name)
    return distinct
