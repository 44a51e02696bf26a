"""JSON as text: strict parsing with clear errors, and a layout with one record a line."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import orjson

from fastucp.errors import InputError
from fastucp.formats.collector import collector_paused
from fastucp.model.fields import shown, suggestion
from fastucp.model.limits import MAX_NESTING, MAX_UNITS, memory_budget

_MOST_GROUPS = 10 * MAX_UNITS  # lists and objects
# About what Python needs for the object behind each mark.
_BYTES_BY_MARK = {"[": 80, "{": 200, ",": 32, '"': 30}
_SURELY_SMALL = 2**20
_inline = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


def parse_json(content: bytes | str) -> Any:
    """The standard parser, because the quicker ones let a repeated key overwrite the first in silence."""
    try:
        text = content if isinstance(content, str) else _decoded(content)
        _require_room(text)
        with collector_paused():
            value = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(_syntax_problem(error)) from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: not UTF-8 text; save the file as UTF-8") from None
    except RecursionError:
        raise _too_deep() from None
    except InputError:
        raise
    except ValueError:
        raise InputError("not valid JSON: a number has too many digits") from None
    if text.count("[") + text.count("{") > MAX_NESTING and _depth(text) > MAX_NESTING:
        raise _too_deep()
    return value


def _decoded(content: bytes) -> str:
    return content.decode(json.detect_encoding(content), "surrogatepass")


def _too_deep() -> InputError:
    return InputError(f"the JSON is nested past the limit of {MAX_NESTING} levels")


def _require_room(text: str) -> None:
    """Parsed, JSON can take thirty times the memory of its text."""
    if len(text) < _SURELY_SMALL:
        return
    counts = {mark: text.count(mark) for mark in _BYTES_BY_MARK}
    if (groups := counts["["] + counts["{"]) > _MOST_GROUPS:
        raise InputError(f"the JSON has {groups:,} lists and objects, past the limit of {_MOST_GROUPS:,}")
    needed = 2 * len(text) + sum(counts[mark] * size for mark, size in _BYTES_BY_MARK.items())
    if needed > memory_budget() / 2:
        raise InputError(
            f"the JSON needs about {needed / 2**30:.2g} GiB to read, past the limit of half the memory "
            "budget (FASTUCP_MEMORY_GIB)"
        )


def _depth(text: str) -> int:
    """How deeply valid JSON is nested."""
    unescaped = re.sub(r"\\.", "", text).encode(errors="ignore")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(quotes | np.logical_xor.accumulate(quotes))]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), 1, -1)
    return int(steps.cumsum().max(initial=0))


def _syntax_problem(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    if not before and not rest:
        return "is empty"
    cause = error.msg
    if not rest:
        cause = "the text ends early; is the file cut short?"
    elif rest.startswith(("//", "/*", "#")):
        cause = "comments are not allowed; remove it"
    elif rest.startswith("```"):
        cause = "remove the Markdown code fence"
    elif before.endswith(",") and rest.startswith(("}", "]")):
        cause = "remove the comma before the closing bracket"
    elif rest.startswith(("'", "“", "”")):
        cause = 'text goes in straight double quotes (")'
    return f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        owner = f" of {shown(content['name'])}" if "name" in content else ""
        raise InputError(f"the key {shown(key)}{owner} is given twice")
    return content


def require_format(content: dict[str, Any], name: str, newest: int) -> None:
    if content.get("format") not in (None, name):
        raise InputError(f"format: expected {name!r}, not {shown(content['format'])}")
    version = content.get("version")
    if isinstance(version, bool) or not isinstance(version, int | float | None):
        raise InputError(f"version: must be a number, not {shown(version)}")
    if version is not None and version not in range(1, newest + 1):
        raise InputError(f"version: this fastucp reads up to version {newest}, not {shown(version)}")


def unknown_keys(content: dict[str, Any], known: Collection[str], place: str) -> Iterator[str]:
    for key in content:
        if key not in known:
            yield f"{place}unknown key {shown(key)}{suggestion(key, known)}"


def json_bytes(content: dict[str, Any]) -> bytes:
    lines = ",\n".join(f" {_inline(key)}: {_block(value)}" for key, value in content.items())
    return f"{{\n{lines}\n}}\n".encode()


def _block(value: Any) -> str:
    if isinstance(value, dict):
        return _object(value, " ")
    if value and isinstance(value, list) and isinstance(value[0], dict):
        return "[\n" + ",\n".join(f"  {_inline(entry)}" for entry in value) + "\n ]"
    return _inline(value)


def _object(value: Any, margin: str) -> str:
    if not value or not isinstance(value, dict):
        return _row(value)
    lines = ",\n".join(f"{margin} {_inline(key)}: {_object(row, margin + ' ')}" for key, row in value.items())
    return f"{{\n{lines}\n{margin}}}"


def _row(value: Any) -> str:
    """A solution is nearly all rows of numbers, which orjson writes ten times as fast."""
    with suppress(TypeError):
        written = orjson.dumps(value)
        if b"null" not in written:  # which may stand for NaN, and that is to be refused
            return written.decode()
    return _inline(value)
