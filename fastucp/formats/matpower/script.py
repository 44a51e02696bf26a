"""The values that a MATLAB file assigns. Nothing is run, so a file that computes its data is refused."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError
from fastucp.model.fields import shown

_QUOTED = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_QUOTED_OR_COMMENT = re.compile(rf"({_QUOTED})|[%#].*|(\.\.\.).*")
_LITERAL = rf"""\[(?:{_QUOTED}|[^\[\]'"])*+\]|\{{(?:{_QUOTED}|[^{{}}'"])*+\}}|{_QUOTED}|[^;,\n\[{{'"]+"""
_ASSIGNMENT = re.compile(rf"([A-Za-z][\w.]*)[ \t]*=[ \t\v]*({_LITERAL})[ \t]*(?=[;,\n]|\Z)")
_HEADING = re.compile(r"function\b\s*(\w*).*")
_ENDING = re.compile(r"(end|endfunction|return)[ \t]*(?=[;,\n]|\Z)")
_BETWEEN = re.compile(r"[\s;,]*")
_CONTINUED = "\v"  # stands for "..." and its line break, so that lines can still be counted
_LONGEST_CELL = 100
_CONSTANTS = {"Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan, "pi": math.pi}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


class Script:
    """The fields of the case, by their names within it: `mpc.bus` is "bus"."""

    def __init__(self, text: str) -> None:
        self._code = "".join(_without_comments(text))
        self._literals: dict[str, str] = {}
        at = 0
        prefix = "mpc."
        has_heading = False
        while (at := self._skip(at)) < len(self._code):
            if not has_heading and (found := _HEADING.match(self._code, at)):
                has_heading = True
                prefix = f"{found[1]}." if found[1] else ""  # version 1 returns each matrix by itself
            elif found := _ENDING.match(self._code, at):
                if found[1] == "return":
                    break
            elif (found := _ASSIGNMENT.match(self._code, at)) and _is_literal(found[2]):
                if found[1].startswith(prefix):
                    self._literals[found[1].removeprefix(prefix)] = found[2]
                elif f"{found[1]}." == prefix:
                    raise self._refusal(at)
            else:
                raise self._refusal(at)
            at = found.end()

    def _skip(self, at: int) -> int:
        gap = _BETWEEN.match(self._code, at)
        return gap.end() if gap else at

    def _refusal(self, at: int) -> InputError:
        line = 1 + self._code.count("\n", 0, at) + self._code.count(_CONTINUED, 0, at)
        statement = self._code[at : at + 60].partition("\n")[0].strip()
        return InputError(
            f"line {line}: {statement!r} is code, which may change the data, and fastucp runs none; "
            "in MATPOWER, savecase('plain.m', loadcase('yours.m')) writes the data that it gives"
        )

    def has(self, name: str) -> bool:
        return bool(self._literals.get(name, "").strip("[]{} \t\n"))

    def matrix(self, name: str, least_columns: int) -> Floats:
        if name not in self._literals:
            raise InputError(f"the file assigns no {name}, so it is not a whole MATPOWER case")
        body = self._literals[name].strip().removeprefix("[").removesuffix("]")
        rows = [cells for row in re.split(r"[;\n]", body) if (cells := row.replace(",", " ").split())]
        for number, row in enumerate(rows, 1):
            if len(row) != len(rows[0]):
                raise InputError(f"{name}, row {number}: has {len(row)} values, but row 1 has {len(rows[0])}")
        if rows and len(rows[0]) < least_columns:
            raise InputError(f"{name}: has {len(rows[0])} columns, but needs at least {least_columns}")
        try:
            return np.array(rows, np.float64) if rows else np.zeros((0, least_columns))
        except ValueError:
            return np.array([_row_values(name, number, row) for number, row in enumerate(rows, 1)])

    def texts(self, name: str) -> list[str]:
        quoted = re.findall(_QUOTED, self._literals.get(name, ""))
        return [each[1:-1].replace("''", "'").strip() for each in quoted]


def _without_comments(text: str) -> Iterator[str]:
    depth = 0  # of block comments
    for line in text.splitlines():
        mark = line.strip()
        depth += mark == "%{"
        if depth:
            depth -= mark == "%}"
            yield "\n"
        elif "%" in line or "#" in line or "..." in line:
            code = _QUOTED_OR_COMMENT.sub(lambda found: found[1] or (_CONTINUED if found[2] else ""), line)
            yield code if code.endswith(_CONTINUED) else code + "\n"
        else:
            yield line + "\n"


def _is_literal(value: str) -> bool:
    return value[0] in "[{'\"" or _arithmetic(value) is not None


def _row_values(name: str, number: int, cells: list[str]) -> list[float]:
    values = []
    for column, cell in enumerate(cells, 1):
        if (value := _arithmetic(cell)) is None:
            raise InputError(f"{name}, row {number}, column {column}: {shown(cell)} is not a number")
        values.append(value)
    return values


def _arithmetic(cell: str) -> float | None:
    """The value of a number, or of a short sum such as 50/3 or 12/sqrt(3)."""
    try:
        return float(cell)
    except ValueError:
        pass
    # MATLAB and Python group a chain of powers differently.
    if len(cell) > _LONGEST_CELL or cell.count("^") > 1:
        return None
    try:
        return _evaluated(ast.parse(cell.strip().replace("^", "**"), mode="eval").body)
    except (SyntaxError, ValueError, KeyError, ArithmeticError):
        return None


def _evaluated(node: Any) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.Name(id=name):
            return _CONSTANTS[name]
        case ast.UnaryOp(op=sign, operand=operand):
            return _OPERATORS[type(sign)](_evaluated(operand))
        case ast.BinOp(left=left, op=sign, right=right):
            return _OPERATORS[type(sign)](_evaluated(left), _evaluated(right))
        case ast.Call(func=ast.Name(id="sqrt"), args=[argument], keywords=[]):
            return math.sqrt(_evaluated(argument))
    raise ValueError
