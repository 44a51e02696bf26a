"""The paper's methods: the ants, the DP baseline and the state table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import fastucp
from bench.measuring import BEST_KNOWN, measured, median_seconds, over_best_known, own_cases, speed_up, timed
from bench.page import percent, ratio, seconds, table
from fastucp.studies.benchmark.measure import PEER

_PRINTED_ACS_COST = 83_445.16
_BISECTION_STEPS = 40
_STATES_A_CHUNK = 4096  # small enough to stay in the processor's cache, which is NumPy at its best


def ants(files: Sequence[Path]) -> str:
    rows = []
    for name, preset in (("simon10", "paper"), ("simon10", "default"), ("kazarlis10", "default")):
        case = fastucp.load(name)
        results = [fastucp.solve(case, "acs", seed, preset=preset) for seed in range(20)]
        costs = np.array([result.total_cost for result in results])
        beaten = (costs < _PRINTED_ACS_COST).sum() if name == "simon10" else ""
        time = seconds(float(np.median([result.seconds for result in results])))
        rows.append([name, preset, (costs < BEST_KNOWN[name] + 0.005).sum(), beaten, time])
    counts = table(["case", "preset", "optimal, of 20 seeds", "under the paper's cost", "seconds"], rows)
    rows = []
    for case in [fastucp.load("kazarlis20"), fastucp.load("kazarlis100"), *own_cases(files, 100)]:
        ours, peer = measured(case, "acs", PEER)
        excess = percent(over_best_known(case.name, ours.cost))
        rows.append([case.name, excess, seconds(ours.seconds), f"{ours.peak_mib or 0:,.0f}", speed_up(peer)])
    header = ["default `acs` on", "over best known", "seconds", "peak MiB", "speed-up"]
    return f"{counts}\n\n{table(header, rows)}"


def against_dp() -> str:
    rows = []
    for seed in range(5):
        dp, *others = measured(fastucp.generate(16, seed=seed), "dp", "acs", "auto")
        rows.append([seed, seconds(dp.seconds)])
        for each in others:
            rows[-1] += [ratio(each.times_faster_than_dp), percent(each.cost / dp.cost - 1)]
    header = ["fleet's seed", "`dp`, s", "`acs` speed-up", "its cost over dp", "`auto` speed-up"]
    return table([*header, "its cost over dp"], rows)


def bisection_costs(case: fastucp.Case, period: int) -> np.ndarray:
    """One period of the state table as NumPy would do it, for quadratic costs and no renewables."""
    low, high, quadratic, linear, fixed = (
        np.array([getattr(unit, key) for unit in case.units])
        for key in ("p_min", "p_max", "cost_quadratic", "cost_linear", "cost_fixed")
    )
    demand, costs, slope = case.demand[period], np.empty(1 << len(low)), 0.5 / quadratic
    for first in range(0, len(costs), _STATES_A_CHUNK):
        states = np.arange(first, min(first + _STATES_A_CHUNK, len(costs)))
        on = (states[:, None] >> np.arange(len(low)) & 1).astype(float)
        under, over = np.zeros(len(states)), np.full(len(states), (linear + high / slope).max())
        for _ in range(_BISECTION_STEPS):
            price = 0.5 * (under + over)
            output = np.clip((price[:, None] - linear) * slope, low, high)
            short = np.einsum("ij,ij->i", output, on) < demand
            under, over = np.where(short, price, under), np.where(short, over, price)
        cost = np.einsum("ij,ij->i", (quadratic * output + linear) * output + fixed, on)
        feasible = (on @ low <= demand) & (on @ high >= demand + case.reserve[period])
        costs[states] = np.where(feasible, cost, np.inf)
    return costs


def state_table() -> str:
    case = fastucp.generate(20)
    costs = fastucp.state_costs(case)
    ours = median_seconds(lambda: fastucp.state_costs(case), 21)
    filling = median_seconds(lambda: np.full(costs.shape, 1.0), 21)
    bisecting, rows = timed(lambda: [bisection_costs(case, period) for period in range(case.periods)])
    np.testing.assert_allclose(costs, rows, rtol=1e-6)
    return table(
        ["20 generated units × 24 periods", "seconds", "against `state_costs`"],
        [
            ["`state_costs`", seconds(ours), ""],
            ["NumPy, 40 bisection steps", seconds(bisecting), f"{ratio(bisecting / ours)} slower"],
            ["`np.full` of the result", seconds(filling), f"{ratio(ours / filling)} faster"],
        ],
    )
