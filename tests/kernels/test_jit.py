"""The cache, on a copy of the decorators in a package of two tiny kernels."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from fastucp.kernels import jit
from fastucp.kernels.compiler import pipeline

CALLEE = """
from toy.jit import inline

@inline
def entry(values):
    return values[{}]
"""
CALLER = """
from toy.callee import entry
from toy.jit import kernel

@kernel
def pick(values):
    return entry(values)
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


def run(folder, first="", **variables):
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    command = [sys.executable, "-B", "-c", first + SCRIPT]
    return subprocess.check_output(command, cwd=folder, env=inherited | variables, text=True)


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    package = tmp_path_factory.mktemp("compiled") / "toy"
    (package / "compiler").mkdir(parents=True)
    kernels = Path(jit.__file__).parent
    for source in [kernels / "jit.py", *kernels.glob("compiler/*.py")]:
        text = source.read_text("utf-8").replace("fastucp.kernels", "toy")
        (package / source.relative_to(kernels)).write_text(text, "utf-8")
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


def test_a_change_in_another_file_recompiles_and_clears_the_stale_code(package):
    (before,) = package.rglob("*.kernel")
    (package / "callee.py").write_text(CALLEE.format(1))
    assert run(package.parent) == "1 compiled"
    (after,) = package.rglob("*.kernel")
    assert after != before


def test_a_file_that_was_cut_short_is_replaced(package):
    (file,) = package.rglob("*.kernel")
    file.write_bytes(file.read_bytes()[:-100])
    assert run(package.parent) == "5 compiled"
    assert run(package.parent) == "5 cached"


def test_code_for_another_processor_is_never_loaded(package):
    (own,) = package.rglob("*.kernel")
    assert run(package.parent, NUMBA_CPU_NAME="generic") == "5 compiled"
    (other,) = set(package.rglob("*.kernel")) - {own}
    other.replace(own)
    assert run(package.parent) == "5 compiled"


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of files the Linux way")
def test_a_write_that_fails_part_way_leaves_nothing(package, tmp_path):
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    before = list(tmp_path.rglob("*.kernel*"))
    assert run(tmp_path, full_disk, NUMBA_CPU_NAME="generic", XDG_CACHE_HOME=str(tmp_path)) == "5 compiled"
    assert list(tmp_path.rglob("*.kernel*")) == before


def test_numbas_own_cache_and_pipeline_serve_when_its_private_parts_change(package):
    changed = """
from numba.core import compiler
from toy.compiler import pipeline
pipeline._PRIVATE_NAMES += (("JITCodeLibrary", "_renamed"),)
reduce = compiler.CompileResult._reduce
compiler.CompileResult._reduce = lambda self, new=None: reduce(self)
"""
    assert run(package.parent, changed) == "5 compiled"
    assert run(package.parent, changed) == "5 cached"
    (package / "callee.py").write_text(CALLEE.format(1))
    assert run(package.parent, changed) == "1 compiled"


def test_a_switch_gives_stock_numba(package):
    broken = "from toy.compiler import dispatchers as own; own.cache.attach = own.pipeline_option = None"
    assert run(package.parent, broken, FASTUCP_STOCK_NUMBA="1") == "5 compiled"
    assert run(package.parent, broken, FASTUCP_STOCK_NUMBA="1") == "5 cached"
    assert list(package.rglob("*.nbi"))


def test_the_installed_numba_allows_our_cache_and_pipeline(compiled):
    assert list(compiled.rglob("*.kernel"))
    assert pipeline.pipeline_option(pipeline.HelperPipeline)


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
    assert not list(tmp_path.rglob("*.kernel"))
    assert run(tmp_path, XDG_CACHE_HOME=str(tmp_path / "user")) == "5 compiled"
    assert list((tmp_path / "user").rglob("*.kernel"))
