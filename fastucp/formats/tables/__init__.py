"""Users' own tables of units, demand and the other lists. docs/tables.md describes them.

Reading goes: text, workbook or DataFrame → Grid of cells → Tables with known columns → Case.
"""
