"""Each unit's costs-to-go, which tell an ant what its step leaves for later periods.

At the Lagrangian prices the units are independent, but those prices miss what it costs to be a unit short or
over. So each edge also has its *excess*: how much more the cuts charge for it, while the other units keep
to the reference. The whole excess would be too wary, since others can make up for a unit, so a share counts.
"""

from fastucp.arrays import Floats, Record, Singles
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.search.period_cuts import add_net_costs
from fastucp.kernels.simd import WIDTH, highest, larger, load, splat, store
from fastucp.kernels.states.lanes import Lanes, add_run_cost, feels_stop, highest_lane
from fastucp.kernels.states.transitions import GOES_ON, OFF, ON, Transitions, age_after, step_costs


@inline
def _take_out(lanes: Lanes, i: int, others: Singles) -> None:
    """Fill the reference's lanes without the unit, less the highest of them."""
    scenario, sums = i // lanes.model.units, lanes.cuts.sums
    for t in range(others.shape[1]):
        value = lanes.cuts.value[scenario * others.shape[1] + t]
        add_net_costs(lanes.fleet, lanes.model, lanes.cuts, i, lanes.slots[i], t, t + 1, -1.0)
        for lane in range(len(value)):
            others[scenario, t, lane] = value[lane] - value[0] + sums[0, lane]
        top = highest_lane(others, scenario, t)
        for lane in range(0, len(value), WIDTH):
            store(others, (scenario, t, lane), load(others, (scenario, t, lane)) - top)
            store(sums, (0, lane), 0.0)


@subroutine
def _add_period(
    lanes: Lanes, others: Singles, i: int, t: int, age: int, left: int, sign: float, edge: Record
) -> None:
    sums, most = lanes.cuts.sums, splat(-3e38)
    add_run_cost(lanes, i, t, age, left, 1.0)
    at_prices = sums[0, 0]
    for lane in range(0, others.shape[2], WIDTH):
        most = larger(most, load(others, (i // lanes.model.units, t, lane)) + load(sums, (0, lane)))
        store(sums, (0, lane), 0.0)
    edge.at_prices += sign * at_prices
    edge.excess += sign * (highest(most) - at_prices)


@inline
def _price_age(
    lanes: Lanes, others: Singles, choice: Record, t: int, age: int, off: Record, on: Record
) -> None:
    off.at_prices = off.excess = on.at_prices = on.excess = 0.0
    for i in range(choice.unit, choice.end, lanes.model.units):
        _add_period(lanes, others, i, t, age, GOES_ON, 1.0, on)
        for back in range(1, lanes.rows.shape[1]):
            if feels_stop(lanes.fleet, i, t, age, back):
                _add_period(lanes, others, i, t - back, age_after(age, -back), back - 1, 1.0, off)
                _add_period(lanes, others, i, t - back, age_after(age, -back), GOES_ON, -1.0, off)


@kernel
def price_edges(lanes: Lanes, table: Transitions, others: Singles, first: int, end: int) -> None:
    """For each choice in range(first, end). `others` is scratch of (scenarios, periods, lanes)."""
    for choice in table.choices[first:end]:
        copies = range(choice.unit, choice.end, lanes.model.units)
        for i in copies:
            _take_out(lanes, i, others)
        for t in range(len(table.edges)):
            edges = table.edges[t]
            for k in range(choice.first_node, choice.end_node):
                node, off, on = table.nodes[k], edges[k, OFF], edges[k, ON]
                if k > choice.first_node and node.age == table.nodes[k - 1].age:
                    edges[k, OFF], edges[k, ON] = edges[k - 1, OFF], edges[k - 1, ON]
                else:
                    _price_age(lanes, others, choice, t, node.age, off, on)
                off.switching = on.switching = 0.0
                for i in copies:
                    to_rest, to_run = step_costs(lanes.fleet, i, t, node, k == choice.first_node)
                    off.switching += to_rest
                    on.switching += to_run


@inline
def _foreseen(edge: Record, share: float, most: float) -> float:
    cost: float = share * min(max(edge.excess, -most), most) + edge.switching + edge.at_prices
    return cost


@kernel
def fill_to_go(table: Transitions, share: float, most: float, pull: Floats) -> None:
    """The backward recursion, with this share of each excess up to `most`. Being on earns `pull`."""
    for t in range(len(table.edges) - 1, -1, -1):
        edges, later = table.edges[t], table.to_go[t + 1]
        for number in range(len(table.choices)):
            for k in range(table.choices[number].first_node, table.choices[number].end_node):
                node = table.nodes[k]
                off = _foreseen(edges[k, OFF], share, most) + later[node.if_off]
                on = _foreseen(edges[k, ON], share, most) + later[node.if_on] - pull[t, number]
                table.to_go[t, k] = min(off, on)
