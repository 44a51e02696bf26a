"""What a reader must learn of a result, in words: the answer, its costs, and what falls short."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.accounts import MW_TOLERANCE
from fastucp.model.case import Case
from fastucp.model.result import Result
from fastucp.model.scenario import probabilities
from fastucp.model.stamps import name_times, period_labels
from fastucp.model.standings import standings
from fastucp.model.wording import counted, name_some
from fastucp.report.futures import cost_spread

COST_NAMES = {
    "running": "Running cost",
    "startup": "Start-up cost",
    "shutdown": "Shut-down cost",
    "renewables": "Renewables' cost",
    "storage": "Storage cost",
    "flexible_loads": "Flexible loads",
    "links": "Link cost",
    "shed": "Shed load cost",
    "surplus": "Surplus cost",
    "reserve_shortfall": "Missing reserve cost",
    "overloads": "Overload cost",
    "awards": "Award cost",
    "product_shortfall": "Missing product cost",
    "penalties": "Penalties of rules",
}


def contents(case: Case) -> str:
    """Such as "10 units, 1 store, 24 periods"."""
    lists = (
        (case.units, "unit", "units"),
        (case.renewables, "renewable", "renewables"),
        (case.storage, "store", "stores"),
        (case.flexible_loads, "flexible load", "flexible loads"),
        (case.buses, "bus", "buses"),
        (case.lines, "line", "lines"),
        (case.links, "link", "links"),
        (case.contingencies, "contingency", "contingencies"),
        (case.reserve_products, "reserve product", "reserve products"),
        (case.constraints, "constraint", "constraints"),
        (case.budgets, "budget", "budgets"),
        (case.scenarios, "scenario", "scenarios"),
        (case.demand, "period", "periods"),
    )
    counts = [f"{len(each):,} {one if len(each) == 1 else many}" for each, one, many in lists if len(each)]
    length = "" if case.period_hours == 1 else f" of {case.period_hours:g} h"
    if case.period_hours < 0.25:
        length = f" of {60 * case.period_hours:.4g} minutes"
    labels = period_labels(case)
    return ", ".join(counts) + length + (f" from {labels[0]}" if labels else "")


def answer(result: Result) -> str:
    """The result in one sentence."""
    demand = energy(result.case, result.case.demand)
    served = f"all {amount(demand)} MWh"
    if shed := shed_energy(result):
        served = f"all but {amount(shed)} of {amount(demand)} MWh"
    if result.day_ahead:
        costs = f"{result.total_cost:z,.2f}, against {result.day_ahead.total_cost:z,.2f} planned a day ahead"
        return f"Real time serves {served} of demand at a cost of {costs}."
    if result.gap is None:
        proof = "with no proof of how near that is to the least possible"
    elif result.gap < 1e-8:
        proof = "and no schedule is cheaper"
    else:
        proof = f"and no schedule can be more than {_rounded_up(100 * result.gap)}% cheaper"
    if result.scenarios:
        served += " of demand on average, at an expected cost"
        return f"This commitment serves {served} of {result.total_cost:z,.2f}, {proof}."
    return f"This schedule serves {served} of demand at a cost of {result.total_cost:z,.2f}, {proof}."


def about_scenarios(result: Result) -> list[str]:
    if not result.scenarios:
        return []
    sentences = ["Figures are means over the scenarios, weighted by probability."]
    if differing := int((result.commitment % 1 != 0).any(axis=1).sum()):
        sentences.append(
            f"They share one commitment, but for {counted(differing, 'quick-start unit')}, shown as ~."
        )
    else:
        sentences.append("They all have the same commitment.")
    return [
        " ".join(
            [
                *sentences,
                "To see one, give --scenario NAME to fastucp report, or take result.scenarios[NAME].",
            ]
        )
    ]


def _rounded_up(value: float) -> str:
    """To two digits. Rounding down would claim more than is proven."""
    unit = 10.0 ** (np.floor(np.log10(value)) - 1)
    return np.format_float_positional(np.ceil(value / unit - 1e-6) * unit, precision=9, trim="-")


def summary_figures(result: Result) -> dict[str, str]:
    """Without the kinds of cost that come to nothing, or a bound where there is none."""
    costs = {COST_NAMES[kind]: cost.sum() for kind, cost in result.costs_by_kind.items()}
    totals = {title: cost for title, cost in costs.items() if round(cost, 2)}
    totals["Expected cost" if result.scenarios else "Total cost"] = result.total_cost
    if result.scenarios:
        titles = ("Standard deviation", "Cheapest scenario", "Costliest scenario")
        totals |= zip(titles, cost_spread(result), strict=True)
    if result.day_ahead:
        totals["Day-ahead cost"] = result.day_ahead.total_cost
    if result.lower_bound is not None:
        totals["Lower bound"] = result.lower_bound
    figures = {title: f"{total:z,.2f}" for title, total in totals.items()}
    return figures if result.gap is None else figures | {"Gap": f"{result.gap:.4%}"}


def verdict(result: Result) -> str:
    return f"{result.status}, by {result.method} in {result.seconds:.3f} s"


def shortfalls(result: Result) -> list[str]:
    """A sentence for each priced rule that the schedule falls short of: how much, where and when."""
    if result.scenarios:
        return list(_scenario_shortfalls(result))
    case = result.case
    buses = [bus.name for bus in case.buses]
    found = [*_sentence(case, "Load is shed", result.shed, "at", buses)]
    if case.reserve_shortfall_cost is not None:
        found += _sentence(case, "Reserve is missing", result.reserve_shortfall[None])
    if any(zone.shortfall_cost is not None for zone in case.reserve_zones):
        zones = [zone.name for zone in case.reserve_zones]
        found += _sentence(case, "Zone reserve is missing", result.zone_shortfall, "in", zones)
    if any(line.overload_cost is not None for line in case.lines):
        lines = [line.name for line in case.lines]
        found += _sentence(case, "Lines are overloaded", result.overloads, "on", lines)
    if case.reserve_products:
        products = [product.name for product in case.reserve_products]
        found += _sentence(case, "Reserve products are short", result.product_shortfall, "of", products)
    found += _sentence(case, "Power is dumped", result.surplus, "at", buses)
    for rule in standings(result):
        if rule.kind != "product" and (excess := rule.series.shortfall).any():
            when = name_times(case, np.repeat(excess[rule.ends] > 0, np.diff(rule.ends, prepend=-1)))
            found.append(
                f"The {rule.kind} {rule.name!r} is broken: by up to {amount(excess.max())}, in {when}."
            )
    return found


def _scenario_shortfalls(result: Result) -> Iterator[str]:
    """Each kind once, with the scenarios that have it, the costliest first."""
    shares = dict(zip(result.scenarios, probabilities(result.case).tolist(), strict=True))
    found = defaultdict(list)
    for name, own in sorted(result.scenarios.items(), key=lambda entry: -entry[1].total_cost):
        for sentence in shortfalls(own):
            what, _, details = sentence.partition(": ")
            found[what].append((name, details))
    for what, entries in found.items():
        names = [name for name, _ in entries]
        chance = f"{100 * sum(shares[name] for name in names):.3g}%"
        yield (
            f"{what} in {len(names):,} of {counted(len(shares), 'scenario')} ({chance} likely): "
            f"{name_some(names)}. In {names[0]}: {entries[0][1]}"
        )


def unused_energy(result: Result) -> list[str]:
    """A sentence each for curtailment and spill, if there is any."""
    case = result.case
    found = []
    if curtailed := energy(case, result.curtailment):
        share = curtailed / (curtailed + energy(case, result.renewable_output))
        found.append(f"Renewables are curtailed by {amount(curtailed)} MWh, {share:.1%} of what they had.")
    if case.storage and (spilt := energy(case, result.spill)):
        found.append(f"Stores spill {amount(spilt)} MWh of inflow.")
    return found


def shed_energy(result: Result) -> float:
    return energy(result.case, result.shed)


def missing_reserve(result: Result) -> float:
    """MWh, of the system and the zones together."""
    case = result.case
    system = 0.0 if case.reserve_shortfall_cost is None else energy(case, result.reserve_shortfall)
    return system + (energy(case, result.zone_shortfall) if case.reserve_zones else 0.0)


def energy(case: Case, megawatts: Floats) -> float:
    """MWh in all, rounding errors aside."""
    return float(megawatts[np.abs(megawatts) > MW_TOLERANCE].sum() * case.period_hours)


def amount(value: float) -> str:
    """Never 0 for something that isn't."""
    return f"{value:z,.1f}".removesuffix(".0") if abs(value) >= 1 else f"{value:z.2g}"


def _sentence(
    case: Case, what: str, megawatts: Floats, preposition: str = "", names: Sequence[str] = ()
) -> Iterator[str]:
    counts = megawatts > MW_TOLERANCE
    if not counts.any():
        return
    size = f"{amount(energy(case, megawatts))} MWh, up to {amount(megawatts.sum(axis=0).max())} MW"
    worst_first = np.argsort(-megawatts.sum(axis=1), kind="stable")
    places = [names[row] for row in worst_first if names and counts[row].any()]
    where = f", {preposition} {name_some(places)}" if places else ""
    yield f"{what}: {size}, in {name_times(case, counts.max(axis=0))}{where}."
