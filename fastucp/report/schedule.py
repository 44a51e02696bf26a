"""A result as text, laid out like Table 1 of Simon, Padhy and Anand."""

from fastucp.model.result import Result
from fastucp.report.text import format_table, printable

_MOST_UNITS_SPELLED_OUT = 60
_MOST_PERIODS_PRINTED = 200


def period_columns(result: Result, most_periods: int) -> dict[str, list[str]]:
    case, states = result.case, (result.commitment[:, :most_periods].T != 0).astype(int)
    columns = {"Period": [str(t + 1) for t in range(len(states))]}
    columns["Demand"] = [f"{mw:,.1f}" for mw in case.demand[:most_periods]]
    if len(case.units) <= _MOST_UNITS_SPELLED_OUT:
        columns["Unit status"] = ["".join(map(str, state)) for state in states.tolist()]
    else:
        columns["Units on"] = [f"{count:,}" for count in states.sum(axis=1)]
    if case.renewables:
        columns["Renewables"] = [
            f"{mw:z,.1f}" for mw in result.renewable_output[:, :most_periods].sum(axis=0)
        ]
    running, startup, shutdown = (part.sum(axis=0) for part in result.costs)
    money = {
        "Running": running,
        "Start-up": startup,
        "Shut-down": shutdown,
        "Total": running + startup + shutdown,
    }
    if result.prices is not None:
        money["Price"] = result.prices
    return columns | {title: [f"{x:z,.2f}" for x in values[:most_periods]] for title, values in money.items()}


def summary_figures(result: Result) -> dict[str, str]:
    bound, gap = result.lower_bound, result.gap
    return {
        "Running cost": f"{result.costs.running.sum():,.2f}",
        "Start-up cost": f"{result.costs.startup.sum():,.2f}",
        "Shut-down cost": f"{result.costs.shutdown.sum():,.2f}",
        "Total cost": f"{result.total_cost:,.2f}",
        "Lower bound": "none" if bound is None else f"{bound:,.2f}",
        "Gap": "unknown" if gap is None else f"{gap:.4%}",
    }


def format_schedule(result: Result) -> str:
    case, columns, figures = (
        result.case,
        period_columns(result, _MOST_PERIODS_PRINTED),
        summary_figures(result),
    )
    table = format_table(list(columns), list(zip(*columns.values(), strict=True)), left=())
    if case.periods > _MOST_PERIODS_PRINTED:
        table += f"\n... and {case.periods - _MOST_PERIODS_PRINTED:,} more periods; -o writes them all"
    width = max(map(len, figures.values()))
    return "\n\n".join(
        [
            f"{printable(case.name)}: {len(case.units):,} units, {case.periods:,} periods",
            table,
            "\n".join(f"{label:<16}{value:>{width}}" for label, value in figures.items()),
            f"{result.status}, by {result.method} in {result.seconds:.3f} s",
        ]
    )
