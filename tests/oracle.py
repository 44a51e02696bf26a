"""The optimum of a tiny case, straight from docs/model.md. It shares no code with the solvers.

Each unit picks one of all its on/off patterns, outputs follow from loose big-M rules, and the network has
bus angles for the intact grid and for every contingency.
"""

import math
from collections import defaultdict
from itertools import pairwise, product

import highspy

from tests.naive import at, limit, start_cost

BIG = 1e4


def optimum(case):
    """The least cost to a relative 1e-7, or inf if there is no schedule."""
    program = Program(case)
    return program.solve() if program.build() else math.inf


def pattern_cost(case, unit, states):
    """What the pattern's starts and stops cost, or inf if it breaks a rule on states alone."""
    on = (unit.initial_hours or -1) > 0
    held = abs(unit.initial_hours or math.inf)
    total = 0.0
    for t, state in enumerate(states):
        if at(unit.status, t) not in (None, state):
            return math.inf
        if bool(state) != on:
            if held < (unit.min_up if on else unit.min_down) - 1e-9:
                return math.inf
            total += unit.shutdown_cost if on else start_cost(unit, held)
            if on and t == 0:
                known = unit.initial_output is not None
                if known and unit.initial_output > limit(unit.shutdown_limit):
                    return math.inf
                total += unit.shutdown_cost_per_mw * (unit.initial_output if known else at(unit.p_min, 0))
            on = bool(state)
            held = 0.0
        held += case.period_hours
    return total


class Program:
    """Several may share one `highs`, each with a `weight` on its costs."""

    def __init__(self, case, highs=None, weight=1.0):
        self.case = case
        self.hours = case.period_hours
        self.weight = weight
        self.highs = highs or highspy.Highs()
        self.highs.silent()
        for name, value in {
            "mip_rel_gap": 1e-8,
            "mip_feasibility_tolerance": 1e-8,
            "presolve": "off",
        }.items():
            self.highs.setOptionValue(name, value)
        self.rule = self.highs.addConstr
        self.zero = self.variable(0, 0)
        self.fed = defaultdict(lambda: 1 * self.zero)  # by bus and period
        self.reserve = {}
        self.seen = {}  # by quantity, name and period
        self.squares = []

    def build(self):
        """False if some unit has no pattern at all."""
        if not all(self.add_unit(unit) for unit in self.case.units):
            return False
        for store in self.case.storage:
            self.add_store(store)
        for t in range(self.case.periods):
            self.add_others(t)
            self.add_reserves_and_crews(t)
            self.add_network(t)
        return True

    def keep(self, quantity, name, t, value):
        self.seen[quantity, name, t] = value
        return value

    def awarded_up(self, unit, t):
        """The headroom that reserve products take."""
        return self.zero

    def variable(self, low=0.0, high=math.inf, price=0.0):
        """`price` is per hour."""
        return self.highs.addVariable(low, high, price * self.hours * self.weight)

    def feed(self, bus, t, power):
        self.fed[bus, t] = self.fed[bus, t] + power

    def add_unit(self, unit):
        patterns = {
            states: self.highs.addBinary(cost * self.weight)
            for states in product((0, 1), repeat=self.case.periods)
            if (cost := pattern_cost(self.case, unit, states)) < math.inf
        }
        if not patterns:
            return False
        self.rule(sum(patterns.values()) == 1)
        initially = int((unit.initial_hours or -1) > 0)

        def share(t, before, now):
            chosen = (x for states, x in patterns.items() if (initially, *states)[t : t + 2] == (before, now))
            return sum(chosen, 1 * self.zero)

        last = unit.initial_output
        for t in range(self.case.periods):
            self.keep("starts", unit.name, t, share(t, 0, 1))
            last = self.add_period(unit, t, last, share(t, 0, 1), share(t, 1, 1), share(t + 1, 1, 0))
        return True

    def add_period(self, unit, t, last, starts, stays, stops_next):
        on = self.keep("commitment", unit.name, t, self.variable(0, 1, at(unit.cost_fixed, t)))
        output = self.keep("output", unit.name, t, self.variable(price=at(unit.cost_linear, t)))
        self.reserve[unit.name, t] = self.variable(0, limit(unit.reserve_max))
        reserve = self.reserve[unit.name, t] + self.awarded_up(unit, t)
        reach = output + reserve if self.case.reserve_rule == "ramp_limited" else output
        self.rule(on == starts + stays)
        self.rule(output >= at(unit.p_min, t) * on)
        self.rule(output + reserve <= at(unit.p_max, t) * on)
        for most, applies in ((unit.startup_limit, starts), (unit.shutdown_limit, stops_next)):
            if most is not None:
                self.rule(reach <= most + unit.capacity * (1 - applies))
        loose = (unit.capacity + (unit.initial_output or 0)) * (1 - stays)
        if last is not None and unit.ramp_up is not None:
            self.rule(reach - last <= unit.ramp_up * self.hours + loose)
        if last is not None and unit.ramp_down is not None:
            self.rule(last - output <= unit.ramp_down * self.hours + loose)
        charged = self.variable(price=unit.shutdown_cost_per_mw / self.hours)
        self.rule(charged >= output - unit.capacity * (1 - stops_next))
        self.add_curve(unit, on, output)
        self.feed(unit.bus, t, output)
        return output

    def add_curve(self, unit, on, output):
        cost = self.variable(-math.inf if unit.cost_points else 0.0, price=1.0)
        if len(unit.cost_points or ()) == 1:
            self.rule(cost >= unit.cost_points[0][1] * on)
        for (mw, low), (next_mw, high) in pairwise(unit.cost_points or ()):
            self.rule(cost >= low * on + (high - low) / (next_mw - mw) * (output - mw * on))
        if unit.cost_quadratic:
            self.squares.append((unit.cost_quadratic, cost, on, output))
            for k in range(1, 9):
                self.add_tangent(*self.squares[-1], unit.capacity * k / 8)

    def add_tangent(self, quadratic, cost, on, output, point):
        self.rule(cost >= 2 * quadratic * point * output - quadratic * point**2 * on)

    def add_store(self, store):
        periods = range(self.case.periods)
        levels = [self.variable(at(store.level_min, t), at(store.level_max, t)) for t in periods]
        self.rule(levels[-1] >= store.final_level)
        last = levels[-1] if store.cyclic else store.initial_level
        for t, level in enumerate(levels):
            charge = self.variable(0, at(store.charge_max, t), at(store.charge_cost, t))
            discharge = self.variable(0, at(store.discharge_max, t), at(store.discharge_cost, t))
            spill = self.variable(0, at(store.inflow, t))
            gain = store.charge_efficiency * charge - discharge * (1 / store.discharge_efficiency)
            gain = gain + at(store.inflow, t) - spill
            self.rule(level == last * (1 - store.loss) ** self.hours + self.hours * gain)
            self.feed(store.bus, t, discharge - charge)
            for quantity, value in (("charge", charge), ("discharge", discharge), ("level", level)):
                self.keep(quantity, store.name, t, value)
            last = level

    def demands(self, t):
        return {bus.name: at(bus.demand, t) for bus in self.case.buses} or {None: float(self.case.demand[t])}

    def add_others(self, t):
        case = self.case
        for source in case.renewables:
            output = self.variable(at(source.p_min, t), at(source.p_max, t), at(source.cost, t))
            self.feed(source.bus, t, self.keep("renewable_output", source.name, t, output))
        for load in case.flexible_loads:
            taken = self.variable(0, at(load.p_max, t), -at(load.value, t))
            self.feed(load.bus, t, -1 * self.keep("flexible_load", load.name, t, taken))
        for link in case.links:
            flow = self.variable(at(link.p_min, t), at(link.p_max, t), at(link.cost, t))
            self.feed(link.from_bus, t, -1 * self.keep("link_flow", link.name, t, flow))
            self.feed(link.to_bus, t, link.efficiency * flow)
        for bus, demand in self.demands(t).items():
            if case.shed_cost is not None:
                shed = self.variable(0, max(demand, 0), case.shed_cost)
                self.feed(bus, t, self.keep("shed", bus or "system", t, shed))
            if case.surplus_cost is not None:
                surplus = self.variable(price=case.surplus_cost)
                self.feed(bus, t, -1 * self.keep("surplus", bus or "system", t, surplus))

    def excess(self, price):
        return self.zero if price is None else self.variable(price=price)

    def add_reserves_and_crews(self, t):
        case = self.case
        zones = [(zone.units, at(zone.reserve, t), zone.shortfall_cost) for zone in case.reserve_zones]
        system = [unit.name for unit in case.units], float(case.reserve[t]), case.reserve_shortfall_cost
        for names, need, price in (system, *zones):
            self.rule(sum((self.reserve[name, t] for name in names), 1 * self.excess(price)) >= need)
        for crew in case.crews:
            starts = (self.seen["starts", name, t] for name in crew.units)
            self.rule(sum(starts, 1 * self.zero) <= crew.max_starts)

    def add_network(self, t):
        excess = {line.name: self.excess(line.overload_cost) for line in self.case.lines}
        for lost in (None, *self.case.contingencies):
            net = {bus: self.fed[bus, t] - demand for bus, demand in self.demands(t).items()}
            angle = {bus: self.variable(-BIG, BIG) for bus in net}
            for line in (line for line in self.case.lines if line.name != lost):
                flow = (angle[line.from_bus] - angle[line.to_bus]) * (1 / line.reactance) + line.shift_flow
                if lost is None:
                    self.keep("line_flow", line.name, t, flow)
                net[line.from_bus] = net[line.from_bus] - flow
                net[line.to_bus] = net[line.to_bus] + flow
                most = at(
                    line.emergency_limit if lost and line.emergency_limit is not None else line.limit, t
                )
                if most is not None:
                    self.rule(flow - excess[line.name] <= most)
                    self.rule(flow + excess[line.name] >= -most)
            for balance in net.values():
                self.rule(balance == 0)

    def solve(self):
        """Tangents are added at the solution until they no longer underrate it."""
        while True:
            self.highs.run()
            if self.highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
                return math.inf
            assert self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
            total = self.highs.getObjectiveValue()
            values = self.highs.getSolution().col_value
            found = [(square, values[square[3].index], values[square[1].index]) for square in self.squares]
            underrated = self.hours * sum(square[0] * output**2 - cost for square, output, cost in found)
            if underrated <= 1e-7 * abs(total) + 1e-5:
                return total
            for square, output, _ in found:
                for point in {output + step for step in (0, 0.05, -0.05, 0.3, -0.3, 1.5, -1.5)}:
                    if output > 1e-3 and point > 1e-3:
                        self.add_tangent(*square, point)
