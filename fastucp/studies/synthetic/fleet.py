"""Base, cycling and peaking units."""

from typing import NamedTuple

import numpy as np

from fastucp.model.unit import Unit

Span = tuple[float, float]


class Technology(NamedTuple):
    name: str
    capacity: Span  # MW
    minimum_share: Span  # of capacity
    ramp_share: Span  # of capacity, an hour
    linear_cost: Span
    start_cost_per_mw: Span  # of capacity, when hot
    min_up: int
    min_down: int
    co2_per_mwh: float  # tonnes


BASE = Technology("base", (340, 560), (0.35, 0.50), (0.16, 0.25), (11.5, 15.5), (40, 55), 8, 8, 0.95)
CYCLE = Technology("cycle", (165, 275), (0.27, 0.42), (0.32, 0.48), (17, 23), (22, 38), 5, 4, 0.37)
STEAM = Technology("steam", (85, 140), (0.24, 0.36), (0.42, 0.60), (21, 28.5), (16, 26), 3, 3, 0.55)
PEAK = Technology("peak", (40, 70), (0.20, 0.30), (0.80, 1.20), (31, 42), (5, 10), 1, 1, 0.65)
_MIX = (BASE, CYCLE, PEAK, STEAM, CYCLE, PEAK, BASE, STEAM, CYCLE, PEAK)


class Traits(NamedTuple):
    """What makes a fleet awkward; `generate` defines each."""

    min_output: float | None = None
    ramp_scale: float = 1.0
    min_time_scale: float = 1.0
    identical: bool = False


def technology_of(row: int) -> Technology:
    return _MIX[row % len(_MIX)]


def make_fleet(count: int, traits: Traits, random: np.random.Generator) -> list[Unit]:
    draws = random.random((count, 8)).tolist()
    fleet = []
    for row in range(count):
        kind = technology_of(row)
        own_draws = draws[_MIX.index(kind) if traits.identical else row]
        fleet.append(_unit(kind, row + 1, traits, own_draws.copy()))
    return fleet


def _unit(kind: Technology, number: int, traits: Traits, draws: list[float]) -> Unit:
    def within(span: Span) -> float:
        return span[0] + (span[1] - span[0]) * draws.pop()

    p_max = round(within(kind.capacity))
    p_min = round(p_max * within(kind.minimum_share))
    if traits.min_output is not None:
        p_min = round(p_max * traits.min_output)
    ramp = round(round(p_max * within(kind.ramp_share)) * traits.ramp_scale, 3)
    min_down = kind.min_down * traits.min_time_scale
    linear = within(kind.linear_cost)
    hot_start = round(p_max * within(kind.start_cost_per_mw))
    on = kind in (BASE, CYCLE)
    return Unit(
        f"{kind.name}{number}",
        p_min=p_min,
        p_max=p_max,
        cost_quadratic=round(linear / p_max * within((0.12, 0.2)), 6),
        cost_linear=round(linear, 3),
        cost_fixed=round(linear * p_max * within((0.12, 0.18))),
        ramp_up=ramp,
        ramp_down=ramp,
        startup_limit=min(p_min + ramp, p_max),
        shutdown_limit=min(p_min + ramp, p_max),
        min_up=kind.min_up * traits.min_time_scale,
        min_down=min_down,
        startup_cost=((min_down, hot_start), (2 * min_down + 1, 2 * hot_start)),
        initial_hours=(1 if on else -1) * round(within((kind.min_up, 12))) * max(traits.min_time_scale, 1),
        initial_output=max(round(p_max * (0.75 if kind is BASE else 0.5)), p_min) if on else 0,
    )
