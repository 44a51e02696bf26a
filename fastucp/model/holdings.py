"""What a schedule's awards add up to: for each provider, and towards each product's requirement."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.case import Case, series_table
from fastucp.model.market_arrays import UNIT, award_table, counted_towards, offers_of
from fastucp.model.market_names import PROVIDER_LISTS


class Holdings:
    """`awards` has a row for each row of `offers`, and a column for each period."""

    def __init__(self, case: Case, awards: Mapping[str, Mapping[str, Floats]]) -> None:
        self.case = case
        self.offers = offers_of(case)
        self.awards = award_table(case, awards)

    def by_provider(self, kind: int, by_offer: Floats) -> Floats:
        """(offers, periods) summed for each unit, each renewable or each store."""
        sums = np.zeros((len(getattr(self.case, PROVIDER_LISTS[kind])), self.case.periods))
        of_kind = self.offers.kind == kind
        np.add.at(sums, self.offers.provider[of_kind], by_offer[of_kind])
        return sums

    def held(self, kind: int, weights: Sequence[float]) -> Floats:
        """Each provider's awards, with a weight for each product."""
        return self.by_provider(kind, np.array(weights)[self.offers.product, None] * self.awards)

    @cached_property
    def spinning(self) -> Floats:
        """The headroom that each unit's awards take up."""
        return self.held(UNIT, [p.direction == "up" and not p.offline for p in self.case.reserve_products])

    @cached_property
    def by_product(self) -> Floats:
        sums = np.zeros((len(self.case.reserve_products), self.case.periods))
        np.add.at(sums, self.offers.product, self.awards)
        return sums

    @cached_property
    def counted(self) -> Floats:
        """The MW that count towards each product's requirement."""
        return counted_towards(self.case) @ self.by_product

    @cached_property
    def requirement(self) -> Floats:
        return series_table(self.case.reserve_products, "requirement", self.case.periods)

    @property
    def shortfall(self) -> Floats:
        return np.maximum(self.requirement - self.counted, 0.0)

    @property
    def hourly_costs(self) -> Floats:
        """(offers, periods)."""
        return self.offers.cost * self.awards
