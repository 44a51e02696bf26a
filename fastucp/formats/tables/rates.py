"""What the units of a table burn and emit."""

import re
from collections.abc import Collection
from typing import Any

from fastucp.formats.tables.costs import efficiency_column, scaled
from fastucp.formats.tables.headers import IGNORE
from fastucp.formats.tables.meanings import BAD, EMPTY
from fastucp.formats.tables.measures import GJ_IN_MMBTU, GJ_IN_MWH, fuel_size
from fastucp.formats.tables.names import name_from_cell
from fastucp.formats.tables.numbers import is_missing
from fastucp.formats.tables.table import Column, Table
from fastucp.formats.tables.values import read_column
from fastucp.model.quantities import RATE_KEYS
from fastucp.model.wording import name_some

_CO2 = re.compile(
    "(specific|emissions?)*(co2|carbon)(e|eq)?(emissions?|rate|intensity|factor|content)*"
    "((?P<mass>t|tonnes?|tons?|kg|g|lbs?)(co2e?)?(per)?(?P<basis>[km]wh|mm?btu|gj)(?P<of_fuel>th|fuel)?(el?)?)?"
)
_TONNES = {"t": 1.0, "k": 1e-3, "g": 1e-6, "l": 0.45359237e-3}  # by the first letter
_MOST_TONNES_A_MWH = 3


class Rates:
    """Made before the costs are settled, as a heat rate that prices nothing is still burnt."""

    def __init__(self, table: Table, priced: Collection[str]) -> None:
        self._table = table
        self._priced = priced
        self._heat = table.get("heat_rate")
        self._efficiency = efficiency_column(table)
        has_own_price = table.all("fuel_price", "cost_linear", "cost_points", "cost_equation", "b")
        self._is_bought = bool(priced and self._heat and not has_own_price)
        if self._heat and self._is_bought:
            self._heat.key = IGNORE
            if not (rest := table.get("vom")):
                table.columns.append(rest := Column("cost_linear", [0.0] * len(table), 0))
            rest.key, rest.renamed = "cost_linear", True

    def read(self, values: dict[str, list[Any]]) -> list[Any]:
        """Each row's rates, or EMPTY. A rate that the table names outweighs one that is worked out."""
        table = self._table
        rows: list[dict[str, Any]] = [{} for _ in table.lines]
        for column in table.all("rate", *RATE_KEYS):
            for index, amount in enumerate(read_column(table, column)):
                rates, name = rows[index], str(column.member)
                if amount is EMPTY or amount is BAD:
                    continue
                if name in rates and (column.key == "per_mwh" and not isinstance(rates[name], dict)):
                    table.fault(f"is given by rate:{name} too; keep one", column, index)
                parts = rates.get(name, {})
                parts = parts if isinstance(parts, dict) else {"per_mwh": parts}
                rates[name] = amount if column.key == "rate" else parts | {str(column.key): amount}
        fuels = self._fuel_rates(values)
        for worked_out in (fuels, self._co2_rates(fuels)):
            rows = [found | named for found, named in zip(worked_out, rows, strict=True)]
        return [rates or EMPTY for rates in rows]

    def _fuel_rates(self, values: dict[str, list[Any]]) -> list[dict[str, Any]]:
        table, heat, fuel = self._table, self._heat, self._table.get("fuel")
        rows: list[dict[str, Any]] = [{} for _ in table.lines]
        if not heat or (heat.key not in (None, "heat_rate") and not self._is_bought):
            return rows
        per_mwh = scaled(table, heat, "heat_rate")
        divisor = 1000 if max(filter(None, per_mwh), default=0) > 100 else 1  # Btu/kWh
        for index, amount in enumerate(per_mwh):
            name = name_from_cell(fuel.cells[index]) if fuel and not is_missing(fuel.cells[index]) else "fuel"
            if self._is_bought and (
                name not in self._priced if amount else amount is None and not is_missing(heat.cells[index])
            ):
                table.fault(
                    f"needs a number, and a price of {name!r} among the commodity_prices", heat, index
                )
            if amount:
                others = {"per_hour": "no_load_heat", "per_start": "start_heat"}
                parts = {key: values[own][index] for key, own in others.items() if own in values}
                parts = {key: part for key, part in parts.items() if isinstance(part, float) and part}
                rows[index][name] = {"per_mwh": amount / divisor} | parts if parts else amount / divisor
        if names := {name for rates in rows for name in rates}:
            heat.key = "heat_rate"
            if not self._is_bought and names.intersection(self._priced):
                table.note(
                    "its fuel is charged by the commodity_prices, on top of the table's own cost", heat
                )
        return rows

    def _co2_rates(self, fuels: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """In tonnes. A column whose measure is unclear changes no cost, so it gets a note and no question."""
        table = self._table
        found = [
            (each, match) for each in table.unread_like("co2|carbon") if (match := _CO2.fullmatch(each.spelt))
        ]
        rows: list[dict[str, Any]] = [{} for _ in table.lines]
        if not found or any(column.member == "CO2" for column in table.columns):
            return rows
        column, match = max(found, key=lambda pair: pair[1]["basis"] in ("mwh", "kwh"))
        amounts, burner = table.peek(column), self._heat or self._efficiency
        basis = match["basis"] or "mwh"
        tonnes = _TONNES[(match["mass"] or "t")[0]] * (1000 if basis == "kwh" else 1)
        burnt = self._burnt(fuels, basis) if match["of_fuel"] or "wh" not in basis else [1.0] * len(table)
        is_clear = match["basis"] or (not burner and table.largest(column) <= _MOST_TONNES_A_MWH)
        has_gaps = any(
            not is_missing(cell) if amount is None else amount and each is None
            for cell, amount, each in zip(column.cells, amounts, burnt, strict=True)
        )
        if has_gaps or not is_clear:
            why = "its measure is unclear" if not is_clear else "some cells or heat rates are no numbers"
            table.note(f"not read, as {why}; if it is per MWh of output, map it to 'rate:CO2'", column)
            return rows
        if empty := [str(table.lines[index]) for index, amount in enumerate(amounts) if amount is None]:
            table.note(
                f"is empty for the units in rows {name_some(empty, 10)}, which then emit nothing", column
            )
        column.key, column.member, column.measure = "rate", "CO2", "t/MWh of CO2"
        for rates, amount, each in zip(rows, amounts, burnt, strict=True):
            if amount and isinstance(each, dict):
                rates["CO2"] = {key: amount * tonnes * part for key, part in each.items()}
            elif amount and each:
                rates["CO2"] = float(f"{amount * tonnes * each:.15g}")
        return rows

    def _burnt(self, fuels: list[dict[str, Any]], basis: str) -> list[Any]:
        """Each row's rate of fuel in MWh, GJ or MMBtu."""
        size = fuel_size(basis) or GJ_IN_MWH
        if self._heat:
            scale = (
                fuel_size(self._heat.shown_measure) or (size if "wh" not in basis else GJ_IN_MMBTU)
            ) / size
            rates = [next(iter(each.values()), None) for each in fuels]
            return [
                {key: part * scale for key, part in rate.items()}
                if isinstance(rate, dict)
                else rate and rate * scale
                for rate in rates
            ]
        shares = self._table.peek(self._efficiency) if self._efficiency else [None] * len(fuels)
        return [
            GJ_IN_MWH / size / (share / 100 if share > 1 else share) if share else None for share in shares
        ]
