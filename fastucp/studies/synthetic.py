"""Seeded synthetic fleets with base, cycling and peaking units."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.case import Case
from fastucp.model.fields import argument, whole_number
from fastucp.model.limits import require_size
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


BASE = Technology("base", (340, 560), (0.35, 0.50), (0.16, 0.25), (11.5, 15.5), (40, 55), 8, 8)
CYCLE = Technology("cycle", (165, 275), (0.27, 0.42), (0.32, 0.48), (17, 23), (22, 38), 5, 4)
STEAM = Technology("steam", (85, 140), (0.24, 0.36), (0.42, 0.60), (21, 28.5), (16, 26), 3, 3)
PEAK = Technology("peak", (40, 70), (0.20, 0.30), (0.80, 1.20), (31, 42), (5, 10), 1, 1)
_MIX = (BASE, CYCLE, PEAK, STEAM, CYCLE, PEAK, BASE, STEAM, CYCLE, PEAK)

_PEAK_SHARE_OF_CAPACITY = 0.8
_RESERVE_SHARE = 0.1
# Hour of the day, and demand as a share of that day's peak.
_DAY = ((0, 0.60), (3, 0.54), (5, 0.60), (8, 0.88), (11, 0.96), (15, 0.84), (18, 1.0), (20, 0.94), (24, 0.60))


def generate(units: int, periods: int = 24, seed: int = 0) -> Case:
    """A feasible case of hourly periods with 10% reserve. The same arguments give the same case."""
    units = argument("units", units, whole_number, 1)
    periods = argument("periods", periods, whole_number, 1)
    require_size(units, periods)
    fleet_random, demand_random = np.random.default_rng(argument("seed", seed, whole_number)).spawn(2)
    draws = fleet_random.random((units, 8)).tolist()
    fleet = [_unit(_MIX[i % len(_MIX)], i + 1, draw) for i, draw in enumerate(draws)]
    peak = _PEAK_SHARE_OF_CAPACITY * sum(unit.p_max for unit in fleet)
    demand = _followable(peak * _load_shape(periods, demand_random), fleet).round(1)
    return Case(
        name=f"generated-{units}x{periods}-seed{seed}",
        demand=demand,
        reserve=(_RESERVE_SHARE * demand).round(1),
        units=fleet,
    )


def _unit(kind: Technology, number: int, draws: list[float]) -> Unit:
    def within(span: Span) -> float:
        return span[0] + (span[1] - span[0]) * draws.pop()

    p_max = round(within(kind.capacity))
    p_min = round(p_max * within(kind.minimum_share))
    ramp = round(p_max * within(kind.ramp_share))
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
        min_up=kind.min_up,
        min_down=kind.min_down,
        startup_cost=((kind.min_down, hot_start), (2 * kind.min_down + 1, 2 * hot_start)),
        initial_hours=(1 if on else -1) * round(within((kind.min_up, 12))),
        initial_output=round(p_max * (0.75 if kind is BASE else 0.5)) if on else 0,
    )


def _load_shape(periods: int, random: np.random.Generator) -> Floats:
    hour = np.arange(periods)
    daily = np.interp(hour % 24, [at for at, _ in _DAY], [share for _, share in _DAY])
    weekend = np.where(hour // 24 % 7 >= 5, 0.9, 1.0)
    season = 0.93 + 0.07 * np.cos(4 * np.pi * hour / 8760)
    shape: Floats = daily * weekend * season * random.uniform(0.985, 1.015, periods)
    return shape


def _followable(wanted: Floats, fleet: list[Unit]) -> Floats:
    """Clip demand to what the fleet can follow with every unit on, which proves the case feasible."""
    p_min, p_max, ramp, output = np.array([(u.p_min, u.p_max, u.ramp_up, u.initial_output) for u in fleet]).T
    output = np.maximum(output, p_min)  # a start may reach p_min + ramp
    demand = np.empty_like(wanted)
    for t, target in enumerate(wanted):
        low, high = np.maximum(output - ramp, p_min), np.minimum(output + ramp, p_max)
        # Off the very edge, so that rounding the demand keeps it feasible.
        share = np.clip((target - low.sum()) / (high - low).sum(), 0.02, 0.98)
        output = low + share * (high - low)
        demand[t] = output.sum()
    return demand
