"""Egret's commitment of one day of RTS-GMLC, on HiGHS. It needs only gridx-egret and highspy.

python egret_day.py SOURCE_DATA START END GAP SECONDS prints the seconds taken and the cost, as JSON.
"""

import json
import sys
import time

from egret.models.unit_commitment import solve_unit_commitment
from egret.parsers.rts_gmlc.parser import create_ModelData
from pyomo.opt import OptSolver, SolverFactory


class Highs(OptSolver):
    """Egret takes only solvers of Pyomo's older kind, which its HiGHS is not."""

    def __init__(self, **options: float) -> None:
        super().__init__(type="highs")
        self._highs = SolverFactory("appsi_highs")
        self._highs.options.update(options)

    def solve(self, model: object, **keywords: object) -> object:
        return self._highs.solve(model, **keywords)


def main(folder: str, start: str, end: str, gap: str, seconds: str) -> None:
    data = create_ModelData(folder, start, end)
    began = time.perf_counter()
    solver = Highs(mip_rel_gap=float(gap), time_limit=float(seconds))
    solved = solve_unit_commitment(data, solver, solver_tee=False)
    print(json.dumps({"seconds": time.perf_counter() - began, "cost": solved.data["system"]["total_cost"]}))


if __name__ == "__main__":
    main(*sys.argv[1:])
