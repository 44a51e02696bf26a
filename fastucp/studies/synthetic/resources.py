"""The wind, sun and stores of a synthetic case."""

import math

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.renewable import Renewable
from fastucp.model.storage import Storage

_BUSES_PER_SITE = 10
_WEATHER_HOURS = 12  # how long the wind or the clouds take to change
_STORE_SHARE_OF_PEAK = 0.1  # the power of all the stores together


def make_renewables(
    megawatts: dict[str, float], must_take: float, buses: int, hour: Floats, random: np.random.Generator
) -> list[Renewable]:
    """`megawatts` has the capacity of "wind" and of "solar". A large network has several sites of each."""
    sites = math.ceil(buses / _BUSES_PER_SITE)
    sources = []
    for (fuel, capacity), stream in zip(megawatts.items(), random.spawn(2), strict=True):
        if not capacity:
            continue
        shared = _weather(hour, stream)
        for site in range(1, sites + 1):
            weather = 0.7 * shared + 0.3 * _weather(hour, stream)
            share = weather**1.5 if fuel == "wind" else _clear_sky(hour) * (0.6 + 0.4 * weather)
            p_max = (capacity / sites * share).round(1)
            p_min = (must_take * p_max).round(1) if must_take else 0.0
            sources.append(Renewable(f"{fuel}{site}" if sites > 1 else fuel, p_min=p_min, p_max=p_max))
    return sources


def _weather(hour: Floats, random: np.random.Generator) -> Floats:
    """A share that wanders between 0 and 1."""
    knots = np.arange(0, hour[-1] + 2 * _WEATHER_HOURS, _WEATHER_HOURS)
    return np.interp(hour, knots, random.random(len(knots)))


def _clear_sky(hour: Floats) -> Floats:
    height: Floats = np.sin(np.pi * (hour % 24 - 6) / 12)
    return np.maximum(height, 0.0)


def make_stores(count: int, peak: float, random: np.random.Generator) -> list[Storage]:
    """Batteries of 2 to 8 hours, which begin half full and must end so."""
    stores = []
    for number in range(1, count + 1):
        power = round(_STORE_SHARE_OF_PEAK * peak / count * random.uniform(0.5, 1.5), 2)
        size = round(power * int(random.integers(2, 9)), 2)
        efficiency = round(random.uniform(0.88, 0.97), 3)
        stores.append(
            Storage(
                f"store{number}",
                discharge_max=power,
                charge_max=power,
                level_max=size,
                charge_efficiency=efficiency,
                discharge_efficiency=efficiency,
                initial_level=size / 2,
                final_level=size / 2,
                discharge_cost=round(random.uniform(0.1, 1.5), 2),
            )
        )
    return stores
