"""The buffers of the local search on a random schedule, and their contents worked out from scratch."""

import numpy as np

from fastucp.kernels.search.price_grid import OFFER_FIELDS, ROUNDING_MW, Grid, build_grid
from fastucp.kernels.search.trust_region import SLOT, load_schedule
from fastucp.kernels.simd import WIDTH
from fastucp.solvers.problem.packing import pack
from tests import naive
from tests.random_cases import scheduled_case

PENALTY = 300.0
OFFSETS = np.array([0, -np.inf, np.inf, 1, -1, 2, -2, 4, -4, 8, -8, 16, -16, 24, 40, -40], np.float32)


class SearchState:
    def __init__(self, seed, units=5, periods=8, stretch=1.0):
        self.case, self.commitment, self.output = scheduled_case(seed, units, periods)
        self.fleet, self.random, self.stretch = pack(self.case), np.random.default_rng(seed), stretch
        self.slots = np.zeros((units, periods), SLOT)
        load_schedule(self.fleet, self.commitment, self.output, stretch, self.slots)

        self.offsets = np.tile(OFFSETS, 1 + self.fleet.ramp_limited)
        self.margins = self.random.uniform(0, 0.5, (3, periods))
        self.grid = Grid(
            *np.zeros((3, periods, len(self.offsets)), np.float32),
            *np.zeros((2, periods + 2 * WIDTH), np.float32),
            # The kernels take it on trust, so any pattern will do.
            (self.random.random((2, periods)) < 0.4) & (not self.fleet.ramp_limited),
            self.random.uniform(1, 3, periods + 2 * WIDTH).astype(np.float32),
        )
        self.grid.available_price[:-1, WIDTH:] = self.random.uniform(1, 10, (periods - 1, 1))
        offers = np.empty((len(self.fleet.segments), OFFER_FIELDS), np.float32)
        layout = (np.full(periods, 25.0), self.offsets, 10.0, PENALTY, self.margins, offers, self.grid)
        for first, end in ((0, 3), (3, periods)):
            build_grid(self.fleet, self.slots, first, end, *layout)

    def need(self, t):
        """The least and the most that the units may supply."""
        return self.case.demand[t] - np.array(naive.renewable_range(self.case, t)[::-1])

    def respond(self, t, price, available_price):
        """The units' least net cost within their trust regions, and their supply."""
        total = np.zeros(2)
        for unit, slot in zip(self.case.units, self.slots[:, t].tolist(), strict=True):
            _, low, high, _, kink, surcharge, *_, on, _, _ = slot
            if on:
                total += naive.least_net_cost(
                    self.case, unit, price - surcharge, low, high, kink, available_price
                )
        return total

    def lane_costs(self):
        """(periods, lanes): the dual value of each period's dispatch at the grid's prices."""
        costs = np.zeros(self.grid.net_cost.shape)
        for t, lane in np.ndindex(costs.shape):
            price, available_price = (
                float(self.grid.energy_price[t, lane]),
                float(self.grid.available_price[t, lane]),
            )
            _, more, less = self.margins[:, t] - ROUNDING_MW
            costs[t, lane] = min(price * self.need(t)) + self.respond(t, price, available_price)[0]
            costs[t, lane] += max(2 * price - PENALTY, 0) * more
            costs[t, lane] += max(-2 * (price + available_price) - PENALTY, 0) * less
        return costs

    def reference_costs(self):
        """(periods, 1): what the grid's net costs are measured from."""
        costs = (self.slots["surcharge"] * self.slots["output"]).sum(axis=0)
        for i, t in np.argwhere(self.slots["on"]):
            costs[t] += (
                naive.hourly_cost(self.case.units[i], self.slots["output"][i, t]) * self.case.period_hours
            )
        return costs[:, None]

    def surpluses(self):
        """(spare, reserve_room)"""
        free = self.slots["available"].sum(axis=0) - self.case.reserve + ROUNDING_MW - self.margins[0]
        least, most = np.transpose([self.need(t) for t in range(self.case.periods)])
        low, high = self.slots["low"].sum(axis=0), self.slots["high"].sum(axis=0)
        of_supply = np.array([high - least, most - low]) + ROUNDING_MW - self.margins[1:]
        return np.where(self.grid.implied, of_supply, [free - least, free - low])
