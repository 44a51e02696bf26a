"""The prices that make the side payments least."""

from dataclasses import dataclass, field

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.balance import mean_prices
from fastucp.model.case import Case


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HullPrices:
    """Convex-hull prices for `case`, laid out and signed as a result's marginal prices are.

    `bound` is the value of the Lagrangian dual at them. `best_profits` is the most that each resource
    could earn on its own at them, in the order of `Result.settlement`: units, renewables, stores, flexible
    loads, links. `crew_prices` is what each crew charges for a start in each period.
    """

    case: Case
    bound: float
    bus_prices: Floats
    best_profits: Floats
    reserve_prices: Floats | None = None
    zone_prices: dict[str, Floats] = field(default_factory=dict)
    product_prices: dict[str, Floats] = field(default_factory=dict)
    constraint_prices: dict[str, Floats] = field(default_factory=dict)
    budget_prices: dict[str, Floats] = field(default_factory=dict)
    crew_prices: dict[str, Floats] = field(default_factory=dict)

    @property
    def prices(self) -> Floats:
        """Per MWh in each period; on a network, the mean over buses, weighted by demand."""
        return mean_prices(self.case, self.bus_prices) if self.case.buses else np.asarray(self.bus_prices[0])

    def __repr__(self) -> str:
        return (
            f"<Hull prices of {self.case.name!r}: {self.prices.min():,.2f} to {self.prices.max():,.2f} "
            f"per MWh, bound {self.bound:,.2f}>"
        )
