"""What a constraint or a budget can add up, and the commodities that units burn or emit."""

from collections.abc import Mapping
from typing import Any

from fastucp.model.fields import BadValue, number, price_series, shown
from fastucp.model.mappings import Frozen, by_name, known_keys

# The quantities of every case, each with the list whose entries have it. Commodities and products add more.
QUANTITIES = {
    "commitment": "units",
    "starts": "units",
    "output": "units",
    "renewable_output": "renewables",
    "charge": "storage",
    "discharge": "storage",
    "level": "storage",
    "flexible_load": "flexible_loads",
    "link_flow": "links",
    "line_flow": "lines",
}
RATE_KEYS = ("per_mwh", "per_hour", "per_start")
TAKEN_NAME = "is the name of a quantity that every case has; choose another"


def clean_rates(value: Any) -> Frozen:
    rates = by_name(value, _rate, "commodity to rate")
    for name in rates.keys() & QUANTITIES.keys():
        raise BadValue(f"{shown(name)} {TAKEN_NAME}")
    return rates


def _rate(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return number(value)
    return known_keys(value, dict.fromkeys(RATE_KEYS, number))


def rate_parts(rate: Any) -> tuple[float, ...]:
    """The amount per MWh, per hour on and per start."""
    if isinstance(rate, dict):
        return tuple(rate.get(key, 0.0) for key in RATE_KEYS)
    return rate, 0.0, 0.0


def clean_commodity_prices(value: Any) -> Frozen:
    return by_name(value, price_series, "commodity to price")
