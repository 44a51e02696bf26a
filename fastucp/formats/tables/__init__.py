"""Users' own tables of units, demand and the other lists. docs/tables.md describes them.

Reading goes in four steps:
1. Text, a workbook or a DataFrame becomes a Grid of cells (text, workbook, frames).
2. Each table in it is found, and its columns get keys from their headers (sections, layout, headers).
3. Keys that depend on other columns are settled (lookalikes, costs, time_columns), each column is read as
   `meanings` says (values), and what makes no sense becomes a question (sense). The time columns become
   one instant a row (instants, period_length), by which the rows are sorted (clock).
4. The rows become units, demand and lists, and those a Case (units, rates, demand, lists, nested, reader).
"""
