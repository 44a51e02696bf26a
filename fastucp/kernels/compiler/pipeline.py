"""Numba's pipeline, less the work that kernels don't need.

Numba optimises every function and turns it into machine code, and does both again inside each caller.
Here that happens once, in the kernel. The shortcut leans on private names, so it is taken only while
they are all there.
"""

import functools
from typing import Any

from numba.core import codegen, compiler

# These serve array expressions and closures.
_IDLE_PASSES = {"NopythonRewrites", "InlineClosureLikes"}
_PRIVATE_NAMES = (
    ("JITCodeLibrary", "_optimize_functions"),
    ("JITCodeLibrary", "_optimize_final_module"),
    ("JITCodeLibrary", "_finalize_final_module"),
    ("JITCodeLibrary", "_finalized"),
    ("JITCPUCodegen", "set_env"),
)


def pipeline_option(pipeline: type) -> dict[str, type]:
    """The argument for `numba.njit`, or none if this Numba is not built as we expect."""
    known = all(hasattr(getattr(codegen, owner, None), name) for owner, name in _PRIVATE_NAMES)
    return {"pipeline_class": pipeline} if known else {}


class _KernelLibrary:
    def _optimize_functions(self, module: Any) -> None:
        """Numba's passes here only prune reference counts, and kernels have none."""
        module.data_layout = self._final_module.data_layout  # type: ignore[attr-defined]


class _HelperLibrary(_KernelLibrary):
    """LLVM code that is only ever linked into a kernel."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return _NoMachineCode(super().codegen)  # type: ignore[misc]


class _NoMachineCode:
    """Numba's code generator, for a function that has no address to store its environment at."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


@functools.cache
def _library_class(changes: type) -> type:
    return type(changes.__name__, (changes, codegen.JITCodeLibrary), {})


class KernelPipeline(compiler.CompilerBase):  # type: ignore[misc]
    changes: type = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = _library_class(self.changes)(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        manager.passes = [step for step in manager.passes if step[0].__name__ not in _IDLE_PASSES]
        manager.finalize()
        return [manager]


class HelperPipeline(KernelPipeline):
    changes = _HelperLibrary
