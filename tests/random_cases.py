"""Seeded tiny cases that between them use every rule of the model. Some are infeasible."""

import numpy as np

from fastucp import Case, Renewable, Unit
from tests import naive


def random_unit(random, name, periods, step):
    def sometimes(chance):
        return random.random() < chance

    def whole(low, high):
        return int(random.integers(low, high + 1))

    p_min = 0 if sometimes(0.15) else whole(5, 40)
    p_max = p_min if p_min and sometimes(0.08) else p_min + whole(20, 90)
    values = {"p_min": p_min, "p_max": p_max}
    if sometimes(0.2):
        values["p_max"] = [whole(0, p_max) if sometimes(0.2) else p_max for _ in range(periods)]
    if sometimes(0.35):
        mw = np.unique(np.linspace(p_min, p_max, whole(2, 4)))
        slopes = np.sort(random.uniform(5, 40, len(mw) - 1))
        cost = whole(50, 600) + np.concatenate([[0], np.cumsum(slopes * np.diff(mw))])
        values["cost_points"] = np.column_stack([mw, cost])
    else:
        values["cost_quadratic"] = random.uniform(0.005, 0.2) if sometimes(0.7) else 0
        values["cost_linear"] = random.uniform(-6, 0) if sometimes(0.05) else random.uniform(8, 35)
        values["cost_fixed"] = whole(0, 300) if sometimes(0.85) else 0
    for key in ("ramp_up", "ramp_down"):
        if sometimes(0.55):
            values[key] = whole(8, 50) / step
    for key in ("startup_limit", "shutdown_limit"):
        if sometimes(0.4):
            values[key] = max(p_min + (whole(-3, 0) if sometimes(0.25) else whole(1, 50)), 0)
    for key in ("min_up", "min_down"):
        if sometimes(0.6):
            values[key] = whole(1, 8) * step / 2
    hot = whole(0, 300)
    values["startup_cost"] = [
        hot,
        [[step, hot], [whole(2, 4) * step, hot + whole(0, 300)], [6 * step, hot + 400]],
        {"fixed": hot, "boiler": whole(0, 400), "cooling_hours": random.uniform(0.5, 4)},
    ][whole(0, 2)]
    if sometimes(0.3):
        values["shutdown_cost"] = whole(0, 100)
    if sometimes(0.3):
        values["shutdown_cost_per_mw"] = random.uniform(0, 4)
    if sometimes(0.6):
        values["initial_hours"] = whole(1, 8) * step / 2
        if sometimes(0.65):
            values["initial_output"] = whole(max(p_min - 4, 0), p_max + 4)
    elif sometimes(0.7):
        values["initial_hours"] = -whole(1, 10) * step / 2
    if sometimes(0.15):
        values["status"] = (
            1 if sometimes(0.3) else [whole(0, 1) if sometimes(0.2) else None for _ in range(periods)]
        )
    return Unit(name, **values)


def random_case(seed, most_units=6, most_periods=10):
    random = np.random.default_rng(seed)
    count = int(random.integers(max(1, most_units // 2), most_units + 1))
    periods = int(random.integers(max(1, most_periods // 3), most_periods + 1))
    step = float(random.choice([1, 1, 0.25, 0.5, 2]))
    units = [random_unit(random, f"U{i}", periods, step) for i in range(count)]
    capacity = sum(unit.capacity for unit in units)
    share = np.clip(random.uniform(0.3, 0.55) + np.cumsum(random.normal(0, 0.1, periods)), 0.12, 0.8)
    demand = (capacity * share).round(1)
    renewables = []
    for number in range(int(random.choice([0, 0, 1, 2]))):
        wind = (random.uniform(0, 0.6, periods) * demand).round(1)
        renewables.append(Renewable(f"W{number}", p_min=wind * random.choice([0, 0.3]), p_max=wind))
    return Case(
        name=f"random{seed}",
        period_hours=step,
        demand=demand,
        reserve=demand * random.choice([0, 0.05, 0.15]),
        reserve_rule=str(random.choice(["capacity", "ramp_limited"])),
        units=units,
        renewables=renewables,
    )


def random_states(random, periods):
    """Runs and rests of a few periods, with no regard for any rule."""
    switches = random.random(periods) < random.choice([0.1, 0.3])
    return ((np.cumsum(switches) + (random.random() < 0.7)) % 2).astype(np.int8)


def random_outputs(random, case, unit, states):
    """Outputs that keep the unit's limits, which `states` must allow."""
    bounds = naive.output_ranges(case, unit, states)
    for t in np.flatnonzero(states):
        low, high = bounds[:, t]
        bounds[:, t] = low + np.clip(random.uniform(-0.2, 1.2), 0, 1) * (high - low)
        bounds = naive.output_ranges(case, unit, states, bounds)
    return bounds[0]


def scheduled_case(seed, units=4, periods=6):
    """(case, commitment, output): a random schedule, and a case made to fit it, so never infeasible."""
    random = np.random.default_rng(seed)
    step, rule = float(random.choice([1, 0.5, 2])), ("capacity", "ramp_limited")[seed % 2]
    case = Case(demand=np.zeros(periods), units=[Unit("U", p_max=1)], period_hours=step, reserve_rule=rule)
    rows = []
    while len(rows) < units:
        unit = random_unit(random, f"U{len(rows)}", periods, step)
        for _ in range(5):
            states = random_states(random, periods)
            allowed = naive.switching_cost(case, unit, states) < np.inf
            if allowed and naive.output_ranges(case, unit, states) is not None:
                outputs = random_outputs(random, case, unit, states)
                rows.append((unit, states, outputs, naive.reaches(case, unit, states, outputs)))
                break
    fleet, commitment, output, reach = zip(*rows, strict=True)
    supply, wind = np.sum(output, axis=0), random.uniform(0, 30, periods) * (seed % 3 == 0)
    case = case.replace(
        name=f"scheduled{seed}",
        units=fleet,
        demand=supply + wind,
        reserve=np.maximum(np.sum(reach, axis=0) - supply, 0) * random.uniform(0.3, 1, periods),
        renewables=[Renewable("W", p_min=0.5 * wind, p_max=1.5 * wind)] if wind.any() else [],
    )
    return case, np.array(commitment), np.array(output)
