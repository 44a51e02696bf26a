"""Slow, plain twins of the solvers. They read the Case, never the packed arrays."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog


def at(series, t):
    return series[t] if isinstance(series, tuple) else series


def limit(value):
    return 1e6 if value is None else value


def hourly_cost(unit, p):
    if unit.cost_points:
        return float(np.interp(p, *np.array(unit.cost_points).T))
    return unit.cost_quadratic * p * p + unit.cost_linear * p + unit.cost_fixed


def start_cost(unit, hours_off):
    rule = unit.startup_cost
    if isinstance(rule, dict):
        return rule["fixed"] + rule["boiler"] * (1 - math.exp(-hours_off / rule["cooling_hours"]))
    if isinstance(rule, tuple):
        return max([rule[0][1]] + [cost for hours, cost in rule if hours <= hours_off + 1e-9])
    return rule


def switching_cost(case, unit, states):
    """Start-up and flat shut-down costs; inf if a rule on states alone is broken."""
    on, total = unit.initially_on, 0.0
    held = math.inf if unit.initial_hours is None else abs(unit.initial_hours)
    for t, state in enumerate(states):
        if at(unit.status, t) not in (None, state) or (state and at(unit.p_max, t) < unit.p_min):
            return math.inf
        if bool(state) != on:
            if held < (unit.min_up if on else unit.min_down) - 1e-9:
                return math.inf
            total += unit.shutdown_cost if on else start_cost(unit, held)
            if on and t == 0:
                if unit.initial_output is not None and unit.initial_output > limit(unit.shutdown_limit):
                    return math.inf
                total += unit.shutdown_cost_per_mw * (
                    unit.p_min if unit.initial_output is None else unit.initial_output
                )
            on, held = bool(state), 0.0
        held += case.period_hours
    return total


def unit_schedules(case, unit):
    every = itertools.product((0, 1), repeat=case.periods)
    return [states for states in every if switching_cost(case, unit, states) < math.inf]


class Program:
    """A linear program over outputs, reaches and costs, which closes in on quadratics by tangents."""

    def __init__(self, case):
        self.case, self.bounds, self.objective, self.rows, self.curves = case, [], [], [], []

    def variable(self, low=None, high=None, cost=0.0):
        self.bounds.append((low, high))
        self.objective.append(cost)
        return len(self.bounds) - 1

    def at_most(self, terms, value):
        self.rows.append((terms, value))

    def add_unit(self, unit, states):
        """Each period's (output, reach) variables, or None where the unit is off."""
        step, cells = self.case.period_hours, []
        for t, state in enumerate(states):
            if not state:
                cells.append(None)
                continue
            stops = t + 1 < len(states) and not states[t + 1]
            p = self.variable(unit.p_min, None, unit.shutdown_cost_per_mw * stops)
            reach = self.variable(None, at(unit.p_max, t))
            self.at_most({p: 1, reach: -1}, 0)
            held = reach if self.case.reserve_rule == "ramp_limited" else p
            if stops:
                self.at_most({held: 1}, limit(unit.shutdown_limit))
            if not (states[t - 1] if t else unit.initially_on):
                self.at_most({held: 1}, limit(unit.startup_limit))
            elif t or unit.initial_output is not None:
                before = cells[-1][0] if t else self.variable(unit.initial_output, unit.initial_output)
                self.at_most({held: 1, before: -1}, limit(unit.ramp_up) * step)
                self.at_most({before: 1, p: -1}, limit(unit.ramp_down) * step)
            cost = self.variable(cost=step)
            points = unit.cost_points or ()
            for (p0, c0), (p1, c1) in itertools.pairwise(points):
                self.at_most({p: (c1 - c0) / (p1 - p0), cost: -1}, (c1 - c0) / (p1 - p0) * p0 - c0)
            if len(points) == 1:
                self.at_most({cost: -1}, -points[0][1])
            if not points:
                self.curves.append((unit, p, cost))
                for point in np.linspace(unit.p_min, unit.capacity, 5):
                    self.add_tangent(unit, p, cost, point)
            cells.append((p, reach))
        return cells

    def add_tangent(self, unit, p, cost, point):
        slope = 2 * unit.cost_quadratic * point + unit.cost_linear
        self.at_most({p: slope, cost: -1}, slope * point - hourly_cost(unit, point))

    def minimum(self, cutoff=math.inf):
        self.variable(0, 0)
        while True:
            matrix = np.zeros((len(self.rows) + 1, len(self.bounds)))
            for row, (terms, _) in enumerate(self.rows):
                matrix[row, list(terms)] = list(terms.values())
            found = linprog(self.objective, matrix, [v for _, v in self.rows] + [0], bounds=self.bounds)
            if found.status != 0 or found.fun >= cutoff:
                return math.inf
            x = found.x
            loose = [(u, p, cost) for u, p, cost in self.curves if hourly_cost(u, x[p]) - x[cost] > 1e-4]
            if not loose:
                return found.fun
            for unit, p, cost in loose:
                self.add_tangent(unit, p, cost, x[p])


def dispatch_cost(case, commitment, cutoff=math.inf):
    """The least cost of a commitment, up to 1e-4 a cell too low; inf if infeasible or not under `cutoff`."""
    switching = sum(switching_cost(case, u, states) for u, states in zip(case.units, commitment, strict=True))
    if switching == math.inf:
        return math.inf
    program = Program(case)
    cells = [program.add_unit(u, states) for u, states in zip(case.units, commitment, strict=True)]
    for t in range(case.periods):
        on = [row[t] for row in cells if row[t]]
        supply = [p for p, _ in on] + [
            program.variable(at(w.p_min, t), at(w.p_max, t)) for w in case.renewables
        ]
        program.at_most(dict.fromkeys(supply, 1), case.demand[t])
        program.at_most(dict.fromkeys(supply, -1), -case.demand[t])
        program.at_most({p: 1 for p, _ in on} | {reach: -1 for _, reach in on}, -case.reserve[t])
    return switching + program.minimum(cutoff - switching)


def priced_cost(case, unit, states, energy, reserve, cutoff=math.inf):
    """One unit's least cost on a schedule, less what it earns for output and reach at these prices."""
    switching, program = switching_cost(case, unit, states), Program(case)
    for t, cell in enumerate(program.add_unit(unit, states)):
        if cell:
            program.objective[cell[0]] -= energy[t]
            program.objective[cell[1]] -= reserve[t]
    return switching + program.minimum(cutoff - switching)


def period_cost(case, t, state, check_reserve=True):
    """One period's running cost for an on/off state, ramps aside, by bisection on the price."""
    on = [unit for unit, bit in zip(case.units, state, strict=True) if bit]
    if any(at(unit.p_max, t) < unit.p_min for unit in on):
        return math.inf
    most_wind, demand = sum(at(w.p_max, t) for w in case.renewables), case.demand[t]
    uncovered = demand + case.reserve[t] * check_reserve - sum(at(unit.p_max, t) for unit in on)
    least_wind = max(sum(at(w.p_min, t) for w in case.renewables), uncovered)
    if least_wind > most_wind + 1e-7 or sum(unit.p_min for unit in on) + least_wind > demand + 1e-7:
        return math.inf

    def respond(price):
        supply = most_wind if price > 0 else least_wind
        value = price * (demand - supply)
        for unit in on:
            choices = [unit.p_min, at(unit.p_max, t), *(mw for mw, _ in unit.cost_points or ())]
            if unit.cost_quadratic:
                choices.append((price - unit.cost_linear) / (2 * unit.cost_quadratic))
            clipped = (min(max(p, unit.p_min), at(unit.p_max, t)) for p in choices)
            net, p = min((hourly_cost(unit, p) - price * p, p) for p in clipped)
            supply, value = supply + p, value + net
        return supply, value

    low, high = -1e3, 1e3
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (middle, high) if respond(middle)[0] < demand else (low, middle)
    return respond(low)[1] * case.period_hours


def optimum(case):
    """The least cost over every commitment, by brute force; inf if the case is infeasible."""
    states = list(itertools.product((0, 1), repeat=len(case.units)))
    running = [{state: period_cost(case, t, state) for state in states} for t in range(case.periods)]
    bounded = []
    for commitment in itertools.product(*(unit_schedules(case, unit) for unit in case.units)):
        bound = sum(running[t][state] for t, state in enumerate(zip(*commitment, strict=True)))
        if bound < math.inf:
            bound += sum(switching_cost(case, u, s) for u, s in zip(case.units, commitment, strict=True))
            bounded.append((bound, commitment))
    best = math.inf
    for bound, commitment in sorted(bounded):
        if bound >= best:
            break
        best = min(best, dispatch_cost(case, commitment, best))
    return best


def neighbours(unit, states, t):
    """Whether a unit that is on in period t has just started, and whether it is about to stop."""
    return not (states[t - 1] if t else unit.initially_on), t + 1 < len(states) and not states[t + 1]


def output_ranges(case, unit, states, within=None):
    """(2, periods): the lowest and highest outputs that the unit's own limits leave; None if there are none.

    `within` is a pair of further bounds. `states` may stop short of the horizon.
    """
    up, down = limit(unit.ramp_up) * case.period_hours, limit(unit.ramp_down) * case.period_hours
    low, high = ranges = np.zeros((2, len(states)))
    for t in np.flatnonzero(states):
        starts, stops = neighbours(unit, states, t)
        low[t] = unit.p_min
        high[t] = min(
            at(unit.p_max, t),
            limit(unit.startup_limit if starts else None),
            limit(unit.shutdown_limit if stops else None),
        )
        if t == 0 and not starts and unit.initial_output is not None:
            low[t], high[t] = max(low[t], unit.initial_output - down), min(high[t], unit.initial_output + up)
        if within is not None:
            low[t], high[t] = max(low[t], within[0][t]), min(high[t], within[1][t])
    for t, later in itertools.combinations(range(len(states)), 2):
        if all(states[t : later + 1]):
            rise, fall = up * (later - t), down * (later - t)
            low[later], high[later] = max(low[later], low[t] - fall), min(high[later], high[t] + rise)
            low[t], high[t] = max(low[t], low[later] - rise), min(high[t], high[later] + fall)
    return ranges if (low <= high + 1e-7).all() else None


def keeps_limits(case, unit, states, outputs):
    ranges = output_ranges(case, unit, states, (outputs - 1e-5, outputs + 1e-5))
    return ranges is not None and not outputs[np.equal(states, 0)].any()


def reaches(case, unit, states, outputs):
    """Output plus reserve, period by period."""
    found = np.zeros(len(states))
    for t in np.flatnonzero(states):
        starts, stops = neighbours(unit, states, t)
        before, caps = outputs[t - 1] if t else unit.initial_output, [at(unit.p_max, t)]
        if case.reserve_rule == "ramp_limited":
            caps.append(limit(unit.shutdown_limit if stops else None))
            if starts:
                caps.append(limit(unit.startup_limit))
            elif before is not None:
                caps.append(before + limit(unit.ramp_up) * case.period_hours)
        found[t] = min(caps)
    return found


def unit_cost(case, unit, states, outputs):
    total = switching_cost(case, unit, states)
    for t in np.flatnonzero(states):
        total += hourly_cost(unit, outputs[t]) * case.period_hours
        total += unit.shutdown_cost_per_mw * outputs[t] * neighbours(unit, states, t)[1]
    return total


def total_cost(case, commitment, output):
    return sum(unit_cost(case, *each) for each in zip(case.units, commitment, output, strict=True))


def envelope(case, commitment):
    """(2, units, periods): every unit's `output_ranges`."""
    return np.stack([output_ranges(case, *each) for each in zip(case.units, commitment, strict=True)], axis=1)


def fleet_available(case, commitment, output):
    return sum(reaches(case, *each) for each in zip(case.units, commitment, output, strict=True))


def renewable_range(case, t):
    return sum(at(w.p_min, t) for w in case.renewables), sum(at(w.p_max, t) for w in case.renewables)


def least_net_cost(case, unit, price, low, high, kink=0.0, kink_price=0.0):
    """(net cost, output) at the best output from `low` to `high`. Each MW under `kink` costs `kink_price`."""
    step, choices = case.period_hours, [low, high, kink, *(mw for mw, _ in unit.cost_points or ())]
    if unit.cost_quadratic:
        for felt in (price, price + kink_price):
            choices.append((felt / step - unit.cost_linear) / (2 * unit.cost_quadratic))
    clipped = (min(max(p, low), high) for p in choices)
    return min((hourly_cost(unit, p) * step - price * p + kink_price * max(kink - p, 0), p) for p in clipped)
