"""The sums of one period's rows that are worth rounding."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Ints, Records
from fastucp.kernels.lagrangian.mixed_rounding import BY_CAPACITY, BY_PLACE, MIXED
from fastucp.kernels.rows import (
    AWARD,
    BALANCE_ROW,
    CONSTRAINT_ROW,
    LINE_ROW,
    ON,
    OUTPUT,
    PRODUCT_ROW,
    RESERVE,
    RESERVE_ROW,
    Rows,
)
from fastucp.solvers.problem.data import ProblemData

_RESOURCES_TAKEN_OUT = 3
_MOST_ISLANDS_TOGETHER = 8
_ALIKE = 1e-3


class Sums(NamedTuple):
    """Each line of these tables is one inequality. A multiple of 0 pads it."""

    rows: Ints
    multiples: Floats
    mode: int


class Inequalities:
    """A *moment* is a period of a scenario."""

    def __init__(self, data: ProblemData) -> None:
        self._data = data
        self._moments = data.periods * (len(data.scenarios.parts) if data.scenarios else 1)
        providers = data.awards.providers
        # What one MW more of output does to the room for each quantity.
        self._trade = np.zeros(AWARD + providers["product"].max(initial=-1) + 1)
        self._trade[[OUTPUT, RESERVE]] = 1.0, -1.0
        self._trade[AWARD + providers["product"]] = (
            np.where(providers["up"], -1.0, 1.0) * ~providers["offline"]
        )
        fleet = data.fleet
        limits = np.minimum(fleet.units["startup_limit"], fleet.units["shutdown_limit"])
        self._has_limits = bool((limits < fleet.p_max.max(axis=1)).any())
        self._up_products, self._down_products = self._products_apart()

    def moments(self, table: Records) -> Ints:
        moments: Ints = table["scenario"] * self._data.periods + table["period"]
        return moments

    def _products_apart(self) -> tuple[list[list[int]], list[list[int]]]:
        """Sets of products of one direction, no two of which count the same award: for up, with and without
        those that units give when off."""
        data = self._data
        table = data.rows.table[data.rows.table["kind"] == PRODUCT_ROW]
        if not len(table):
            return [[]], [[]]
        product = self._product(table)
        counted = {}
        for number in np.argsort(-np.bincount(product, table["need"]), kind="stable").tolist():
            for row in table[product == number][:1]:
                quantities = data.rows.terms["quantity"][row["first_term"] : row["end_term"]]
                counted[number] = set(quantities[quantities >= AWARD].tolist())

        def apart(*trades: float) -> list[int]:
            chosen: list[int] = []
            for number, own in counted.items():
                if own and all(self._trade[each] in trades for each in own):
                    chosen += [number] * (not any(own & counted[other] for other in chosen))
            return chosen

        online, any_up = apart(-1.0), apart(-1.0, 0.0)
        return [online] + [any_up] * (any_up != online), [apart(1.0)]

    def _product(self, table: Records) -> Ints:
        scenarios = self._data.scenarios
        product: Ints = table["owner"] - table["scenario"] * (
            scenarios.owners[PRODUCT_ROW] if scenarios else 0
        )
        return product

    def _by_moment(self, table: Records, chosen: Flags) -> tuple[Ints, Floats]:
        """A column of the chosen rows, of which each moment has one at most, and whether it has."""
        rows, present = np.zeros((self._moments, 1), np.int64), np.zeros((self._moments, 1))
        moments = self.moments(table[chosen])
        rows[moments, 0] = np.flatnonzero(chosen)
        present[moments] = 1.0
        return rows, present

    def _balances(self, table: Records) -> Ints:
        """(moments, islands of a scenario)."""
        rows = np.flatnonzero(table["kind"] == BALANCE_ROW)
        return rows[np.argsort(self.moments(table[rows]), kind="stable")].reshape(self._moments, -1)

    def of_capacity(self, rows: Rows) -> list[Sums]:
        """The units' capacity covers demand and reserves, and their least outputs stay under demand."""
        table = rows.table
        balances = self._balances(table)
        reserve = self._by_moment(table, self._data.is_system_reserve(table) & (table["need"] > 0))
        is_product = table["kind"] == PRODUCT_ROW

        def summed(sign: float, products: list[int], *others: tuple[Ints, Floats]) -> tuple[Ints, Floats]:
            each = [self._by_moment(table, is_product & (self._product(table) == p)) for p in products]
            columns = zip((balances, np.full(balances.shape, sign)), *each, *others, strict=True)
            listed, multiples = map(np.hstack, columns)
            return listed, multiples

        sums = [Sums(*summed(-1.0, products), BY_CAPACITY) for products in self._down_products]
        for products in self._up_products:
            sums.append(Sums(*summed(1.0, products, reserve), BY_CAPACITY))
            # Reserve that counts whole capacities leaves the limits on starts and stops little to say.
            if self._has_limits and (self._data.fleet.ramp_limited or not reserve[1].any()):
                sums.append(sums[-1]._replace(mode=BY_PLACE))
        return sums

    def of_priced_rows(
        self, rows: Rows, prices: Floats, combination: Floats, offer_output: Floats
    ) -> list[Sums]:
        """Of a zone, line, product or constraint that has a price, and of islands whose prices differ."""
        table = rows.table
        balances = self._balances(table)
        is_priced = np.isin(table["kind"], (RESERVE_ROW, LINE_ROW, PRODUCT_ROW, CONSTRAINT_ROW)) & (
            prices > 0
        )
        by_price = np.take_along_axis(balances, np.argsort(-prices[balances], axis=1, kind="stable"), axis=1)
        spread = prices[by_price[:, 0]] - prices[by_price[:, -1]]
        is_split = spread > _ALIKE * np.abs(prices[balances]).mean()
        is_local = is_split.copy()
        is_local[self.moments(table[is_priced & ~self._data.is_system_reserve(table)])] = True
        if not is_local.any():
            return []
        others = np.flatnonzero(is_priced & is_local[self.moments(table)])
        alone = np.concatenate([balances[is_local].ravel(), others])[:, None]
        mirrored = balances[is_local].reshape(-1, 1)
        sums = [Sums(alone, np.ones(alone.shape), MIXED), Sums(mirrored, -np.ones(mirrored.shape), MIXED)]
        # The links among the dearest islands drop out of their sum.
        for count in range(2, min(balances.shape[1], _MOST_ISLANDS_TOGETHER) + 1):
            dearest = by_price[is_split, :count]
            sums.append(Sums(dearest, np.ones(dearest.shape), MIXED))
        return [*sums, self._with_balance(rows, others, balances, self._room(combination, offer_output))]

    def _room(self, combination: Floats, offer_output: Floats) -> Floats:
        """How far each resource's output is from its nearer limit, as (resources, periods)."""
        data = self._data
        on, stores = combination[: data.first_store, ON], data.stores.periods
        low = np.concatenate([data.fleet.p_min * on, -stores["charge_max"], data.offers.low])
        high = np.concatenate([data.fleet.p_max * on, stores["discharge_max"], data.offers.high])
        output = np.concatenate([combination[:, OUTPUT], offer_output])
        at_one_bus = (data.connections.factor[:, 0] != 0) & (data.connections.factor[:, 1] == 0)
        room: Floats = np.minimum(output - low, high - output) * at_one_bus[:, None]
        return room

    def _with_balance(self, rows: Rows, chosen: Ints, balances: Ints, room: Floats) -> Sums:
        """Each row plus the multiple of a balance that takes out a resource far from both of its limits."""
        data = self._data
        which, terms = rows.where(chosen).entries()
        own_room = room[terms["resource"], rows.table["period"][chosen][which]]
        order = np.flatnonzero(own_room > 1e-6 * room.max())
        order = order[np.argsort(-own_room[order], kind="stable")]
        which, terms = which[order], terms[order]
        net = terms["coefficient"] * self._trade[terms["quantity"]]
        first = np.unique(
            which << 32 | np.round(net / _ALIKE).astype(np.int64) & 0xFFFF_FFFF, return_index=True
        )[1]
        first = first[net[first] != 0]
        first = first[np.lexsort((first, which[first]))]
        first = first[
            np.arange(len(first)) - np.searchsorted(which[first], which[first]) < _RESOURCES_TAKEN_OUT
        ]
        row, resource = chosen[which[first]], terms["resource"][first]
        island = data.island[data.connections.bus[resource, 0]] % balances.shape[1]
        listed = np.column_stack([row, balances[self.moments(rows.table[row]), island]])
        multiples = np.column_stack([np.ones(len(row)), -net[first] * data.connections.factor[resource, 0]])
        return Sums(listed, multiples, MIXED)
