"""What a solve will need of memory, reckoned from the case before anything is allocated."""

from fastucp.model.case import Case
from fastucp.model.limits import memory_budget, require_memory

# Bytes in each period of each scenario, from the peaks of solves. docs/limits.md states them.
_A_UNIT = 2000
_A_UNIT_OF_A_LONG_HORIZON = 3000
_LONG_HORIZON = 100
_A_PROVIDER = 2000
_A_STORE = 5000
_A_BUS_OR_LINK = 1000
_ANYTHING_ELSE = 200
_A_UNIT_OF_A_RESULT = 600
_LONG_HOURS = 240


def bytes_to_solve(case: Case) -> int:
    of_units = _A_UNIT_OF_A_LONG_HORIZON if case.periods > _LONG_HORIZON else _A_UNIT
    providers = sum(len(product.providers or case.units) for product in case.reserve_products)
    others = (
        case.renewables,
        case.flexible_loads,
        case.lines,
        case.reserve_zones,
        case.crews,
        case.constraints,
    )
    a_period = (
        of_units * len(case.units)
        + _A_PROVIDER * providers
        + _A_STORE * len(case.storage)
        + _A_BUS_OR_LINK * (len(case.buses) + len(case.links))
        + _ANYTHING_ELSE * sum(map(len, others))
    )
    return a_period * case.periods * (len(case.scenarios) or 1)


def fits_only_in_windows(case: Case) -> bool:
    """Whether it is a long run on one bus, whose result fits in memory though its solve doesn't."""
    is_plain = not (case.storage or case.buses or case.scenarios or case.budgets)
    is_long = case.periods * case.period_hours > _LONG_HOURS
    result = _A_UNIT_OF_A_RESULT * len(case.units) * case.periods
    return is_plain and is_long and result <= memory_budget() < bytes_to_solve(case)


def require_room_to_solve(case: Case) -> None:
    scenarios = f" and {len(case.scenarios):,} scenarios" if case.scenarios else ""
    require_memory(
        bytes_to_solve(case),
        f"solving {len(case.units):,} units over {case.periods:,} periods{scenarios} at once",
        "roll through it with --window" + (", or use fewer scenarios" if scenarios else ""),
    )
