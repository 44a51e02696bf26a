"""An MPS or LP file of a case: the model of `exact`, unscaled, with every unit apart and every line limit."""

import tempfile
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import Error, notify
from fastucp.kernels.rows import OUTPUT, Rows
from fastucp.model.case import Case
from fastucp.model.limits import require_memory
from fastucp.solvers.milp.export.names import Names
from fastucp.solvers.milp.export.power_flow import add_power_flow
from fastucp.solvers.milp.formulation import Model, Problem
from fastucp.solvers.milp.matrix import SMALLEST_COEFFICIENT
from fastucp.solvers.milp.scaling import top_costs
from fastucp.solvers.milp.unit_costs import even_tangents
from fastucp.solvers.problem.data import ProblemData, problem_data

_TANGENT_ERROR = 1e-6  # of a unit's cost at full output
_MOST_TANGENTS = 500  # what a curve with no other cost than the quadratic needs
_BYTES_A_ROW = 1000
_ROWS_A_UNIT = 10  # in a period
_COMMENT = {"mps": "*", "lp": "\\"}


def model_bytes(case: Case, format: str) -> bytes:
    """`format` is "mps" or "lp"."""
    _require_room(case)
    data = problem_data(case)
    model = Model(Problem.of(replace(data, rows=_in_own_units(data.rows))), scaled=False)
    remarks = ["Written by fastucp. A name reads quantity(owner,period), with periods counted from 1."]
    if data.fleet.units["quadratic"].any():
        remarks.append(_add_tangents(model, data))
        notify(remarks[-1])
    matrix = model.matrix
    coefficients, variables = model.quantities[OUTPUT]
    everywhere = model.units.everywhere
    output = matrix.variables("output", everywhere)
    own = coefficients[:, : len(output)], variables[:, : len(output)]
    matrix.rows("output_is", everywhere, 0, [own, (-1, output)], 0)
    if case.lines:
        add_power_flow(matrix, case, data, model.quantities[OUTPUT])
    heading = "".join(f"{_COMMENT[format]} {remark}\n" for remark in remarks)
    return heading.encode() + _written(model, Names(case, data), format)


def _require_room(case: Case) -> None:
    rows = _ROWS_A_UNIT * len(case.units) + 2 * len(case.lines) * (2 + len(case.contingencies))
    rows *= case.periods * max(len(case.scenarios), 1)
    require_memory(_BYTES_A_ROW * rows, "writing the whole MILP", "write fewer periods or contingencies")


def _in_own_units(rows: Rows) -> Rows:
    """Each rule as the case states it, and not divided by its scale."""
    table = rows.table.copy()
    row, terms = rows.entries()
    terms["coefficient"] *= table["scale"][row]
    table["need"] *= table["scale"]
    table["penalty"] /= table["scale"]
    table["first_term"] = np.searchsorted(row, np.arange(len(table)))
    table["end_term"] = np.searchsorted(row, np.arange(len(table)), side="right")
    return Rows(table, terms)


def _add_tangents(model: Model, data: ProblemData) -> str:
    """Few solvers take quadratic costs beside integers. Returns a sentence on what the tangents lose."""
    errors: Floats = _TANGENT_ERROR * top_costs(data.fleet, data.extras) * (data.fleet.units["quadratic"] > 0)
    for outputs in even_tangents(data.fleet, errors[:, None], _MOST_TANGENTS):
        model.add_tangents(outputs)
    most = errors.sum() * data.periods
    return f"quadratic costs are written as tangents, which underrate any schedule by at most {most:,.3g}"


def _written(model: Model, names: Names, format: str) -> bytes:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", SMALLEST_COEFFICIENT)
    statuses = model.matrix.pass_to(highs)
    integers = model.matrix.integers.astype(np.int32)
    statuses.append(highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8)))
    program = highs.getLp()
    program.col_names_, program.row_names_ = names.of(model)
    statuses.append(highs.passModel(program))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"model.{format}"
        if highspy.HighsStatus.kError in (*statuses, highs.writeModel(str(path))):
            raise Error("HiGHS could not write the model")
        return path.read_bytes()
