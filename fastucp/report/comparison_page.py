"""Runs side by side, as one HTML page or as text."""

from fastucp.model.comparison import Comparison
from fastucp.report import findings
from fastucp.report.document import chart_boxes, document
from fastucp.report.markup import folded_table, paragraphs, table_element, text
from fastucp.report.study_charts import comparison_charts
from fastucp.report.study_tables import figures_table, totals_table
from fastucp.report.text import format_table, wrapped

_MOST_ROWS = 1000


def comparison_page(comparison: Comparison) -> bytes:
    title = " against ".join(comparison.names)
    drawn = list(comparison_charts(comparison))
    runs = list(zip(comparison.names, comparison.results, comparison.summaries, strict=True))
    totals = figures_table("", comparison.names, comparison.figures())
    body = [
        f"<h1>{text(title)}</h1>",
        *(
            paragraphs([verdict.sentence], f' class="{"answer" if verdict.is_proven else "answer unproven"}"')
            for verdict in comparison.verdicts()
        ),
        paragraphs(
            [f"{name}: {findings.contents(result.case)}." for name, result, _ in runs], ' class="about"'
        ),
        paragraphs(_shortfalls(comparison), ' class="warning"'),
        f'<div style="overflow-x:auto">{table_element(totals)}</div>',
        *chart_boxes(drawn),
        "<h2>Each run</h2>",
    ]
    for name, _, summary in runs:
        for by in ("fuel", "unit"):
            table = totals_table(summary, by, _MOST_ROWS)
            body.append(folded_table(table._replace(title=f"{name}: {table.title.lower()}")))
    return document(title, body, comparison.results[0].case, drawn)


def format_comparison(comparison: Comparison) -> str:
    table = figures_table("", comparison.names, comparison.figures())
    sentences = [f"WARNING: {sentence}" for sentence in _shortfalls(comparison)]
    sentences += [verdict.sentence for verdict in comparison.verdicts()]
    return "\n".join([format_table(list(table.columns), table.rows), "", *map(wrapped, sentences)])


def _shortfalls(comparison: Comparison) -> list[str]:
    runs = zip(comparison.names, comparison.results, strict=True)
    return [f"{name}: {sentence}" for name, result in runs for sentence in findings.shortfalls(result)]
