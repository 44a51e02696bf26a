import numpy as np

import fastucp
from fastucp import Bus, Case, Line, Link, Renewable, Storage, Unit
from fastucp.model.result import BindingLimit

ODD_NAMES = ["_hidden", r"$\nonsense$", "<script>alert(1)</script>", "<b>&amp;", '"><img src=x>', "电厂"]


def odd_result():
    """Every unit runs, and every name means something to matplotlib or to a browser."""
    units = [Unit(name, p_min=5, p_max=50, cost_linear=10 + i, status=1) for i, name in enumerate(ODD_NAMES)]
    wind = Renewable("<i>wind", p_max=[10, 0, 25])
    case = Case(name="</title><h2>x", demand=[90, 200, 140], reserve=15, units=units, renewables=[wind])
    return fastucp.solve(case)


def all_on_result(units, periods):
    """A large result that takes no solve: every unit carries the same share of its capacity."""
    case = fastucp.generate(units, periods)
    capacity = np.array([[unit.p_max] for unit in case.units])
    return fastucp.Result(
        case=case,
        method="given",
        status="feasible",
        total_cost=1.0,
        lower_bound=None,
        seconds=0.0,
        commitment=np.ones((units, periods), np.int8),
        output=capacity / capacity.sum() * case.demand,
        renewable_output=np.zeros((0, periods)),
        prices=case.demand / 100,
    )


def network_result(**changes):
    """Worked out by hand. The south gets at most 100 MW, lest line b fail, and sheds 20 MW in period 5."""
    ends = {"from_bus": "north", "to_bus": "south", "reactance": 1, "limit": 80, "emergency_limit": 100}
    case = Case(
        name="valley",
        start="2030-01-31T20:00+09:00",
        shed_cost=1000,
        reserve=[0, 0, 0, 0, 100, 0],
        reserve_shortfall_cost=5,
        buses=[Bus("north"), Bus("south", demand=[60, 70, 120, 170, 200, 90]), Bus("isle", demand=8)],
        lines=[Line("a", **ends), Line("b", **ends)],
        contingencies=["b"],
        links=[Link("cable", from_bus="north", to_bus="isle", p_max=10, efficiency=0.8)],
        units=[
            Unit("pit", p_max=150, cost_linear=20, fuel="coal", bus="north"),
            Unit("jet", p_max=60, cost_linear=60, startup_cost=50, fuel="gas", bus="south"),
        ],
        renewables=[Renewable("hill", p_max=[120, 60, 10, 0, 0, 30], fuel="wind", bus="north")],
        storage=[Storage("battery", charge_max=20, discharge_max=20, level_max=30, bus="south")],
    ).replace(**changes)
    north = [0, 20, 20, 20, 20, 20]
    south = [0, 20, 60, 60, 1000, 20]
    arrays = {
        "output": [[0, 30, 100, 110, 110, 70], [0, 0, 20, 60, 60, 0]],
        "renewable_output": [[90, 60, 10, 0, 0, 30]],
        "charge": [[20, 10, 0, 0, 0, 0]],
        "discharge": [[0, 0, 0, 10, 20, 0]],
        "level": [[20, 30, 30, 20, 0, 0]],
        "shed": [[0] * 6, [0, 0, 0, 0, 20, 0], [0] * 6],
        "link_flow": [[10] * 6],
        "bus_prices": [north, south, np.divide(north, 0.8)],
    }
    return fastucp.Result(
        case=case,
        method="given",
        status="feasible",
        total_cost=420 * 20 + 140 * 60 + 50 + 20 * 1000 + 60 * 5,
        lower_bound=37_000.0,
        seconds=0.5,
        commitment=(np.array(arrays["output"]) > 0).astype(np.int8),
        history=(fastucp.Progress("search", 0.1, 39e3, None), fastucp.Progress("search", 0.2, 37150, 36e3)),
        binding_limits=tuple(BindingLimit("a", t, "b", 100, 100, south[t - 1] - 20) for t in (3, 4, 5)),
        **{key: np.array(rows, float) for key, rows in arrays.items()},
    )
