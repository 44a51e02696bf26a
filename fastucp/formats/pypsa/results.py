"""A schedule written into a PyPSA network's result tables."""

from typing import Any

import numpy as np
import pandas
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from fastucp.arrays import Floats
from fastucp.errors import InputError, notify
from fastucp.formats.pypsa.branches import PASSIVE, impedances
from fastucp.formats.pypsa.components import Components, Reading, our_names
from fastucp.formats.pypsa.source import is_network
from fastucp.formats.remarks import name_list
from fastucp.model.checker import MW_TOLERANCE
from fastucp.model.fields import shown
from fastucp.model.result import Result, row_names
from fastucp.model.timeline import Timeline

# Each list of a case, and the kinds of component that it comes from.
_KINDS = {
    "units": ("Generator",),
    "renewables": ("Generator",),
    "flexible_loads": ("Generator",),
    "storage": ("StorageUnit", "Store"),
    "buses": ("Bus",),
    "lines": ("Line", "Transformer"),
    "links": ("Link",),
}
_NOMINAL = {
    "Generator": "p_nom",
    "StorageUnit": "p_nom",
    "Store": "e_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
    "Link": "p_nom",
}


def fill_network(result: Result, network: Any) -> None:
    """A component that the case lacks, such as one that is not active, gets zeros."""
    _require_match(result, network)
    tables = _Tables(result, network)
    tables.fill_generators()
    tables.fill_mean_costs()
    tables.fill_constraint_prices()
    tables.fill_storage()
    tables.fill_branches()
    tables.fill_angles()
    tables.fill_buses()
    for kind, nominal in _NOMINAL.items():
        static = network.c[kind].static
        static[f"{nominal}_opt"] = static[nominal]
    # PyPSA has no setter for these, and takes a network without them for unsolved.
    network._objective = result.total_cost
    network._objective_constant = 0.0
    if max(result.shed.max(), result.surplus.max()) > MW_TOLERANCE:
        notify("PyPSA has no table for shed load or surplus, so the network's buses don't balance")


def _require_match(result: Result, network: Any) -> None:
    if not is_network(network):
        raise InputError(f"network: must be a pypsa.Network, not {shown(network)}")
    case = result.case
    problems = []
    if len(network.snapshots) != case.periods:
        problems.append(
            f"network: has {len(network.snapshots)} snapshots, but the case has {case.periods} periods"
        )
    for key, kinds in _KINDS.items():
        known = {name for kind in kinds for name in our_names(network, kind)}
        if strangers := [member.name for member in getattr(case, key) if member.name not in known]:
            problems.append(f"network: has no {' or '.join(kinds)} {name_list(strangers)}")
    if problems:
        raise InputError(*problems)


class _Tables:
    """Arrays here are (components of a kind, snapshots), in the network's order."""

    def __init__(self, result: Result, network: Any) -> None:
        self._result = result
        self._network = network
        self._reading = Reading(network)
        self._fed_in = np.zeros((len(network.c["Bus"].static), result.case.periods))

    def _rows(self, kind: str, key: str, values: Any = None) -> Floats:
        """The result's array `key`, or other values with the same rows."""
        values = getattr(self._result, key) if values is None else values
        by_name = dict(zip(row_names(self._result.case, key), values, strict=True))
        zeros = np.zeros(self._result.case.periods)
        rows = [by_name.get(name, zeros) for name in our_names(self._network, kind)]
        return np.array(rows, dtype=np.float64).reshape(-1, len(zeros))

    def _column(self, kind: str, key: str) -> Any:
        return self._network.c[kind].static[key].to_numpy()

    def _set(self, kind: str, key: str, values: Floats, chosen: Any = slice(None)) -> None:
        component = self._network.c[kind]
        columns = component.static.index[chosen]
        component.dynamic[key] = pandas.DataFrame(values[chosen].T + 0.0, self._network.snapshots, columns)

    def _buses(self, kind: str, bus_key: str) -> Any:
        return self._network.c["Bus"].static.index.get_indexer(self._column(kind, bus_key))

    def _feed(self, kind: str, bus_key: str, megawatts: Floats) -> None:
        np.add.at(self._fed_in, self._buses(kind, bus_key), megawatts)

    def fill_generators(self) -> None:
        result = self._result
        fed_in = self._rows("Generator", "output") + self._rows("Generator", "renewable_output")
        fed_in -= self._rows("Generator", "flexible_load")
        self._set("Generator", "p", fed_in / self._column("Generator", "sign")[:, None])
        self._feed("Generator", "bus", fed_in)
        timeline = Timeline(result.case, result.commitment, result.output)
        committable = self._column("Generator", "committable").astype(bool)
        for key, values in (
            ("status", timeline.on),
            ("start_up", timeline.starts),
            ("shut_down", timeline.stops),
        ):
            self._set("Generator", key, self._rows("Generator", "commitment", values), committable)

    def fill_mean_costs(self) -> None:
        """PyPSA's statistics price a piecewise generator's output at its mean cost in each snapshot."""
        generators = Components(self._reading, "Generator")
        dynamic = self._network.c["Generator"].dynamic
        columns = self._network.c["Generator"].static.index[generators.active]
        units = {unit.name: unit for unit in self._result.case.units}
        means = {}
        for row in generators.curves("marginal_cost"):
            if (unit := units.get(generators.names[row])) and unit.cost_points:
                output = dynamic["p"][columns[row]]
                cost = np.interp(output * generators.static("sign")[row], *np.transpose(unit.cost_points))
                means[columns[row]] = (cost / output.where(output != 0)).fillna(0.0)
        if means:
            dynamic["marginal_cost_piecewise_opt"] = pandas.DataFrame(means).rename_axis(columns=columns.name)

    def fill_constraint_prices(self) -> None:
        """`mu` is what one more unit of the constant would change the cost by."""
        result, rules = self._result, self._network.c["GlobalConstraint"].static
        prices = {name: -each[0] for name, each in (result.budget_prices or {}).items()}
        prices |= {
            name: each[-1] * result.case.period_hours
            for name, each in (result.constraint_prices or {}).items()
        }
        rules["mu"] = np.array([prices.get(name, 0.0) for name in rules.index], dtype=np.float64) + 0.0

    def fill_storage(self) -> None:
        result = self._result
        for kind, level_key in (("StorageUnit", "state_of_charge"), ("Store", "e")):
            fed_in = self._rows(kind, "discharge", result.discharge - result.charge)
            self._set(kind, "p", fed_in)
            self._set(kind, level_key, self._rows(kind, "level"))
            self._feed(kind, "bus", fed_in)
        self._set("StorageUnit", "p_dispatch", self._rows("StorageUnit", "discharge"))
        self._set("StorageUnit", "p_store", self._rows("StorageUnit", "charge"))
        self._set("StorageUnit", "spill", self._rows("StorageUnit", "level", result.spill))

    def fill_branches(self) -> None:
        """`p0` and `p1` are what a branch takes from each of its buses."""
        result = self._result
        for kind in ("Line", "Transformer"):
            flow = self._rows(kind, "line_flow")
            self._set(kind, "p0", flow)
            self._set(kind, "p1", -flow)
        efficiency = np.array([link.efficiency for link in result.case.links])[:, None]
        taken = self._rows("Link", "link_flow")
        given = self._rows("Link", "link_flow", efficiency * result.link_flow)
        self._set("Link", "p", taken)
        self._set("Link", "p0", taken)
        self._set("Link", "p1", -given)
        self._feed("Link", "bus0", -taken)
        self._feed("Link", "bus1", given)

    def fill_angles(self) -> None:
        """Along a branch the angle falls by reactance times flow. As in PyPSA, an island's mean is 0."""
        self._network.calculate_dependent_values()
        by_bus = sparse.eye_array(len(self._fed_in), format="csr")
        ends = []
        falls = []
        for kind, impedance in zip(PASSIVE, impedances(self._network), strict=True):
            active = self._column(kind, "active").astype(bool)
            ends.append(by_bus[self._buses(kind, "bus0")[active]] - by_bus[self._buses(kind, "bus1")[active]])
            fall = (impedance[:, None] * self._rows(kind, "line_flow"))[active]
            falls.append(fall + np.radians(Components(self._reading, kind).table("phase_shift", 0.0)))
        incidence = sparse.vstack(ends)
        laplacian = incidence.T @ incidence
        _, island = connected_components(laplacian)
        first_buses = by_bus[np.unique(island, return_index=True)[1]]
        grounded = splu((laplacian + first_buses.T @ first_buses).tocsc())
        angles = grounded.solve(incidence.T @ np.vstack(falls))
        means = pandas.DataFrame(angles).groupby(island).transform("mean").to_numpy()
        self._set("Bus", "v_ang", angles - means)

    def fill_buses(self) -> None:
        """To be called last, when all that is fed in is known."""
        result = self._result
        loads = self._network.get_switchable_as_dense("Load", "p_set").to_numpy(dtype=np.float64).T
        loads = loads * self._column("Load", "active").astype(bool)[:, None]
        self._set("Load", "p", loads)
        self._feed("Load", "bus", self._column("Load", "sign")[:, None] * loads)
        self._set("Bus", "p", self._fed_in)
        if result.bus_prices is None:
            self._set("Bus", "marginal_price", self._fed_in, slice(0))
        elif result.case.buses:
            self._set("Bus", "marginal_price", self._rows("Bus", "bus_prices"))
        else:
            self._set("Bus", "marginal_price", np.repeat(result.bus_prices, len(self._fed_in), axis=0))
