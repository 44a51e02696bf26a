"""The emissions and the reserve products of a synthetic case."""

import numpy as np

from fastucp.model.case import Case
from fastucp.model.linear_rules import Budget
from fastucp.model.product import ReserveProduct
from fastucp.model.unit import Unit
from fastucp.studies.synthetic.fleet import PEAK, technology_of
from fastucp.studies.synthetic.grid import merit_order

# Both are far above any cost of keeping the rule. They are there so that every case is feasible.
_COST_OF_A_TONNE_OVER = 1000.0
_COST_OF_A_MW_SHORT = 1000.0


def with_emissions(case: Case, cap: float | None, random: np.random.Generator, identical: bool) -> Case:
    """`cap` is a share of what the fleet would emit if the cheapest went first, with no other rule."""
    spread = np.ones(len(case.units)) if identical else random.uniform(0.9, 1.1, len(case.units))
    rates = (spread * [technology_of(row).co2_per_mwh for row in range(len(case.units))]).round(3)
    units = [unit.replace(rates={"CO2": rate}) for unit, rate in zip(case.units, rates.tolist(), strict=True)]
    if cap is None:
        return case.replace(units=units)
    tonnes = cap * case.period_hours * float((rates @ merit_order(case)[0]).sum())
    budget = Budget("carbon", terms={"CO2": "all"}, max=round(tonnes, 1), penalty=_COST_OF_A_TONNE_OVER)
    return case.replace(units=units, budgets=[budget])


def with_quick_peakers(case: Case) -> list[Unit]:
    return [unit.replace(quick_start=technology_of(row) is PEAK) for row, unit in enumerate(case.units)]


def with_products(case: Case, random: np.random.Generator, identical: bool) -> Case:
    """Regulation both ways, then spinning and operating reserve, each of which counts the quicker ones."""
    units = [unit.name for unit in case.units]
    stores = [store.name for store in case.storage]
    sources = [source.name for source in case.renewables]
    offers = 5.0 if identical else dict(zip(units, random.integers(2, 12, len(units)).tolist(), strict=True))

    def product(name: str, share: float, minutes: float, **fields: object) -> ReserveProduct:
        required = (share * case.demand).round(1)
        plain = ReserveProduct(
            name, requirement=required, minutes=minutes, shortfall_cost=_COST_OF_A_MW_SHORT
        )
        return plain.replace(**fields)

    products = [
        product("regulation_up", 0.01, 5, providers=units + stores, cost=offers),
        product("regulation_down", 0.01, 5, providers=units + stores + sources, direction="down"),
        product("spinning", 0.03, 10, providers=units + stores, includes=["regulation_up"]),
        product("operating", 0.05, 10, offline=True, includes=["regulation_up", "spinning"]),
    ]
    return case.replace(units=with_quick_peakers(case), reserve_products=products)
