import io
import sys
from dataclasses import replace

import numpy as np
import pytest

import fastucp
from tests.report.samples import ODD_NAMES, all_on_result, network_result, odd_result

Figure = pytest.importorskip("matplotlib.figure").Figure
pytestmark = pytest.mark.filterwarnings("error", "ignore:Glyph .* missing from font")
PLOTS = [name for name in fastucp.__all__ if name.startswith("plot_")]


@pytest.fixture(scope="module")
def ants():
    return fastucp.solve(fastucp.load("simon10"), "acs", preset="paper", iterations=3)


def drawn(plot, *results):
    ax = Figure(figsize=(9, 3.8), layout="constrained").subplots()
    assert plot(*results, ax=ax) is ax
    ax.figure.savefig(io.BytesIO(), format="raw", dpi=50)
    return ax


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def steps(ax):
    return [patch.get_data().values for patch in ax.patches]


@pytest.mark.parametrize("name", PLOTS)
def test_each_plot_is_labelled_and_refuses_what_is_no_result(name, ants):
    ax = drawn(getattr(fastucp, name), network_result() if name == "plot_storage" else ants)
    assert ax.get_title()
    assert ax.get_xlabel()
    with pytest.raises(fastucp.InputError, match=r"must be a fastucp\.Result"):
        getattr(fastucp, name)(ants.case)


def test_a_plot_makes_its_own_axes(ants):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    ax = fastucp.plot_prices(ants)
    assert pyplot.gca() is ax
    pyplot.close(ax.figure)


def test_without_matplotlib_the_error_names_the_extra(ants, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(fastucp.InputError, match=r"needs matplotlib, .*pip install 'fastucp\[plot\]'"):
        fastucp.plot_dispatch(ants)


def test_the_stack_reaches_demand_and_names_stay_text():
    result = odd_result()
    ax = drawn(fastucp.plot_dispatch, result)
    assert steps(ax)[-2] == pytest.approx(result.case.demand)
    shown = [name if len(name) < 25 else "<script>alert(1…/script>" for name in ODD_NAMES]
    assert set(legend(ax)) == {"Demand", "Renewables", *shown}
    assert [label.get_text() for label in drawn(fastucp.plot_commitment, result).get_yticklabels()] == shown
    assert legend(drawn(fastucp.plot_hourly_costs, replace(result, method=r"_$\x$")))[0].startswith(r"_$\x$")


def test_a_network_is_drawn_by_fuel_on_its_own_clock():
    from fastucp.report.plots import plot_storage

    result = network_result()
    ax = drawn(fastucp.plot_dispatch, result)
    assert legend(ax)[:7] == ["Demand", "Curtailed", "Shed load", "Storage", "wind", "gas", "coal"]
    assert steps(ax)[-3] + steps(ax)[1] == pytest.approx(result.case.demand)
    assert ax.get_xlabel() == "Time (UTC+09:00)" and ax.get_xticklabels()[0].get_text() == "20:00"
    assert list(drawn(plot_storage, result).lines[0].get_ydata()) == [20, 30, 30, 20, 0, 0]
    assert steps(drawn(fastucp.plot_reserve, result))[-1].tolist() == [0, 0, 0, 0, 60, 0]
    assert steps(drawn(fastucp.plot_prices, result))[0].max() == 1000
    assert steps(drawn(fastucp.plot_hourly_costs, result))[0].sum() == pytest.approx(result.total_cost)
    assert drawn(fastucp.plot_commitment, result).get_xlim() == ax.get_xlim()


def test_many_fuels_are_merged_without_losing_power():
    result = all_on_result(40, 3)
    units = [unit.replace(fuel=f"gas {number}") for number, unit in enumerate(result.case.units)]
    ax = drawn(fastucp.plot_dispatch, replace(result, case=result.case.replace(units=units)))
    assert (
        legend(ax)[1] == "27 other fuels" and len({patch.get_facecolor() for patch in ax.patches[:-1]}) == 14
    )
    assert steps(ax)[-2] == pytest.approx(result.case.demand)


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("newly_installed", [False, True])
def test_cjk_names_get_a_font_where_the_machine_has_one(monkeypatch, newly_installed):
    from matplotlib import font_manager

    from fastucp.report import fonts

    with_cjk = {file for file in font_manager.findSystemFonts() if ord("电") in fonts._characters(file)}
    if not with_cjk:
        pytest.skip("this machine has no CJK font")
    if newly_installed:
        listed = [font for font in font_manager.fontManager.ttflist if font.fname not in with_cjk]
        monkeypatch.setattr(font_manager.fontManager, "ttflist", listed)
    fonts._fallbacks.cache_clear()
    assert "电厂" in legend(drawn(fastucp.plot_dispatch, odd_result()))
    assert drawn(fastucp.plot_commitment, odd_result()).get_yticklabels()[-1].get_text() == "电厂"


def test_the_commitment_chart_shows_the_commitment(ants):
    assert np.array_equal(drawn(fastucp.plot_commitment, ants).collections[0].get_array(), ants.commitment)


def test_a_large_fleet_is_grouped_without_losing_a_unit():
    result = all_on_result(1000, 24)
    ax = drawn(fastucp.plot_dispatch, result)
    assert [label.split(",")[0] for label in legend(ax)] == ["Demand"] + ["100 units"] * 10
    assert steps(ax)[-2] == pytest.approx(result.case.demand)
    result.commitment[501, 7] = 0
    assert drawn(fastucp.plot_commitment, result).collections[0].get_array()[:, 7].min() < 1


def test_a_year_is_drawn_by_day_without_hiding_its_worst_hour():
    result = all_on_result(3, 8760)
    result.output[0, 5000] += 10_000
    result.prices[5000] = 999
    assert steps(drawn(fastucp.plot_dispatch, result))[-1] == pytest.approx(
        result.case.demand.reshape(365, 24).mean(axis=1)
    )
    reserve = drawn(fastucp.plot_reserve, result)
    assert reserve.get_ylim()[0] < steps(reserve)[-1][5000 // 24] < -9000
    assert drawn(fastucp.plot_prices, result).get_ylim()[1] > 999


def test_hourly_costs_add_up_to_each_total(ants):
    best = fastucp.solve(ants.case)
    totals = [costs.sum() for costs in steps(drawn(fastucp.plot_hourly_costs, ants, best))]
    assert totals == pytest.approx([ants.total_cost, best.total_cost])


def test_convergence_shows_a_narrow_gap(ants):
    history = (fastucp.Progress("search", 0.1, 1e6, None),)
    result = replace(ants, ant_costs=None, history=history, total_cost=1e6, lower_bound=1e6 - 50)
    low, high = drawn(fastucp.plot_convergence, result).get_ylim()
    assert 1e6 - 100 < low < 1e6 - 50 and 1e6 < high < 1e6 + 50


@pytest.mark.parametrize("plot", [fastucp.plot_convergence, fastucp.plot_ant_costs])
def test_ants_that_found_no_tour_leave_the_axis_finite(plot, ants):
    result = replace(ants, ant_costs=np.array([np.inf, 9e4, np.inf, ants.total_cost]))
    low, high = drawn(plot, result).get_ylim()
    assert 8e4 < low < ants.total_cost < 9e4 < high < 1e5


def test_a_plot_says_what_its_result_lacks(ants):
    bare = replace(ants, prices=None, bus_prices=None, history=(), ant_costs=None)
    for plot, results, message in [
        (fastucp.plot_prices, [bare], "no prices"),
        (fastucp.plot_convergence, [bare], "no history"),
        (fastucp.plot_ant_costs, [bare], "no ants"),
        (fastucp.plot_hourly_costs, [], "at least one result"),
        (fastucp.plot_hourly_costs, [ants, odd_result()], "same number of periods"),
    ]:
        with pytest.raises(fastucp.InputError, match=message):
            plot(*results)
