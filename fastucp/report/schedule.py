"""A result as text for a terminal of 80 columns."""

from collections.abc import Iterator, Sequence

from fastucp.model.result import Result
from fastucp.model.summary import Summary
from fastucp.report import findings
from fastucp.report.addenda import Addendum
from fastucp.report.futures import for_display
from fastucp.report.market_tables import market_tables
from fastucp.report.study_tables import markets_table, totals_table
from fastucp.report.tables import Columns, Table, period_table, system_tables
from fastucp.report.text import COLUMNS, fitted_table, format_table, table_width, wrapped

_MOST_PERIODS = 200
_MOST_ROWS = 10
# The columns that give way when the table is too wide, in that order.
_COST_PARTS = ("Shut-down", "Running", "Start-up")
_DETAILS = ("Level", "Flexible", "Renewables", "Total", "Storage", "Units on", "Price")


def format_schedule(result: Result, addenda: Sequence[Addendum] = ()) -> str:
    """What falls short comes last, since that is what stays on the screen."""
    result = for_display(result)
    paragraphs = [
        wrapped(f"{result.case.name}: {findings.contents(result.case)}"),
        *map(wrapped, findings.about_scenarios(result)),
        _format_periods(period_table(result, _MOST_PERIODS)),
        *map(_format_titled, system_tables(result, _MOST_ROWS)),
        *map(_format_titled, market_tables(result, _MOST_ROWS)),
        *(_format_titled(table) for addendum in addenda for table in addendum.tables(_MOST_ROWS)),
    ]
    return _with_ending(paragraphs, result)


def format_simulation(result: Result, summary: Summary) -> str:
    totals = totals_table(summary, "fuel", _MOST_PERIODS, with_commodities=False)
    tables = [totals, markets_table(result, summary), *market_tables(result, _MOST_ROWS)]
    heading = wrapped(f"{result.case.name}: {findings.contents(result.case)}")
    return _with_ending([heading, *map(_format_titled, tables)], result)


def _with_ending(paragraphs: list[str], result: Result) -> str:
    figures = findings.summary_figures(result)
    label_width = max(map(len, figures)) + 2
    figure_width = max(map(len, figures.values()))
    ending = [
        "\n".join(map(wrapped, findings.unused_energy(result))),
        "\n".join(f"{label:<{label_width}}{value:>{figure_width}}" for label, value in figures.items()),
        "\n".join(wrapped(f"WARNING: {sentence}") for sentence in findings.shortfalls(result)),
        wrapped(findings.verdict(result)),
    ]
    return "\n\n".join(filter(None, paragraphs + ending))


def _format_periods(table: Table) -> str:
    for columns in _ever_narrower(table.columns):
        rows = table._replace(columns=columns).rows
        if table_width(list(columns), rows) <= COLUMNS:
            break
    return format_table(list(columns), rows, left=()) + _rest(table, "periods")


def _ever_narrower(columns: Columns) -> Iterator[Columns]:
    if "Time" in columns:  # the heading has the year and the zone
        times = [label.partition(" ") for label in columns["Time"]]
        columns = columns | {"Time": [f"{day[5:]} {_without_zone(clock)}" for day, _, clock in times]}
    choices: list[tuple[str, tuple[str, ...]]] = [("Unit status", (*_COST_PARTS, *_DETAILS))]
    if "Unit status" in columns:
        choices.insert(0, ("Units on", (*_COST_PARTS, "Level")))
    for unused, giving_way in choices:
        for count in range(len(giving_way) + 1):
            gone = (unused, *giving_way[:count])
            yield {title: cells for title, cells in columns.items() if title not in gone}


def _without_zone(clock: str) -> str:
    return clock.partition("+")[0].partition("-")[0]


def _format_titled(table: Table) -> str:
    body = fitted_table(list(table.columns), table.rows, left=range(table.text_columns))
    return f"{table.title}\n{body}{_rest(table, 'rows')}"


def _rest(table: Table, noun: str) -> str:
    more = table.all_rows - len(table.rows)
    return f"\n... and {more:,} more {noun}; -o writes them all" if more else ""
