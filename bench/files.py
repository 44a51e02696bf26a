"""How long files take beside the solve."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import fastucp
from bench.measuring import median_seconds
from bench.page import ratio, seconds, table

_UNITS = 10_000
_REPEATS = 3


def files() -> str:
    case = fastucp.generate(_UNITS, 24)
    result = fastucp.solve(case)  # also loads the kernels
    solving = median_seconds(partial(fastucp.solve, case), _REPEATS)
    times = {}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for extension in ("json", "csv", "xlsx"):
            path = Path(folder, f"case.{extension}")
            steps = (
                partial(case.save, path),
                partial(fastucp.load, path),
                partial(result.save, path.with_stem("solution")),
            )
            times[extension] = [median_seconds(step, _REPEATS) for step in steps]
    rows = [[f"`.{extension}`", *map(seconds, each)] for extension, each in times.items()]
    to_json, to_csv = (times["json"][1] + times[extension][2] for extension in ("json", "csv"))
    return (
        f"{table(['format', 'write the case', 'read the case', 'write the solution'], rows)}\n\n"
        f"These are seconds for {_UNITS:,} units over 24 periods, which solve in {seconds(solving)} s. "
        f"Reading the JSON case and writing the solution take {ratio(to_json / solving)} the time of the "
        f"solve, or {ratio(to_csv / solving)} with the solution as CSV."
    )
