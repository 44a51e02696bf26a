"""The day-ahead side of a simulation's settlement.

Paying day-ahead quantities at day-ahead prices, and deviations at real-time ones, comes to this: all that
happened is paid at real-time prices, and the day-ahead quantities get the difference between the two.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.scenario import probabilities

if TYPE_CHECKING:
    from fastucp.model.result import Result


def at_the_spread(real: Result) -> list[tuple[float, Result]]:
    """Each day-ahead schedule with its probability, priced at day-ahead less mean real-time prices."""
    if (ahead := real.day_ahead) is None:
        return []
    if ahead.scenarios:
        shares = probabilities(ahead.case).tolist()
        return [
            (share, _spread(own, real)) for share, own in zip(shares, ahead.scenarios.values(), strict=True)
        ]
    return [(1.0, _spread(ahead, real))]


def _spread(ahead: Result, real: Result) -> Result:
    def less(prices: Any, later: Any) -> Any:
        """A reserve that real time doesn't buy has no price there."""
        if prices is None or later is None:
            return prices
        means: Floats = np.reshape(later, (*np.shape(prices), -1)).mean(axis=-1)
        return prices - means

    named: dict[str, Any] = {
        key: {
            name: less(prices, getattr(real, key).get(name)) for name, prices in getattr(ahead, key).items()
        }
        for key in ("product_prices", "zone_prices")
    }
    return replace(
        ahead,
        prices=None,
        bus_prices=less(ahead.bus_prices, real.bus_prices),
        reserve_prices=less(ahead.reserve_prices, real.reserve_prices),
        **named,
    )
