"""PyPSA's carriers as rates, and its global constraints and limits on total energy as budgets."""

from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError, notify
from fastucp.formats.pypsa.components import Components, Reading, compact
from fastucp.formats.remarks import name_list
from fastucp.model.fields import shown
from fastucp.model.linear_rules import Budget, Constraint
from fastucp.model.storage import Storage

_CO2 = "co2_emissions"
_HELD = ("primary_energy", "operational_limit")
_SENSES = {"<=": ("max",), ">=": ("min",), "==": ("min", "max"), "=": ("min", "max")}

# By quantity, then by name.
Terms = dict[str, dict[str, Any]]


def emission_rates(generators: Components) -> list[dict[str, float]]:
    """Each generator's CO2 for a MWh fed in, and any other attribute of its carrier that is constrained."""
    network = generators.reading.network
    rules = network.c["GlobalConstraint"].static
    rates: list[dict[str, float]] = [{} for _ in generators.names]
    for attribute in dict.fromkeys([_CO2, *rules["carrier_attribute"][rules["type"] == "primary_energy"]]):
        per_mwh = _per_mwh(generators, _by_carrier(network, attribute), is_fuel=True)
        for row in np.flatnonzero(per_mwh.any(axis=1)).tolist():
            if np.ptp(per_mwh[row]) == 0 and row not in generators.curves("efficiency"):
                rates[row][_commodity(attribute)] = per_mwh[row, 0]
            else:
                why = f"its efficiency changes, so outputs leave out its {attribute}; constraints count them"
                generators.reading.remarks.add(generators.names[row], why)
    return rates


def _commodity(attribute: str) -> str:
    return "CO2" if attribute == _CO2 else attribute


def _by_carrier(network: Any, attribute: str) -> dict[str, float]:
    carriers = network.c["Carrier"].static
    return dict(carriers[attribute].fillna(0.0)) if attribute in carriers.select_dtypes("number") else {}


def _per_mwh(generators: Components, by_carrier: dict[str, float], is_fuel: bool) -> Floats:
    """(generators, snapshots): the amount for each MWh that is fed in."""
    amounts = np.array([by_carrier.get(carrier or "", 0.0) for carrier in generators.labels("carrier")])
    efficiency = generators.table("efficiency")
    divisor = generators.static("sign")[:, None] * (efficiency if is_fuel else np.ones_like(efficiency))
    return np.asarray(np.divide(amounts[:, None], divisor, out=np.zeros_like(divisor), where=divisor != 0))


def budgets(reading: Reading, fields: dict[str, Any]) -> list[Budget]:
    """`fields` has the case's lists. A limit on the last level of stores alone joins the constraints."""
    limits = _Limits(reading, fields)
    rules = reading.network.c["GlobalConstraint"].static
    if len(idle := rules.index[~rules["type"].isin(_HELD)]):
        notify(f"GlobalConstraint {name_list(list(idle))}: left out, as it limits nothing but expansion")
    built = limits.on_total_energy()
    for name, rule in rules[rules["type"].isin(_HELD)].iterrows():
        try:
            built += limits.on_carriers(str(name), rule)
        except InputError as error:
            reading.problems += [f"GlobalConstraint {shown(name)}: {problem}" for problem in error.problems]
    return built


class _Limits:
    def __init__(self, reading: Reading, fields: dict[str, Any]) -> None:
        self._reading = reading
        self._generators = Components(reading, "Generator")
        self._units = {unit.name: unit for unit in fields["units"]}
        self._stores = {store.name: store for store in fields["storage"]}
        self._quantities = {
            "output": (self._units.keys(), 1),
            "renewable_output": ({each.name for each in fields["renewables"]}, 1),
            "flexible_load": ({each.name for each in fields["flexible_loads"]}, -1),
        }
        self._weights = reading.network.snapshot_weightings["generators"].to_numpy() / reading.hours

    def on_total_energy(self) -> list[Budget]:
        generators = self._generators
        low, high, signs = map(generators.static, ("e_sum_min", "e_sum_max", "sign"))
        built = []
        for row in np.flatnonzero((np.isfinite(low) | np.isfinite(high)) & (signs != 0)).tolist():
            name = generators.names[row]
            if terms := self._terms({name: self._weights / signs[row]}):
                built += generators.build(
                    lambda name, **rest: Budget(f"{name} e_sum", **rest),
                    row,
                    terms=terms,
                    min=low[row],
                    max=high[row],
                )
        return built

    def on_carriers(self, name: str, rule: Any) -> list[Budget]:
        network, generators = self._reading.network, self._generators
        attribute, is_fuel = rule["carrier_attribute"], rule["type"] == "primary_energy"
        by_carrier = _by_carrier(network, attribute) if is_fuel else {attribute: 1.0}
        if is_fuel and attribute not in network.c["Carrier"].static:
            raise InputError(f"the carriers have no attribute {shown(attribute)}")
        if rule["sense"] not in _SENSES or not np.isnan(rule["investment_period"]):
            raise InputError("needs a sense of <=, >= or ==, and no investment_period")
        per_mwh = _per_mwh(generators, by_carrier, is_fuel)
        counted = np.flatnonzero(per_mwh.any(axis=1)).tolist()
        if is_fuel and not generators.curves("efficiency").keys().isdisjoint(counted):
            raise InputError("fastucp can't hold it over a generator with a piecewise efficiency")
        terms: dict[str, Any] = self._terms(
            {generators.names[row]: per_mwh[row] * self._weights for row in counted}
        )
        commodity = _commodity(attribute)
        rates = {unit.name: unit.rates[commodity] for unit in self._units.values() if commodity in unit.rates}
        if is_fuel and terms == {"output": rates}:
            terms = {commodity: "all"}

        # What a store has lost of its initial level counts too.
        stores = {
            store: by_carrier[store.fuel]
            for store in self._stores.values()
            if by_carrier.get(store.fuel) and not store.cyclic
        }
        limit = float(rule["constant"]) - sum(
            amount * self._initial(store) for store, amount in stores.items()
        )
        if stores and not terms:
            at_the_end = [None] * (len(network.snapshots) - 1) + [limit]
            terms = {"level": {store.name: -amount for store, amount in stores.items()}}
            sides: dict[str, Any] = dict.fromkeys(_SENSES[rule["sense"]], at_the_end)
            self._reading.constraints.append(Constraint(name, terms=terms, **sides))
            return []
        for store, amount in stores.items():
            limit += amount * self._add_last_level(terms, store, -amount)
        sides = dict.fromkeys(_SENSES[rule["sense"]], limit)
        return [Budget(name, terms=terms, **sides)] if terms else []

    def _terms(self, weights: dict[str, Floats]) -> Terms:
        terms = {
            quantity: {name: compact(sign * each) for name, each in weights.items() if name in names}
            for quantity, (names, sign) in self._quantities.items()
        }
        return {quantity: who for quantity, who in terms.items() if who}

    def _initial(self, store: Storage) -> float:
        """PyPSA's own, from which it loses nothing in the first snapshot."""
        return float(store.initial_level * (1 - store.loss) ** self._reading.hours)

    def _add_last_level(self, terms: Terms, store: Storage, weight: float) -> float:
        """A budget has no levels, so add what is left of each flow. Returns the rest of the first level."""
        if np.any(store.inflow):
            raise InputError(
                f"fastucp can't hold it over both generators and the inflow of {shown(store.name)}"
            )
        kept = ((1 - store.loss) ** self._reading.hours) ** np.arange(len(self._weights))[::-1]
        terms.setdefault("charge", {})[store.name] = compact(weight * kept * store.charge_efficiency)
        terms.setdefault("discharge", {})[store.name] = compact(-weight * kept / store.discharge_efficiency)
        return float(self._initial(store) * kept[0])
