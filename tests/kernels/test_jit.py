"""The cache, on a copy of jit.py in a package of two tiny kernels."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from fastucp.kernels import jit

CALLEE = """
from toy.jit import inline

@inline
def offset():
    return {}
"""
CALLER = """
from toy.callee import offset
from toy.jit import kernel

@kernel
def pick(values):
    return values[offset()]
"""
# The array is a view, so reading past its end is safe.
SCRIPT = """
import numpy
from toy.caller import pick
from toy.jit import Compiling

try:
    print(pick(numpy.arange(9)[:2]), end=" ")
except IndexError:
    print("IndexError", end=" ")
print("compiled" if Compiling.seconds() else "cached", end="")
"""


def run(folder, **variables):
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    command = [sys.executable, "-B", "-c", SCRIPT]
    return subprocess.check_output(command, cwd=folder, env=inherited | variables, text=True)


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    package = tmp_path_factory.mktemp("compiled") / "toy"
    package.mkdir()
    shutil.copy(jit.__file__, package)
    (package / "callee.py").write_text(CALLEE.format(5))
    (package / "caller.py").write_text(CALLER)
    assert run(package.parent) == "5 compiled"
    return package


@pytest.fixture
def package(compiled, tmp_path):
    return shutil.copytree(compiled, tmp_path / "toy")


def test_bounds_checked_code_is_cached_beside_the_plain(package):
    assert run(package.parent, NUMBA_BOUNDSCHECK="1") == "IndexError compiled"
    assert run(package.parent) == "5 cached"


def test_a_change_in_another_file_recompiles(package):
    (package / "callee.py").write_text(CALLEE.format(1))
    assert run(package.parent) == "1 compiled"


def test_a_damaged_cache_recompiles(package):
    (index,) = package.rglob("*.nbi")
    index.write_bytes(b"damaged")
    assert run(package.parent) == "5 compiled"
    assert run(package.parent) == "5 cached"


def test_two_processes_may_compile_at_once(package):
    shutil.rmtree(package / "__pycache__")
    with ThreadPoolExecutor(2) as pool:
        assert [answer[0] for answer in pool.map(run, [package.parent] * 2)] == ["5", "5"]
    assert run(package.parent) == "5 cached"


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set the Linux way")
def test_a_folder_that_cannot_be_written_falls_back_to_the_users_cache_then_to_none(package, tmp_path):
    # A file in the folder's place stops root too, which permissions would not.
    shutil.rmtree(package / "__pycache__")
    (package / "__pycache__").touch()
    assert run(tmp_path, XDG_CACHE_HOME=str(package / "__pycache__")) == "5 compiled"
    assert not list(tmp_path.rglob("*.nbi"))
    assert run(tmp_path, XDG_CACHE_HOME=str(tmp_path / "user")) == "5 compiled"
    assert list((tmp_path / "user").rglob("*.nbi"))
