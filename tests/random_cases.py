"""Seeded tiny cases that between them use every rule of the model. Some are infeasible."""

import numpy as np

from fastucp import Bus, Case, Crew, FlexibleLoad, Line, Link, Renewable, ReserveZone, Storage, Unit
from fastucp.model.topology import bridges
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


class Draws:
    """Small random values for the cases of format 2."""

    def __init__(self, seed, periods):
        self.random = np.random.default_rng(seed)
        self.periods = periods

    def sometimes(self, chance):
        return bool(self.random.random() < chance)

    def number(self, low, high):
        return round(float(self.random.uniform(low, high)), 2)

    def maybe(self, chance, low, high):
        return self.number(low, high) if self.sometimes(chance) else None

    def series(self, low, high, chance=1.0):
        """One number or a list; or None, unless the chance comes up."""
        if not self.sometimes(chance):
            return None
        if self.sometimes(0.5):
            return self.number(low, high)
        return self.random.uniform(low, high, self.periods).round(2)

    def one_of(self, choices):
        return choices[self.random.integers(len(choices))]

    def some_of(self, choices):
        return [choice for choice in choices if self.sometimes(0.6)] or [self.one_of(choices)]


def varied_unit(draw, unit):
    changes = {"reserve_max": draw.one_of([None, None, None, 0, draw.number(3, 30)])}
    if draw.sometimes(0.25):
        changes["p_min"] = unit.p_min + draw.random.uniform(0, 15, draw.periods).round()
    if draw.sometimes(0.35):
        changes["cost_linear"] = unit.cost_linear + draw.series(-20, 15)
    if draw.sometimes(0.25):
        changes["cost_fixed"] = unit.cost_fixed + draw.series(-150, 150)
    return unit.replace(**changes, fuel=draw.one_of([None, "gas", "coal"]))


def random_store(draw, name, step):
    power = draw.number(5, 40)
    size = round(power * step * draw.number(0.5, 4), 2)
    cyclic = draw.sometimes(0.3)
    charge_max = draw.series(0.5 * power, power, chance=0.85)
    refills = charge_max is not None
    return Storage(
        name,
        discharge_max=draw.series(0.5 * power, power),
        charge_max=charge_max,
        level_max=draw.series(0.7 * size, size),
        level_min=draw.series(0, 0.1 * size, chance=0.3 * refills),
        charge_efficiency=draw.maybe(0.7, 0.7, 1),
        discharge_efficiency=draw.maybe(0.7, 0.7, 1),
        loss=draw.maybe(0.4, 0, 0.08),
        inflow=draw.series(0, 1.2 * power, chance=0.25 if refills else 0.9),
        initial_level=None if cyclic else draw.maybe(0.7, 0, 0.69 * size),
        final_level=draw.maybe(0.45 * refills, 0, 0.6 * size),
        cyclic=cyclic,
        charge_cost=draw.series(-3, 4, chance=0.3),
        discharge_cost=draw.series(-3, 6, chance=0.4),
    )


def random_one_bus_case(seed, most_units=4, most_periods=6):
    """A tiny case that mixes stores, priced shortfall, changing costs, zones and crews. Most are feasible."""
    case = random_case(seed, most_units, most_periods)
    draw = Draws([seed, 1], case.periods)
    names = [unit.name for unit in case.units]
    zones = [
        ReserveZone(
            f"Z{k}",
            units=draw.some_of(names),
            reserve=draw.series(0, 25 if priced else 5),
            shortfall_cost=draw.number(2, 120) if priced else None,
        )
        for k in range(draw.one_of([0, 0, 1, 2]))
        for priced in [draw.sometimes(0.7)]
    ]
    return case.replace(
        name=f"one-bus{seed}",
        units=[varied_unit(draw, unit) for unit in case.units],
        renewables=[source.replace(cost=draw.series(-25, 15, chance=0.6)) for source in case.renewables],
        shed_cost=draw.maybe(0.7, 40, 600),
        surplus_cost=draw.maybe(0.55, 0, 80),
        reserve_shortfall_cost=draw.maybe(0.65, 2, 150),
        start="2030-01-31T06:00" if draw.sometimes(0.2) else None,
        storage=[random_store(draw, f"S{k}", case.period_hours) for k in range(draw.one_of([0, 1, 1, 2]))],
        flexible_loads=[
            FlexibleLoad(f"F{k}", p_max=draw.series(0, 50), value=draw.series(-5, draw.one_of([45, 45, 400])))
            for k in range(draw.one_of([0, 0, 1, 2]))
        ],
        reserve_zones=zones,
        crews=[
            Crew(f"C{k}", units=draw.some_of(names), max_starts=draw.one_of([1, 1, 1, 1, 2, 0]))
            for k in range(draw.one_of([0, 0, 1, 2]))
        ],
    )


def random_lines(draw, island, scale):
    """A tree that joins the buses, and some more lines, which may be parallel."""
    ends = [(draw.one_of(island[:k]), island[k]) for k in range(1, len(island))]
    if len(island) > 1:
        ends += [
            draw.random.choice(island, 2, replace=False).tolist() for _ in range(draw.one_of([0, 1, 2, 3]))
        ]
    # One negative reactance, too large for any path of the others to cancel.
    negative = len(ends) - 1 if len(ends) >= len(island) and draw.sometimes(0.35) else None
    lines = []
    for k, (first, second) in enumerate(ends):
        soft = draw.sometimes(0.45)
        least = (0.05 if soft else 0.25) * scale
        lines.append(
            Line(
                f"L{island[0]}-{k}",
                from_bus=first,
                to_bus=second,
                reactance=-draw.number(2, 4) if k == negative else draw.number(0.05, 0.3),
                limit=draw.series(least, least + 0.4 * scale, chance=0.8),
                emergency_limit=draw.series(1.2 * least, least + 0.6 * scale, chance=0.5),
                overload_cost=draw.number(3, 200) if soft else None,
            )
        )
    return lines


def random_link(draw, name, ends, scale):
    two_way = draw.sometimes(0.5)
    least = draw.series(-0.6 * scale, -0.1 * scale) if two_way else draw.series(0, 0.03 * scale, chance=0.2)
    return Link(
        name,
        from_bus=ends[0],
        to_bus=ends[1],
        p_min=least,
        p_max=draw.series(0.1 * scale, 0.6 * scale),
        cost=draw.series(-2, 5, chance=0.5),
        efficiency=None if two_way else draw.maybe(0.7, 0.75, 1),
    )


def random_network_case(seed, most_units=4, most_periods=5, most_buses=5):
    """A tiny case like `random_one_bus_case`'s, spread over islands, lines and links. Most are feasible."""
    case = random_one_bus_case(seed, most_units, most_periods)
    draw = Draws([seed, 2], case.periods)
    names = [f"B{k}" for k in range(draw.random.integers(2, most_buses + 1))]
    scale = case.demand.mean()
    shares = draw.random.dirichlet(np.ones(len(names))) * (draw.random.random(len(names)) < 0.85)
    demands = [(share * case.demand).round(2) for share in shares]
    if draw.sometimes(0.15):
        demands[-1] = -draw.number(0, 0.08 * scale)
    buses = [Bus(name, demand=demand) for name, demand in zip(names, demands, strict=True)]

    cut = int(draw.random.integers(1, len(names))) if draw.sometimes(0.35) else len(names)
    islands = [island for island in (names[:cut], names[cut:]) if island]
    lines = [line for island in islands for line in random_lines(draw, island, scale)]
    ends = [draw.random.choice(names, 2, replace=False).tolist() for _ in range(draw.one_of([0, 0, 1, 2]))]
    if len(islands) > 1 and draw.sometimes(0.8):
        ends.append([draw.one_of(island) for island in islands])
    only_paths = bridges(buses, lines)
    chance = draw.one_of([0, 0.5, 1])
    placed = {
        key: [member.replace(bus=draw.one_of(names)) for member in getattr(case, key)]
        for key in ("units", "renewables", "storage", "flexible_loads")
    }
    return case.replace(
        **placed,
        name=f"network{seed}",
        shed_cost=case.shed_cost or draw.maybe(0.55, 40, 600),
        surplus_cost=case.surplus_cost or draw.maybe(0.4, 0, 80),
        buses=buses,
        lines=lines,
        contingencies=[line.name for line in lines if line.name not in only_paths and draw.sometimes(chance)],
        links=[random_link(draw, f"K{k}", pair, scale) for k, pair in enumerate(ends)],
    )
