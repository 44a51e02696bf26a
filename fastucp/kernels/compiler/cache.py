"""Compiled kernels on disk.

Numba's own cache keeps an index beside numbered files, so a write that fails between the two can leave
another processor's code under this one's number. It also misses a change in a callee's file. Here one
file holds one kernel, its name says all that the code depends on, and a checksum ties the two together.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import compiler, runtime, serialize

_KERNELS = Path(__file__).parent.parent
_PACKAGE = __name__.rsplit(".", 2)[0]
_IMPORT = re.compile(rf"^from {re.escape(_PACKAGE)}([\w.]*) import (\([^)]*\)|.*)", re.M)
# These shape no machine code.
_BYSTANDERS = {_KERNELS / "compiler" / f"{name}.py" for name in ("clock", "dispatchers", "interpreted")}
_SETTINGS = (
    "BOUNDSCHECK",
    "CPU_NAME",
    "CPU_FEATURES",
    "ENABLE_AVX",
    "OPT",
    "LOOP_VECTORIZE",
    "SLP_VECTORIZE",
)
_MOST_VERSIONS = 24  # of one kernel: for other processors, Pythons, Numbas and argument types
_CHECKSUM_BYTES = 32


def attach(dispatcher: Any) -> bool:
    """Give a dispatcher this cache. False if Numba's private parts are not as we expect."""
    try:
        expected = (
            hasattr(dispatcher._cache, "load_overload")
            and len(inspect.signature(compiler.CompileResult._reduce).parameters) == 1
            and next(iter(inspect.signature(compiler.CompileResult._rebuild).parameters)) == "target_context"
            and callable(runtime.rtsys.initialize)
            and callable(serialize.dumps)
        )
    except AttributeError:
        return False
    if expected:
        with contextlib.suppress(OSError):  # with no sources to tell versions apart, nothing is cached
            dispatcher._cache = KernelCache(dispatcher.py_func)
    return expected


def _key(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@functools.cache
def _read(file: Path) -> tuple[str, list[Path]]:
    """A source's key, and the files of this package that it imports."""
    text = file.read_text("utf-8")
    imported = []
    for module, names in _IMPORT.findall(text):
        path = _KERNELS.joinpath(*module.split("."))
        imported += [path / name for name in re.findall(r"\w+", names)] if path.is_dir() else [path]
    files = (path.with_suffix(".py") for path in imported)
    return _key(text), [file for file in files if file not in _BYSTANDERS and file.exists()]


@functools.cache
def _file_key(file: Path) -> str:
    if getattr(sys, "frozen", False):
        program = Path(sys.executable).stat()
        return _key(program.st_size, program.st_mtime)
    sources = [file]
    for source in sources:
        sources += [other for other in dict.fromkeys(_read(source)[1]) if other not in sources]
    return _key(*(_read(source)[0] for source in sources))


def sources_key(function: Callable[..., Any]) -> str:
    """Covers the function's file, and every file of this package that it imports, directly or not."""
    return _file_key(Path(inspect.getfile(function)))


@functools.cache
def machine_key() -> str:
    """Covers the processor, Python, Numba and its settings."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    processor = llvm.get_process_triple(), llvm.get_host_cpu_name(), features
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    return _key(processor, sys.implementation.cache_tag, numba.__version__, llvm.llvm_version_info, settings)


def _described(kind: Any) -> object:
    """A Numba type, with the field names that its own text leaves out."""
    if isinstance(kind, numba.types.BaseTuple):
        return str(getattr(kind, "instance_class", "")), getattr(kind, "fields", ()), [*map(_described, kind)]
    return str(kind)


def _user_folder() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    usual = "Library/Caches" if sys.platform == "darwin" else ".cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / usual)


def folders(source: Path) -> list[Path]:
    """Where a source's kernels are looked for. They are saved in the first that can be written."""
    own = f"{source.parent.name}-{_key(str(source.parent))}"
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR) / own]
    found = [source.parent / "__pycache__"]
    with contextlib.suppress(RuntimeError):  # a user with no home
        found.append(_user_folder() / "fastucp" / own)
    return found


class KernelCache:
    """What a Numba dispatcher asks of its cache. Whatever goes wrong, the cure is to compile."""

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._source = Path(inspect.getfile(function))
        # Read on import: a source that is edited later is not the one that runs.
        self._prefix = f"{self._source.stem}.{function.__name__}.{sources_key(function)}"

    def _name(self, signature: Any) -> str:
        return f"{self._prefix}.{_key(machine_key(), *map(_described, signature))}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._name(signature)
        for folder in folders(self._source):
            with contextlib.suppress(Exception):
                content = (folder / name).read_bytes()
                code = content[_CHECKSUM_BYTES:]
                if content[:_CHECKSUM_BYTES] == _checksum(name, code):
                    # Numba's loader first imports all that it can compile, which doubles the time to start.
                    runtime.rtsys.initialize(context)
                    return compiler.CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        name = self._name(signature)
        with contextlib.suppress(Exception):
            if compiled.library.has_dynamic_globals:  # addresses that hold only in this process
                return
            code = serialize.dumps(compiled._reduce())
            for folder in folders(self._source):
                if _write(folder / name, _checksum(name, code) + code):
                    self._remove_stale(folder)
                    return

    def flush(self) -> None:
        for folder in folders(self._source):
            for file in folder.glob(f"{self._prefix}.*"):
                file.unlink(missing_ok=True)

    def _remove_stale(self, folder: Path) -> None:
        """Kernels whose sources have changed or gone, Numba's files, and this one's oldest versions."""
        stale = list(folder.glob("*.nb[ic]"))
        for file in folder.glob("*.*.*.*.kernel*"):
            module, _, key = file.name.split(".")[:3]
            source = self._source.with_stem(module)
            if not (source.exists() or getattr(sys, "frozen", False)) or key != _file_key(source):
                stale.append(file)
        versions = sorted(folder.glob(f"{self._prefix}.*"), key=lambda file: file.stat().st_mtime)
        for file in stale + versions[:-_MOST_VERSIONS]:
            file.unlink(missing_ok=True)


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _write(file: Path, content: bytes) -> bool:
    """All of it or nothing."""
    draft = file.with_name(f"{file.name}-{uuid.uuid4().hex[:8]}")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(file)
    except OSError:
        return False
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    return True
