"""Names as cells: every name reads back as it was, and none runs as a formula."""

import json
import re

from fastucp.formats.tables.grid import Cell, cell_text, clean_text

SUMMARY_LABEL = re.compile(r"((grand|sub) ?)?(totals?|sum|average|mean)( \(.*\))?:?", re.IGNORECASE)
_FORMULA_STARTS = ("=", "+", "-", "@")
_GUARDED = tuple(f"'{start}" for start in _FORMULA_STARTS)
_QUOTED = "'\""
_RULE_LIKE = re.compile(r"~~~\w*|[-=─┼+|: ]{2,}")
# Workbooks use this for their own escapes.
_WORKBOOK_ESCAPE = re.compile(r"x[0-9A-Fa-f]{4}_")


def name_to_cell(name: str) -> str:
    """The name itself, or, where a reader would change or skip it, an apostrophe and a JSON string."""
    plain = (
        name.isprintable()
        and not _RULE_LIKE.fullmatch(name)
        and clean_text(name) == name
        and not name.startswith((*_GUARDED, _QUOTED, "# ", "```"))
        and not SUMMARY_LABEL.fullmatch(name)
        and not _WORKBOOK_ESCAPE.search(name)
    )
    return name if plain else quoted(name)


def quoted(name: str) -> str:
    return "'" + json.dumps(name).replace("_", "\\u005f")


def without_formula(text: str) -> str:
    """For delimited text, where only a leading apostrophe tells a spreadsheet that a cell is text."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def name_from_cell(cell: Cell) -> str:
    text = cell_text(cell)
    if text.startswith(_QUOTED):
        try:
            return str(json.loads(text[1:]))
        except ValueError:
            return text
    return text[1:] if text.startswith(_GUARDED) else text
