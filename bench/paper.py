"""The paper's methods: the ants, the DP baseline and the state table."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

import fastucp
from bench.measuring import (
    BEST_KNOWN,
    OPTIONS,
    compared,
    is_chosen,
    measured,
    median_seconds,
    over_best_known,
    pglib_case,
    system_cases,
    timed,
)
from bench.page import DOCS, percent, ratio, seconds, table

_PRINTED_ACS_COST = 83_445.16
_SEEDS_FOR_COUNTS = 20
_BISECTION_STEPS = 40
_STATES_A_CHUNK = 4096  # small enough to stay in the processor's cache, which is NumPy at its best
_PGLIB = ("rts_gmlc/2020-07-06", "rts_gmlc/2020-01-27", "ca/2014-09-01_reserves_3", "ferc/2015-01-01_hw")
_HARD_FOR_TRAILS = ("one-bus/kor140", "rts/storage-01-27", "rts/zones-01-27")
_WAYS = {
    "paper preset": {"preset": "paper"},
    "ants alone": {"local_search": False},
    "default": {},
}


def _runs(case: fastucp.Case, seeds: int, **options: object) -> list[fastucp.Result]:
    return [fastucp.solve(case, "acs", seed, **options) for seed in range(seeds)]


def _costs(results: list[fastucp.Result]) -> np.ndarray:
    return np.array([result.total_cost for result in results])


def _median_seconds(results: list[fastucp.Result]) -> float:
    return float(np.median([result.seconds for result in results]))


def ants() -> str:
    return f"{_ten_units()}\n\n{_larger_fleets()}\n\n{_memory()}"


def _ten_units() -> str:
    rows = []
    for name in ("simon10", "kazarlis10"):
        for way in list(_WAYS)[name != "simon10" :]:
            results = _runs(fastucp.load(name), _SEEDS_FOR_COUNTS, **_WAYS[way])
            optimal = (_costs(results) < BEST_KNOWN[name] + 0.005).sum()
            beaten = (_costs(results) < _PRINTED_ACS_COST).sum() if name == "simon10" else ""
            rows.append([name, way, optimal, beaten, seconds(_median_seconds(results))])
    header = ["case", "`acs`", f"optimal, of {_SEEDS_FOR_COUNTS} seeds", "under the paper's cost", "seconds"]
    return table(header, rows)


def _larger_fleets() -> str:
    cases = {f"kazarlis{units}": fastucp.load(f"kazarlis{units}") for units in range(20, 101, 20)}
    cases |= {f"{units:,} generated": fastucp.generate(units, seed=21) for units in (50, 200, 1000, 10_000)}
    rows = []
    for name, case in cases.items():
        reference = BEST_KNOWN.get(name) or fastucp.solve(case).lower_bound
        rows.append([name, "best known" if name in BEST_KNOWN else "`auto`'s bound"])
        for way in ("ants alone", "default"):
            results = _runs(case, OPTIONS.seeds, **_WAYS[way])
            rows[-1] += [percent(_costs(results).max() / reference - 1), seconds(_median_seconds(results))]
    return table(["worst seed on", "over", "ants alone", "seconds", "with local search", "seconds"], rows)


def _memory() -> str:
    (default,) = measured(fastucp.load("kazarlis20"), "acs")
    return (
        f"Default `acs` peaks at {default.peak_mib or 0:,.0f} MiB on kazarlis20, Python and Numba included."
    )


def hard_ants() -> str:
    rows = []
    for case in [*system_cases("one-bus/", "rts/"), *map(pglib_case, filter(is_chosen, _PGLIB))]:
        ours, lp = compared(case, "acs", "lp", keywords={"local_search": False}, peer_ratio=3)
        is_floor = lp.seconds_to_prove is None
        against = "< " * is_floor + ratio(ours.seconds / lp.seconds) if ours.seconds and lp.seconds else ""
        excess = ours.error or percent(over_best_known(case.name, ours.cost))
        rows.append([case.name, excess, percent(ours.gap), seconds(ours.seconds), against])
    return table(["system", "over best known", "proven gap", "seconds", "our time over LP's"], rows)


def trails() -> str:
    """Also draws docs/img/trails.png."""
    cases = {name: fastucp.load(name) for name in ("kazarlis60", "kazarlis100")}
    cases |= {case.name: case for case in [pglib_case(_PGLIB[1]), *system_cases(*_HARD_FOR_TRAILS)]}
    figure, panels = plt.subplots(2, 3, figsize=(10, 5.4), layout="constrained", sharex=True)
    rows = [
        [name, *_draw_trails(panel, name, case)]
        for panel, (name, case) in zip(panels.flat, cases.items(), strict=False)
    ]
    figure.supxlabel("iteration")
    figure.supylabel("% over the cheapest tour of any run")
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    figure.savefig(DOCS / "img" / "trails.png", dpi=90, metadata={"Software": None})
    header = ["over the cheapest tour", "best, with trails", "best, `alpha=0`", "all tours, with trails"]
    return table([*header, "all tours, `alpha=0`"], rows)


def _draw_trails(panel: Axes, name: str, case: fastucp.Case) -> list[str]:
    """Means over seeds: of the best tour with trails and without, then of all tours."""
    options = {"local_search": False, "gap": 0.0, "ants": 16, "iterations": 16}
    runs = {alpha: _runs(case, OPTIONS.seeds, alpha=alpha, **options) for alpha in (1, 0)}
    cheapest = min(_costs(results).min() for results in runs.values())
    best, mean = [], []
    for alpha, label, colour in ((1, "with trails", "C0"), (0, "alpha = 0", "C1")):
        shape = -1, options["iterations"], options["ants"]
        excess = np.reshape([result.ant_costs for result in runs[alpha]], shape) / cheapest - 1
        so_far = np.minimum.accumulate(excess.min(axis=2), axis=1).mean(axis=0)  # inf until all have one
        each = np.ma.masked_invalid(excess).mean(axis=(0, 2))
        iterations = np.arange(1, len(so_far) + 1)
        panel.plot(iterations, 100 * so_far, color=colour, label=f"best so far, {label}")
        panel.plot(iterations, 100 * each, ":", color=colour, label=f"mean tour, {label}")
        best.append(percent(so_far[-1], 4))
        mean.append(percent(each.mean(), 4))
    panel.set(title=name, ylim=(0, None), xticks=[1, 4, 8, 12, 16])
    return best + mean


def against_dp() -> str:
    fastucp.solve(fastucp.generate(4), "dp")  # to load its kernels
    rows = []
    for seed in range(5):
        case = fastucp.generate(16, seed=seed)
        dp = fastucp.solve(case, "dp")
        rows.append([seed, seconds(dp.seconds)])
        for way in ("ants alone", "default"):
            results = _runs(case, OPTIONS.seeds, **_WAYS[way])
            rows[-1] += [
                ratio(dp.seconds / _median_seconds(results)),
                percent(_costs(results).max() / dp.total_cost - 1),
            ]
    header = ["fleet's seed", "`dp`, s", "ants alone: speed-up", "cost over `dp`"]
    return table([*header, "with local search: speed-up", "cost over `dp`"], rows)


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
    alone = median_seconds(lambda: fastucp.state_costs(case, threads=1), 21)
    filling = median_seconds(lambda: np.full(costs.shape, 1.0), 21)
    some = range(0, case.periods, 6)
    bisecting, bisected = timed(lambda: [bisection_costs(case, period) for period in some])
    np.testing.assert_allclose(costs[some], bisected, rtol=1e-6)
    bisecting *= case.periods / len(some)
    times = {
        "`np.full` of the result": filling,
        "`state_costs`": ours,
        "`state_costs` on one thread": alone,
        "NumPy, 40 bisection steps, scaled from 4 periods": bisecting,
        "`dp` with `keep=1`": median_seconds(lambda: fastucp.solve(case, "dp", keep=1), 3),
        "`dp` with `keep=1000`": median_seconds(lambda: fastucp.solve(case, "dp", keep=1000), 3),
    }
    rows = [[name, seconds(time), ratio(time / filling)] for name, time in times.items()]
    return table(["20 generated units × 24 periods", "seconds", "over `np.full`"], rows)
