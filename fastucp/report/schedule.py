"""A result as terminal text, laid out like Table 1 of Simon, Padhy and Anand."""

from fastucp.model.result import Result
from fastucp.report.text import format_table, printable

_MOST_UNITS_SPELLED_OUT = 60
_MOST_PERIODS_LISTED = 200


def format_schedule(result: Result) -> str:
    case, costs = result.case, result.costs
    spelled_out = len(case.units) <= _MOST_UNITS_SPELLED_OUT
    running, startup, shutdown = (part.sum(axis=0) for part in costs)
    columns = {
        "Period": [str(t + 1) for t in range(case.periods)],
        "Demand": [f"{mw:,.1f}" for mw in case.demand],
        "Unit status" if spelled_out else "Units on": [
            "".join(map(str, state)) if spelled_out else f"{sum(state):,}"
            for state in result.commitment.T[:_MOST_PERIODS_LISTED].tolist()
        ],
    }
    if case.renewables:
        columns["Renewables"] = [f"{mw:,.1f}" for mw in result.renewable_output.sum(axis=0)]
    money = {
        "Running": running,
        "Start-up": startup,
        "Shut-down": shutdown,
        "Total": running + startup + shutdown,
    }
    if result.prices is not None:
        money["Price"] = result.prices
    columns |= {title: [f"{value:z,.2f}" for value in values] for title, values in money.items()}
    rows = list(zip(*columns.values(), strict=False))
    table = format_table(list(columns), rows, left=())
    if len(rows) < case.periods:
        table += f"\n... and {case.periods - len(rows):,} more periods; -o writes them all"
    title = f"{printable(case.name)}: {len(case.units):,} units, {case.periods:,} periods"
    return f"{title}\n\n{table}\n\n{format_summary(result)}"


def format_summary(result: Result) -> str:
    bound, gap = result.lower_bound, result.gap
    lines = {
        "Running cost": f"{result.costs.running.sum():,.2f}",
        "Start-up cost": f"{result.costs.startup.sum():,.2f}",
        "Shut-down cost": f"{result.costs.shutdown.sum():,.2f}",
        "Total cost": f"{result.total_cost:,.2f}",
        "Lower bound": "none" if bound is None else f"{bound:,.2f}",
        "Gap": "unknown" if gap is None else f"{gap:.4%}",
    }
    width = max(map(len, lines.values()))
    figures = "\n".join(f"{label:<16}{value:>{width}}" for label, value in lines.items())
    return f"{figures}\n\n{printable(result.status)}, by {printable(result.method)} in {result.seconds:.3f} s"
