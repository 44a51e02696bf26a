"""The period model, its simplex method and its cuts, against exact dispatches and SciPy."""

import numpy as np
import pytest
from scipy.optimize import linprog

from fastucp.kernels.benders.period_cuts import prepare_periods
from fastucp.kernels.search.trust_region import load_schedule
from tests.kernels.benders.searches import annealers, without_memory


def naive_period_cost(model, t, pieces, lacking):
    """The stated linear program, by a general solver."""
    rows = model.row_counts[t]
    columns = model.on_output[t, pieces["resource"], :rows] * pieces["output"][:, None]
    holds = pieces["reserve"] != 0
    columns[holds] += model.on_reserve[t, pieces["resource"][holds], :rows] * pieces["reserve"][holds, None]
    bounds = np.column_stack([np.zeros(len(pieces)), pieces["width"]])
    found = linprog(pieces["cost"], A_eq=columns.T, b_eq=lacking[:rows], bounds=bounds)
    return found.fun, columns


def prepared(annealer, samples):
    state, work = annealer._state, annealer._work
    trust = annealer._trust(annealer.current, careful=True)._replace(penalty=state.dispatcher.penalty)
    load_schedule(state.fleet, annealer.current.commitment, annealer.current.output, 1.0, work.slots)
    model, _ = annealer._model(annealer.current, trust)
    simplex = work.simplex(model)
    arguments = state.fleet, model, annealer._cuts, work.slots, 0, state.data.periods
    prepare_periods(*arguments, samples, simplex, annealer._stream, 1)
    return model, simplex


def test_with_no_memory_the_highest_cuts_add_up_to_the_exact_dispatch():
    compared = 0
    for annealer in annealers(range(40), without_memory):
        prepared(annealer, samples=3)
        total = annealer._cuts.value.max(axis=1).sum() + annealer._work.slots["switch_cost"].sum()
        data = annealer._state.data
        at_least = (data.offers.cost * data.offers.low).sum()
        assert total + at_least == pytest.approx(annealer.current.cost, rel=1e-6, abs=0.01), (
            annealer._state.case
        )
        compared += 1
    assert compared >= 25


def test_the_simplex_method_reaches_the_optimum_of_its_program():
    from fastucp.kernels.benders import period_cuts
    from fastucp.kernels.jit import kernel

    @kernel
    def solve(fleet, model, cuts, slots, t, simplex, lacking):
        count = period_cuts._state_program(fleet, model, cuts, slots, t, simplex)
        for row in range(len(lacking)):
            simplex.lacking[row] += lacking[row]
            lacking[row] = simplex.lacking[row]
        return count, period_cuts._new_cut(model, cuts, t, 0, count, simplex)

    compared = 0
    for annealer in annealers(range(30)):
        model, simplex = prepared(annealer, samples=0)
        for t in range(len(model.row_counts)):
            lacking = annealer.random.normal(0, 10, len(simplex.lacking))
            count, cut = solve(
                annealer._state.fleet, model, annealer._cuts, annealer._work.slots, t, simplex, lacking
            )
            pieces = simplex.pieces[:count]
            expected, columns = naive_period_cost(model, t, pieces, lacking)
            multipliers = annealer._cuts.multipliers[t, cut, : model.row_counts[t]]
            reduced, finite = pieces["cost"] - columns @ multipliers, np.isfinite(pieces["width"])
            assert (reduced[~finite] > -1e-3).all()
            value = (
                multipliers @ lacking[: len(multipliers)]
                + np.minimum(reduced, 0)[finite] @ pieces["width"][finite]
            )
            assert value == pytest.approx(expected, rel=1e-6, abs=0.01)
            compared += 1
    assert compared >= 60
