"""Unit commitment: checked, near-optimal schedules with a proven gap.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

__all__ = [
    "Budget",
    "Bus",
    "Case",
    "Constraint",
    "Crew",
    "Error",
    "FlexibleLoad",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "Line",
    "Link",
    "NoSolutionError",
    "Notice",
    "Progress",
    "Renewable",
    "ReserveProduct",
    "ReserveZone",
    "Result",
    "Scenario",
    "Storage",
    "Unit",
    "check",
    "compare",
    "convex_hull_prices",
    "dispatch",
    "evaluate",
    "generate",
    "load",
    "load_result",
    "plot_ant_costs",
    "plot_commitment",
    "plot_convergence",
    "plot_dispatch",
    "plot_hourly_costs",
    "plot_prices",
    "plot_reserve",
    "plot_storage",
    "simulate",
    "solve",
    "solve_many",
    "state_costs",
    "stochastic_value",
]

# Imported on first use, so that `--help` and `check` never wait for Numba.
_HOMES = {
    "Budget": "model.linear_rules",
    "Bus": "model.network",
    "Case": "model.case",
    "Constraint": "model.linear_rules",
    "Crew": "model.groups",
    "Error": "errors",
    "FlexibleLoad": "model.flexible_load",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "Interrupted": "errors",
    "Line": "model.network",
    "Link": "model.network",
    "NoSolutionError": "errors",
    "Notice": "errors",
    "Progress": "model.result",
    "Renewable": "model.renewable",
    "ReserveProduct": "model.product",
    "ReserveZone": "model.groups",
    "Result": "model.result",
    "Scenario": "model.scenario",
    "Storage": "model.storage",
    "Unit": "model.unit",
    "check": "api",
    "compare": "model.comparison",
    "convex_hull_prices": "solvers.lagrangian.hull",
    "dispatch": "api",
    "evaluate": "studies.evaluation",
    "generate": "studies.synthetic",
    "load": "formats.cases",
    "load_result": "formats.solution_json",
    "plot_ant_costs": "report.plots",
    "plot_commitment": "report.plots",
    "plot_convergence": "report.plots",
    "plot_dispatch": "report.plots",
    "plot_hourly_costs": "report.plots",
    "plot_prices": "report.plots",
    "plot_reserve": "report.plots",
    "plot_storage": "report.plots",
    "simulate": "studies.simulation.run",
    "solve": "api",
    "solve_many": "studies.batch",
    "state_costs": "api",
    "stochastic_value": "studies.evaluation",
}

if TYPE_CHECKING:
    from fastucp.api import check, dispatch, solve, state_costs
    from fastucp.errors import Error, InfeasibleError, InputError, Interrupted, NoSolutionError, Notice
    from fastucp.formats.cases import load
    from fastucp.formats.solution_json import load_result
    from fastucp.model.case import Case
    from fastucp.model.comparison import compare
    from fastucp.model.flexible_load import FlexibleLoad
    from fastucp.model.groups import Crew, ReserveZone
    from fastucp.model.linear_rules import Budget, Constraint
    from fastucp.model.network import Bus, Line, Link
    from fastucp.model.product import ReserveProduct
    from fastucp.model.renewable import Renewable
    from fastucp.model.result import Progress, Result
    from fastucp.model.scenario import Scenario
    from fastucp.model.storage import Storage
    from fastucp.model.unit import Unit
    from fastucp.report.plots import (
        plot_ant_costs,
        plot_commitment,
        plot_convergence,
        plot_dispatch,
        plot_hourly_costs,
        plot_prices,
        plot_reserve,
        plot_storage,
    )
    from fastucp.solvers.lagrangian.hull import convex_hull_prices
    from fastucp.studies.batch import solve_many
    from fastucp.studies.evaluation import evaluate, stochastic_value
    from fastucp.studies.simulation.run import simulate
    from fastucp.studies.synthetic import generate
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'fastucp' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"fastucp.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
