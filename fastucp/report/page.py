"""A result as one interactive HTML page that needs no other file and no network."""

import base64
import hashlib
import json
from collections.abc import Iterator, Sequence
from datetime import UTC
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np

from fastucp.errors import InputError, import_extra
from fastucp.formats.files import PathArgument, write_bytes
from fastucp.model import checker
from fastucp.model.case import Case
from fastucp.model.market_content import NAMED_PRICES
from fastucp.model.result import ROWS, Result
from fastucp.model.stamps import period_start
from fastucp.report import findings, tables
from fastucp.report.addenda import Addendum
from fastucp.report.charts import charts
from fastucp.report.futures import for_display
from fastucp.report.market_tables import market_tables, page_tables
from fastucp.report.markup import folded_table, paragraphs, text
from fastucp.report.text import printable
from fastucp.report.traces import Chart

_LARGEST_DRAWN = 1e15
_MOST_OUTPUT_CELLS = 60_000
_MOST_ROWS = 10_000
_MOST_ROWS_UNFOLDED = 200
_MOST_BROKEN_RULES = 100


def require_plotly() -> Any:
    return import_extra("plotly.offline", "report")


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
    result = for_display(result)
    case = result.case
    scripts = [require_plotly().get_plotlyjs(), _resource("page.js")]
    drawn = list(charts(result))
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_policy(scripts)}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(printable(case.name))}: schedule</title>",
        f"<style>{_resource('page.css')}</style></head><body>",
        *_opening(result, broken_rules),
        "<noscript><p>The charts need JavaScript. The tables below them don't.</p></noscript>",
        '<p class="about">Drag across a chart to zoom them all, and double-click to zoom out.</p>',
        *(f'<h2>{text(chart.title)} <small></small></h2><div class="chart"></div>' for chart in drawn),
        "<h2>Tables</h2>",
        *_tables(result, addenda),
        f'<script id="charts" type="application/json">{_chart_data(case, drawn)}</script>',
        *(f"<script>{script}</script>" for script in scripts),
        "</body></html>\n",
    ]
    return "\n".join(parts).encode(errors="replace")


def _resource(name: str) -> str:
    return files("fastucp.report").joinpath(name).read_text(encoding="utf-8")


def _policy(scripts: Sequence[str]) -> str:
    """The browser runs our two scripts and no other, and fetches nothing."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    return f"default-src 'none'; img-src data: blob:; style-src 'unsafe-inline'; script-src {allowed}"


def _opening(result: Result, broken_rules: Sequence[str]) -> Iterator[str]:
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
    figures = findings.summary_figures(result).items()
    yield f"<dl>{''.join(f'<div><dt>{name}</dt><dd>{value}</dd></div>' for name, value in figures)}</dl>"


def _tables(result: Result, addenda: Sequence[Addendum]) -> Iterator[str]:
    case = result.case
    asked = [table for addendum in addenda for table in addendum.tables(_MOST_ROWS)]
    for table in (*market_tables(result, _MOST_ROWS), *asked, *tables.system_tables(result, _MOST_ROWS)):
        yield folded_table(table, is_open=table.all_rows <= _MOST_ROWS_UNFOLDED)
    yield from (folded_table(table) for table in page_tables(result, _MOST_ROWS) if table not in asked)
    yield folded_table(tables.period_table(result, _MOST_ROWS))
    yield folded_table(tables.unit_table(result, _MOST_ROWS))
    if result.output.size + result.renewable_output.size > _MOST_OUTPUT_CELLS or len(case.units) > _MOST_ROWS:
        yield "<p>Each unit's output in each period is too much for a page; the solution file has it.</p>"
    else:
        yield folded_table(tables.output_table(result))


def _chart_data(case: Case, drawn: Sequence[Chart]) -> str:
    start = period_start(case, 0)
    content = {
        "periods": case.periods,
        "periodHours": case.period_hours,
        # The case's own clock, whatever the reader's zone.
        "start": start and 1000 * start.replace(tzinfo=UTC).timestamp(),
        "zone": start and start.tzname(),
        "charts": [chart._asdict() for chart in drawn],
    }
    # No name can then close the script element.
    return json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
