"""Running a kernel as plain Python, on arguments that behave as they do in compiled code.

There, a record's fields are attributes, small numbers widen to 64 bits in arithmetic, integers wrap
around, and dividing by zero gives inf.
"""

import ast
import functools
import inspect
import sys
from collections.abc import Callable
from types import CodeType, ModuleType
from typing import Any

import numpy as np

_KERNELS = __name__.rsplit(".", 2)[0] + "."
_DECORATORS = {"kernel", "inline", "subroutine"}


class _Array(np.ndarray[Any, Any]):
    def __getitem__(self, index: Any) -> Any:
        return _as_compiled(super().__getitem__(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, _as_python(value) if isinstance(value, _Record) else value)

    def __getattr__(self, field: str) -> Any:
        if field not in (self.dtype.names or ()):
            raise AttributeError(field)
        return self[field]


class _Record:
    """A view of one element of a structured array."""

    __slots__ = ("_element",)

    def __init__(self, element: np.void) -> None:
        object.__setattr__(self, "_element", element)

    def __getattr__(self, field: str) -> Any:
        try:
            return _as_compiled(self._element[field])
        except ValueError:
            raise AttributeError(field) from None

    def __setattr__(self, field: str, value: Any) -> None:
        self._element[field] = value

    __getitem__ = __getattr__
    __setitem__ = __setattr__

    def __repr__(self) -> str:
        return repr(dict(zip(self._element.dtype.names, self._element.item(), strict=True)))


_CONVERSIONS: dict[type, Callable[[Any], Any]] = {
    np.ndarray: lambda array: array.view(_Array),
    np.void: _Record,
    np.bool_: bool,
    **dict.fromkeys((float, np.float32), np.float64),
    **dict.fromkeys((int, np.int8, np.int16, np.int32, np.uint8, np.uint16, np.uint32), np.int64),
}


def _each(convert: Callable[[Any], Any], values: tuple[Any, ...]) -> Any:
    return getattr(values, "_make", tuple)(map(convert, values))


def _as_compiled(value: Any) -> Any:
    if convert := _CONVERSIONS.get(type(value)):
        return convert(value)
    return _each(_as_compiled, value) if isinstance(value, tuple) else value


def _as_python(value: Any) -> Any:
    if isinstance(value, _Record):
        return value._element
    if isinstance(value, tuple):
        return _each(_as_python, value)
    if isinstance(value, _Array):
        return value.view(np.ndarray)
    return value.item() if isinstance(value, np.generic) else value


class _PythonComparisons(ast.NodeTransformer):
    """NumPy's True + True is True. Python's bool counts, as compiled code does."""

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        return ast.copy_location(ast.Call(ast.Name("bool", ast.Load()), [node], []), node)


@functools.cache
def _use_python_comparisons(module: ModuleType) -> None:
    """In the module's decorated functions. Lines keep their numbers, for debuggers and coverage."""
    tree = ast.parse(inspect.getsource(module))
    jitted = [
        _PythonComparisons().visit(node).name
        for node in tree.body
        if isinstance(node, ast.FunctionDef) and _DECORATORS & {*map(ast.unparse, node.decorator_list)}
    ]
    for code in compile(ast.fix_missing_locations(tree), inspect.getfile(module), "exec").co_consts:
        if isinstance(code, CodeType) and code.co_name in jitted:
            inspect.unwrap(getattr(module, code.co_name)).__code__ = code


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.cache
    def prepare() -> None:
        """By its first call, all that a kernel calls has been imported."""
        for name, module in list(sys.modules.items()):
            if name.startswith(_KERNELS):
                _use_python_comparisons(module)

    @functools.wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        prepare()
        keywords = {name: _as_compiled(value) for name, value in keywords.items()}
        with np.errstate(all="ignore"):
            return _as_python(function(*_as_compiled(arguments), **keywords))

    return run
