"""A result as one interactive HTML page that needs no other file and no network."""

from collections.abc import Iterator, Sequence

import numpy as np

from fastucp.errors import InputError
from fastucp.formats.files import PathArgument, write_bytes
from fastucp.model import checker
from fastucp.model.market_content import NAMED_PRICES
from fastucp.model.result import ROWS, Result
from fastucp.model.summary import Summary
from fastucp.report import findings, tables
from fastucp.report.addenda import Addendum
from fastucp.report.charts import charts
from fastucp.report.document import chart_boxes, document
from fastucp.report.futures import for_display
from fastucp.report.market_tables import market_tables, page_tables
from fastucp.report.markup import folded_table, paragraphs, text
from fastucp.report.study_tables import markets_table, study_figures, totals_table

_LARGEST_DRAWN = 1e15
_MOST_OUTPUT_CELLS = 60_000
_MOST_ROWS = 10_000
_MOST_ROWS_UNFOLDED = 200
_MOST_BROKEN_RULES = 100


def save_page(result: Result, path: PathArgument, addenda: Sequence[Addendum] = ()) -> list[str]:
    """Check the result and write its page. Returns the rules that it breaks."""
    arrays = [getattr(result, key) for key in (*ROWS, "prices", "reserve_prices")]
    arrays += [
        row
        for rows in (*result.awards.values(), *(getattr(result, key) for key in NAMED_PRICES))
        for row in rows.values()
    ]
    if not all((np.abs(array) < _LARGEST_DRAWN).all() for array in arrays if array is not None):
        raise InputError("the solution holds numbers that can't be drawn; checking it names them")
    broken = checker.broken_rules(result.case, result)
    write_bytes(path, page_bytes(result, broken, addenda))
    return broken


def page_bytes(result: Result, broken_rules: Sequence[str], addenda: Sequence[Addendum] = ()) -> bytes:
    summary = Summary(result)
    shown = for_display(result)
    drawn = list(charts(shown))
    body = [
        *_opening(shown, broken_rules, summary),
        folded_table(totals_table(summary, "fuel", _MOST_ROWS), is_open=True),
        folded_table(markets_table(result, summary), is_open=True) if result.day_ahead else "",
        '<p class="about">Drag across a chart over time to zoom them all, and double-click to zoom out.</p>',
        *chart_boxes(drawn),
        "<h2>Totals</h2>",
        *_totals(summary),
        "<h2>Details</h2>",
        *_tables(shown, addenda),
    ]
    return document(f"{result.case.name}: schedule", body, result.case, drawn)


def _opening(result: Result, broken_rules: Sequence[str], summary: Summary) -> Iterator[str]:
    yield f"<h1>{text(result.case.name)}</h1>"
    if broken_rules:
        yield '<p class="answer">This schedule breaks rules of the case, so it is no answer to it.</p>'
        items = "".join(f"<li>{text(rule)}</li>" for rule in broken_rules[:_MOST_BROKEN_RULES])
        heading = f"<strong>Broken rules: {len(broken_rules):,}</strong>"
        yield f'<div class="warning">{heading}<ul>{items}</ul></div>'
    else:
        yield paragraphs([findings.answer(result)], ' class="answer"')
    yield paragraphs(findings.shortfalls(result), ' class="warning"')
    about = [f"{findings.contents(result.case)}. Status {findings.verdict(result)}."]
    about += [] if broken_rules else ["It keeps every rule of the case."]
    yield paragraphs(
        [" ".join(about + findings.about_scenarios(result) + findings.unused_energy(result))],
        ' class="about"',
    )
    figures = findings.summary_figures(result) | study_figures(result, summary)
    tiles = (f"<div><dt>{text(name)}</dt><dd>{value}</dd></div>" for name, value in figures.items())
    yield f"<dl>{''.join(tiles)}</dl>"


def _totals(summary: Summary) -> Iterator[str]:
    """A table of one row and its sum says nothing that the one by fuel doesn't."""
    for by in ("day", "unit", "bus"):
        table = totals_table(summary, by, _MOST_ROWS)
        if table.all_rows > 2 or by == "unit":
            yield folded_table(table, is_open=table.all_rows <= _MOST_ROWS_UNFOLDED)


def _tables(result: Result, addenda: Sequence[Addendum]) -> Iterator[str]:
    case = result.case
    asked = [table for addendum in addenda for table in addendum.tables(_MOST_ROWS)]
    for table in (*market_tables(result, _MOST_ROWS), *asked, *tables.system_tables(result, _MOST_ROWS)):
        yield folded_table(table, is_open=table.all_rows <= _MOST_ROWS_UNFOLDED)
    yield from (folded_table(table) for table in page_tables(result, _MOST_ROWS) if table not in asked)
    if case.periods <= _MOST_ROWS:  # else the table by day stands in for it
        yield folded_table(tables.period_table(result, _MOST_ROWS))
    yield folded_table(tables.unit_table(result, _MOST_ROWS))
    if result.output.size + result.renewable_output.size > _MOST_OUTPUT_CELLS or len(case.units) > _MOST_ROWS:
        yield "<p>Each unit's output in each period is too much for a page; the solution file has it.</p>"
    else:
        yield folded_table(tables.output_table(result))
