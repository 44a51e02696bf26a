"""Reserve products as the search sees them: by what the fleet could give to sets of them together.

A unit's room can go to one product or another, and the search does not follow which. Instead, each set of
requirements has a row: the most that the providers could give to its products must cover their sum. If all
such rows hold, some awards meet every requirement (Hall's theorem). A unit's part in such a row depends
only on its output, so it stays a resource with one choice.
"""

from itertools import combinations

import numpy as np

from fastucp.arrays import Flags, Floats, Ints, Records
from fastucp.kernels.rows import OUTPUT, PRODUCT_ROW, RESERVE_ROW, Rows, terms_of
from fastucp.kernels.search.period_model import BAND, DOWN, OFFLINE, UP
from fastucp.model.case import Case
from fastucp.model.market_arrays import counted_towards
from fastucp.solvers.problem.data import ProblemData

_MOST_TO_COMBINE = 7  # requirements of one direction; of more, only pairs and all together are tried
_MOST_SETS = 24  # of one direction


class Room:
    """Each unit's providers, as tables of (units, periods or 1, UP to OFFLINE, providers) by rising cap.

    The case's own `reserve` counts as one more product, after the others.
    """

    def __init__(self, data: ProblemData, products: int) -> None:
        awards, fleet = data.awards, data.fleet
        providers = awards.providers
        side = np.where(providers["offline"], OFFLINE, np.where(providers["up"], UP, DOWN))
        list_of = 3 * providers["unit"] + side
        place = np.arange(len(providers)) - np.searchsorted(list_of, list_of)
        self._at = providers["unit"], slice(None), side, place
        shape = len(fleet.units), data.periods, 3, int(place.max(initial=0)) + 2
        self.product = np.full((shape[0], 1, *shape[2:]), products)
        self.product[self._at] = providers["product"][:, None]
        self._cap = np.full(self.product.shape, np.inf)
        self._cap[self._at] = providers["ramp_cap"][:, None]
        self._most = np.zeros(shape)
        self._most[self._at] = awards.most
        holds_reserve = np.zeros(len(fleet.units), np.bool_)
        reserve = data.rows.where(data.rows.table["kind"] == RESERVE_ROW)
        holds_reserve[reserve.where(reserve.table["period"] == 0).entries()[1]["resource"]] = True
        self._most[:, :, UP, -1] = np.where(holds_reserve, data.extras.reserve_max, 0.0)[:, None]
        self._whole = np.zeros(shape[:3])
        self._whole[:, :, UP] = self._whole[:, :, DOWN] = fleet.p_max - fleet.p_min
        self._whole[:, :, OFFLINE] = awards.offline_room if len(awards.offline_room) else 0.0

    def most_for(self, chosen: Flags) -> Floats:
        """What the chosen providers can be awarded together, as (units, periods, sides)."""
        total = np.zeros(self._whole.shape)
        for k in range(self._most.shape[3]):
            total = np.minimum(total + np.where(chosen[..., k], self._most[..., k], 0.0), self._cap[..., k])
        return np.minimum(total, self._whole)

    def greedy(self, margins: Floats) -> tuple[Floats, Floats]:
        """The room that each unit fills down to each provider's margin, and those margins."""
        table = np.zeros(self._most.shape)
        table[self._at] = np.maximum(margins, 0.0)
        filled = [self.most_for((table >= table[..., k, None]) & (table > 0)) for k in range(table.shape[3])]
        return np.stack(filled, axis=3), table


class Requirements:
    """`rows` are those of the sets. Their terms are only the stores' awards: `bands` has the units' part."""

    def __init__(self, case: Case, data: ProblemData) -> None:
        self._data = data
        count = len(case.reserve_products)
        self._room = Room(data, count)
        self._row = _requirement_rows(data, count)
        need = np.append(data.rows.table["need"], 0.0)[self._row]
        counts = np.eye(count + 1, dtype=np.bool_)
        counts[:count, :count] = counted_towards(case)
        up = np.array([*(product.direction == "up" for product in case.reserve_products), True])
        sets = [
            self._useful_sets(np.flatnonzero(need.any(axis=1) & (up == way)), counts) for way in (True, False)
        ]
        self._sets = np.array([np.isin(np.arange(count + 1), each) for each in sets[0] + sets[1]], np.bool_)
        self._sets = self._sets.reshape(-1, count + 1)
        products = self._sets @ counts
        self._most = np.zeros((*data.fleet.p_max.shape, 3, len(products)))
        for k, own in enumerate(products):
            self._most[..., k] = self._room.most_for(own[self._room.product])
        self.rows = self._set_rows(need, products, up)
        self.patterns = np.union1d(self._patterns(self._most), [0])
        self._unpriced = self._bands(
            np.zeros((*self._most.shape[:3], 0)), np.zeros((*self._most.shape[:3], 0))
        )
        dearest = np.zeros((count + 1, data.periods))
        np.maximum.at(dearest, data.awards.providers["product"], data.awards.cost)
        self._dearest = np.tile((counts[:, :, None] * dearest).max(axis=1), data.scenario_count)

    def _useful_sets(self, wanted: Ints, counts: Flags) -> list[tuple[int, ...]]:
        """Those that no other implies: their providers overlap, and any requirement more would add room."""
        sizes = range(1, len(wanted) + 1) if len(wanted) <= _MOST_TO_COMBINE else (1, 2, len(wanted))
        rooms = {}
        for members in (each for size in sizes for each in combinations(wanted.tolist(), size)):
            if counts[list(members)].sum(axis=0).max() == 1:
                chosen = (counts[list(members)].sum(axis=0) > 0)[self._room.product]
                rooms[members] = self._room.most_for(chosen).sum(axis=1)

        def is_implied(members: tuple[int, ...]) -> bool:
            larger = (tuple(sorted({*members, other})) for other in wanted.tolist() if other not in members)
            if any(each in rooms and np.allclose(rooms[each], rooms[members]) for each in larger):
                return True
            parts = (((one,), tuple(other for other in members if other != one)) for one in members)
            return any(b in rooms and not (rooms[a] * rooms[b]).any() for a, b in parts)

        useful = [each for each in rooms if each != (len(counts) - 1,) and not is_implied(each)]
        return useful if len(useful) <= _MOST_SETS else [*useful[: _MOST_SETS - 1], useful[-1]]

    def _set_rows(self, need: Floats, products: Flags, up: Flags) -> Rows:
        data = self._data
        count, periods = data.scenario_count, data.periods
        penalty = np.append(data.rows.table["penalty"], np.inf)[self._row].reshape(len(need), count, periods)
        offline = self._most[:, :, OFFLINE].reshape(count, -1, periods, len(products)).sum(axis=1)
        parts = []
        slacks: dict[tuple[bool, float], int] = {}
        for s, (part, resources) in enumerate(data.parts()):
            for k, members in enumerate(self._sets):
                own = [
                    each.resource
                    for each in part.award_sources
                    if each.quantity == OUTPUT and products[k, each.product]
                ]
                lacking = need[members, s * periods : (s + 1) * periods].sum(axis=0) - offline[s, :, k]
                price = float(penalty[members, s].min())
                # Sets of one direction miss the same MW, so they share a slack.
                owner = slacks.setdefault((bool(up[members][0]), price), len(slacks)) * count + s
                parts.append(
                    Rows.each_period(PRODUCT_ROW, owner, terms_of(resources[own], OUTPUT), lacking, price)
                )
                parts[-1].table["scenario"] = s
        return Rows.none().joined(*parts)

    def _patterns(self, edges: Floats) -> Ints:
        """For a band that ends at each edge, bit k says whether it counts for set k."""
        counts = (self._most[..., None, :] >= edges[..., None] - 1e-9) & (edges[..., None] > 0)
        patterns: Ints = counts @ (1 << np.arange(len(self._sets)))
        return patterns

    def coefficients(self) -> Floats:
        """(rows, patterns): the bands' columns. They must be the first columns of the model."""
        of_sets = self.patterns >> np.arange(len(self._sets))[:, None] & 1
        return np.tile(np.repeat(of_sets * 1.0, self._data.periods, axis=0), (self._data.scenario_count, 1))

    def split(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """The problem's multipliers as two parts: those of its own rows, and those of the sets.

        A product keeps as much of its price as a provider's cost explains. The rest is scarcity.
        """
        kept = np.append(multipliers, 0.0)
        scarcity = np.maximum(kept[self._row] - self._dearest, 0.0)
        of_sets = np.zeros((len(self._sets), scarcity.shape[1]))
        kept[self._row] -= scarcity
        for k in np.argsort(-self._sets.sum(axis=1), kind="stable"):
            of_sets[k] = scarcity[self._sets[k]].min(axis=0)
            scarcity[self._sets[k]] -= of_sets[k]
        kept[self._row[-1]] += scarcity[-1]
        return kept[:-1], of_sets.reshape(-1, self._data.scenario_count, self._data.periods).swapaxes(
            0, 1
        ).ravel()

    def bands(self, margins: Floats) -> Records:
        """`PeriodModel.bands`, given what each provider would earn over its cost, as (providers, periods)."""
        return self._bands(*self._room.greedy(margins)) if (margins > 0).any() else self._unpriced

    def _bands(self, filled: Floats, margins: Floats) -> Records:
        edges = np.sort(
            np.concatenate([self._most, filled, np.zeros((*filled.shape[:3], 1))], axis=3), axis=3
        )
        is_new = np.diff(edges, axis=3, prepend=0.0) > 1e-9
        order = np.argsort(~is_new, axis=3, kind="stable")[..., : max(is_new.sum(axis=3).max(), 1)]
        edges = np.take_along_axis(edges * is_new, order, axis=3)
        bands = np.zeros(edges.shape, BAND)
        bands["edge"] = np.maximum.accumulate(edges, axis=3)
        bands["column"] = np.searchsorted(self.patterns, self._patterns(edges))
        reaches = (filled[..., None, :] >= edges[..., None] - 1e-9) & (edges[..., None] > 0)
        bands["worth"] = (reaches * margins[..., None, :]).max(axis=4, initial=0.0)
        return bands


def _requirement_rows(data: ProblemData, products: int) -> Ints:
    """(products and the case's reserve, blocks): each one's row, or -1 where it requires nothing."""
    table = data.rows.table
    found = np.full((products + 1, data.scenario_count * data.periods), -1)
    is_product = table["kind"] == PRODUCT_ROW
    own = np.flatnonzero((is_product | data.is_system_reserve(table)) & (table["need"] > 0))
    requirement = np.where(is_product, table["owner"] % products, products)
    found[requirement[own], (table["scenario"] * data.periods + table["period"])[own]] = own
    return found
