"""The period model, its simplex method and its cuts, against exact dispatches and SciPy."""

import numpy as np
import pytest
from scipy.optimize import linprog

import fastucp
from fastucp.kernels.jit import kernel
from fastucp.kernels.search.period_lp import narrow_program, solve_block, state_program
from fastucp.solvers.search import surrogate
from tests.kernels.search.searches import annealers, market, model_of, plain_or_network


def free_awards(seed):
    """Hall's rows are exact for hard products that cost nothing and include no others."""
    if case := market("products")(seed):
        changes = {"cost": 0, "includes": (), "shortfall_cost": None}
        products = [product.replace(**changes) for product in case.reserve_products]
        return case.replace(reserve_products=products, reserve_zones=(), reserve_shortfall_cost=None)
    return None


DRAWS = {
    "plain and networks": (plain_or_network, 40, 25),
    "rules and priced commodities": (market("rates", "constraints"), 100, 8),
    "products": (free_awards, 100, 8),
    "scenarios": (market("scenarios"), 80, 8),
}


@pytest.mark.parametrize(("draw", "seeds", "fewest"), DRAWS.values(), ids=DRAWS)
def test_with_no_memory_the_highest_cuts_add_up_to_the_exact_dispatch(draw, seeds, fewest, monkeypatch):
    monkeypatch.setattr(surrogate, "ROUNDING_MW", 0.0)
    compared = 0
    for annealer in annealers(range(seeds), draw):
        model, data, counters = model_of(annealer), annealer._state.data, annealer._guide.counters
        if not annealer._guide.always[data.rows.table["kind"] == 0].all():
            continue  # an island with no units is left out
        total = model.cuts.value.max(axis=1).sum() + annealer._surrogate.slots["switch_cost"].sum()
        missed = np.maximum(-counters.room(annealer.current.commitment), 0)
        total += missed @ counters.prices(np.full(len(model.cuts.value), 1e12))
        at_least = (data.offers.cost * data.offers.low).sum()
        noise = 2e-5 * model.cuts.steepness.max()  # of single precision, at a penalty's price
        assert total + at_least == pytest.approx(annealer.current.cost, rel=1e-5, abs=0.05 + noise)
        compared += 1
    assert compared >= fewest


@kernel
def stated(fleet, model, cuts, slots, block, simplex, change):
    count = state_program(fleet, model, slots, block, cuts.pieces, simplex)
    for row in range(len(change)):
        simplex.lacking[row] += change[row]
        simplex.stated[row] += change[row]
    return count


@kernel
def solved(coefficients, count, simplex, multipliers, narrowed):
    solve_block(coefficients, count, simplex, multipliers)
    return narrow_program(coefficients, count, simplex) if narrowed else count


def naive_program(coefficients, pieces, lacking):
    """The least cost by a general solver, its multipliers, and the pieces' columns."""
    column, reserve, up, down = (
        coefficients[pieces[key], : len(lacking)] for key in ("column", "reserve", "up", "down")
    )
    columns = pieces["sign"][:, None] * (
        column - reserve - up + down + coefficients[pieces["ahead"], : len(lacking)]
    )
    bounds = np.column_stack([np.zeros(len(pieces)), pieces["width"]])
    found = linprog(pieces["cost"], A_eq=columns.T, b_eq=lacking, bounds=bounds)
    return found.fun, found.eqlin.marginals, columns


def blocks(annealer, spread):
    model, fleet = model_of(annealer), annealer._state.fleet
    for block, rows in enumerate(model.periods.row_counts):
        change = annealer.random.normal(0, spread, len(model.simplex.lacking))
        count = stated(
            fleet, model.periods, model.cuts, annealer._surrogate.slots, block, model.simplex, change
        )
        yield (
            model.periods.coefficients[block],
            count,
            model.simplex,
            model.cuts.multipliers[block, 0, :rows].copy(),
        )


@pytest.mark.parametrize("draw", [plain_or_network, market("products")])
def test_the_simplex_method_reaches_the_optimum_of_its_program(draw):
    compared = 0
    for annealer in annealers(range(40), draw):
        for coefficients, count, simplex, multipliers in blocks(annealer, 10):
            pieces, lacking = simplex.pieces[:count], simplex.stated[: len(multipliers)]
            solved(coefficients, count, simplex, multipliers, False)
            expected, _, columns = naive_program(coefficients, pieces, lacking)
            reduced, finite = pieces["cost"] - columns @ multipliers, np.isfinite(pieces["width"])
            assert (reduced[~finite] > -1e-3).all()
            value = multipliers @ lacking + np.minimum(reduced, 0)[finite] @ pieces["width"][finite]
            assert value == pytest.approx(expected, rel=1e-6, abs=0.01)
            compared += 1
    assert compared >= 15


def test_a_narrowed_program_has_the_same_prices():
    (annealer,) = annealers([0], lambda _: fastucp.generate(700, 3))
    for coefficients, count, simplex, multipliers in blocks(annealer, 10):
        kept = solved(coefficients, count, simplex, multipliers, True)
        assert kept <= 310 < count
        prices = naive_program(coefficients, simplex.pieces[:kept], simplex.stated)[1]
        assert prices == pytest.approx(multipliers, abs=1e-4)
