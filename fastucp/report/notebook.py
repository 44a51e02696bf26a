"""A result's summary for a notebook: plain HTML that needs no extra."""

from fastucp.model.result import Result
from fastucp.report import findings
from fastucp.report.futures import for_display
from fastucp.report.market_tables import market_tables
from fastucp.report.markup import folded_table, paragraphs, table_element, text
from fastucp.report.tables import Table, period_table, system_tables

_MOST_PERIODS = 48
_MOST_ROWS = 10
_WARNING_STYLE = ' style="border-left:4px solid #d7191c;padding-left:.6em;font-weight:bold"'


def summary_html(result: Result) -> str:
    result = for_display(result)
    figures = findings.summary_figures(result)
    costs = Table("", {"": list(figures), "Amount": list(figures.values())}, len(figures))
    tables = [
        period_table(result, _MOST_PERIODS),
        *system_tables(result, _MOST_ROWS),
        *market_tables(result, _MOST_ROWS),
    ]
    parts = [
        f"<p><strong>{text(result.case.name)}</strong>: {text(findings.contents(result.case))}</p>",
        paragraphs([findings.answer(result), *findings.about_scenarios(result)]),
        paragraphs(findings.shortfalls(result), _WARNING_STYLE),
        table_element(costs),
        *map(folded_table, tables),
        paragraphs([findings.verdict(result)]),
    ]
    return f"<div>{''.join(parts)}</div>"
