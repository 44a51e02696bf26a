"""What never binds leaves the bound as it is, and so does the unit of power."""

import pytest

from fastucp import Bus, Crew, Link, ReserveZone, Storage, Unit, generate
from fastucp.kernels.rows import RESERVE_ROW
from fastucp.solvers.lagrangian import lazy_rows
from tests.solvers.lagrangian.test_markets import bounds

CASE = generate(12, 12, seed=1)
NAMES = [unit.name for unit in CASE.units]
IDLE = {
    "shedding": {"shed_cost": 1e4, "reserve_shortfall_cost": 1e4},
    "zone": {"reserve_zones": [ReserveZone("all", units=NAMES, reserve=1)]},
    "crew": {"crews": [Crew("all", units=NAMES, max_starts=11)]},
    "store": {"storage": [Storage("S", discharge_max=90, charge_max=90, level_max=400, discharge_cost=1e4)]},
    "reserve_max": {"units": [unit.replace(reserve_max=1e4) for unit in CASE.units]},
    "dear unit": {"units": [*CASE.units, Unit("dear", p_max=1e5, cost_linear=1e6, cost_fixed=1e8)]},
    "huge link": {
        "demand": None,
        "buses": [Bus(name, demand=CASE.demand / 2) for name in "ab"],
        "units": [unit.replace(bus="ab"[k % 2]) for k, unit in enumerate(CASE.units)],
        "links": [Link("L", from_bus="a", to_bus="b", p_min=-1e9, p_max=1e9)],
    },
}


@pytest.mark.parametrize("changes", IDLE.values(), ids=IDLE)
def test_the_cuts_gain_as_much_beside_an_idle_feature(changes):
    dual, tight = bounds(CASE)
    own_dual, own_tight = bounds(CASE.replace(**changes))
    assert tight.bound > 1.002 * dual.bound
    assert own_dual.bound == pytest.approx(dual.bound, rel=3e-4)
    assert own_tight.bound - dual.bound > 0.8 * (tight.bound - dual.bound)


def test_of_many_zones_only_the_broken_are_priced_and_the_bound_is_the_same(monkeypatch):
    idle = [ReserveZone(f"Z{k}", units=NAMES, reserve=1 + k / 100) for k in range(60)]
    tight = ReserveZone("tight", units=NAMES[:4], reserve=0.3 * sum(unit.p_max for unit in CASE.units[:4]))
    case = CASE.replace(reserve_zones=[*idle, tight.replace(shortfall_cost=30)])
    lazy = bounds(case)[0]
    monkeypatch.setattr(lazy_rows, "_MOST_LOCAL_RULES", 100)
    assert lazy.bound == pytest.approx(bounds(case)[0].bound, rel=5e-4)
    assert lazy.bound > 1.002 * bounds(CASE)[0].bound
    assert set(lazy.rows.table["owner"][lazy.rows.table["kind"] == RESERVE_ROW]) == {0, 61}
