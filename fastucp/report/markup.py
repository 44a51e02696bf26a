"""Pieces of HTML for the page and the notebook. Every name is escaped."""

from collections.abc import Iterable
from html import escape

from fastucp.report.tables import Table
from fastucp.report.text import printable


def text(value: str) -> str:
    """Notebooks typeset what stands between two dollar signs, unless an element parts them."""
    return escape(printable(value)).replace("$", "<span>$</span>")


def paragraphs(sentences: Iterable[str], attributes: str = "") -> str:
    return "".join(f"<p{attributes}>{text(sentence)}</p>" for sentence in sentences)


def table_element(table: Table) -> str:
    rows = table.rows

    def row_element(tag: str, cells: Iterable[str]) -> str:
        openings = [f'<{tag} style="text-align:left">'] * table.text_columns
        openings += [f"<{tag}>"] * (len(table.columns) - table.text_columns)
        pairs = zip(openings, cells, strict=True)
        return "<tr>" + "".join(f"{opening}{text(cell)}</{tag}>" for opening, cell in pairs) + "</tr>"

    body = "\n".join(row_element("td", row) for row in rows)
    cut = f"<p>{len(rows):,} of {table.all_rows:,} rows.</p>" if len(rows) < table.all_rows else ""
    return f"<table><thead>{row_element('th', table.columns)}</thead><tbody>{body}</tbody></table>{cut}"


def folded_table(table: Table, is_open: bool = False) -> str:
    """A browser doesn't lay out what is folded, so long tables cost little."""
    body = f'<div class="scroll" tabindex="0">{table_element(table)}</div>'
    return f"<details{' open' * is_open}><summary>{text(table.title)}</summary>{body}</details>"
