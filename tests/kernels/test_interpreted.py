"""NUMBA_DISABLE_JIT=1, under which kernels can be stepped through and their coverage measured."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import fastucp
from fastucp.kernels.compiler.interpreted import interpreted
from fastucp.kernels.jit import kernel

SIGNS = """
from fastucp.kernels.jit import inline, kernel

@inline
def _sign(number):
    return (number > 0) - (number < 0)

@kernel
def sign(number):
    return _sign(number)
"""
METHODS = ["auto", "acs", "dp"]
PROGRAM = f"""
import fastucp
case = fastucp.generate(4, 6, 1)
print([fastucp.solve(case, method, threads=1).total_cost for method in {METHODS}])
"""


def test_every_method_finds_the_same_cost_with_no_compiler():
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", PROGRAM]
    printed = subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    compiled = [fastucp.solve(fastucp.generate(4, 6, 1), method).total_cost for method in METHODS]
    assert json.loads(printed) == pytest.approx(compiled, rel=1e-6)


def test_comparisons_count_as_numbers_with_no_compiler(tmp_path):
    (tmp_path / "signs.py").write_text(SIGNS)
    program = f"""
import fastucp.kernels
fastucp.kernels.__path__.append({str(tmp_path)!r})
from fastucp.kernels.signs import sign
print(sign(-2.0), sign(3.0), end="")
"""
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert subprocess.check_output([sys.executable, "-c", program], env=variables) == b"-1 1"


def awkward(records, small, flags, stream, zero):
    records[1] = records[0]
    records[1].size += 1
    stream[0] *= np.uint64(2**63 + 1)
    return records[1].size, small[0] << 10, flags[0] + flags[0], stream[0], 1.0 / zero


@pytest.mark.parametrize("way", [kernel, interpreted])
def test_records_and_numbers_behave_as_in_compiled_code(way):
    records = np.array([(7,), (0,)], [("size", "i4")])
    arguments = records, np.ones(1, np.int8), np.ones(1, bool), np.full(1, 2, np.uint64), 0.0
    assert way(awkward)(*arguments) == (8, 1024, 2, 2, np.inf)
    assert records["size"].tolist() == [7, 8]
