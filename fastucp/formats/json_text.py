"""JSON as text: strict parsing with clear errors, and a layout with one record a line."""

import json
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from fastucp.errors import InputError
from fastucp.model.fields import shown, suggestion
from fastucp.model.limits import MAX_NESTING


def parse_json(content: bytes | str) -> Any:
    too_deep = InputError(f"the JSON is nested past the limit of {MAX_NESTING} levels")
    try:
        value = json.loads(content, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(_syntax_problem(error)) from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: not UTF-8 text; save the file as UTF-8") from None
    except RecursionError:
        raise too_deep from None
    except InputError:
        raise
    except ValueError:
        raise InputError("not valid JSON: a number has too many digits") from None
    level = [value]
    for _ in range(MAX_NESTING + 1):
        groups = [v.values() if type(v) is dict else v for v in level if type(v) in (list, dict)]
        if not groups:
            return value
        level = [entry for group in groups for entry in group if type(entry) in (list, dict)]
    raise too_deep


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
    def compact(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def block(value: Any) -> str:
        if value and isinstance(value, dict):
            return "{\n" + ",\n".join(f"  {compact(k)}: {compact(v)}" for k, v in value.items()) + "\n }"
        if value and isinstance(value, list) and isinstance(value[0], dict):
            return "[\n" + ",\n".join(f"  {compact(entry)}" for entry in value) + "\n ]"
        return compact(value)

    lines = ",\n".join(f" {compact(key)}: {block(value)}" for key, value in content.items())
    return f"{{\n{lines}\n}}\n".encode()
