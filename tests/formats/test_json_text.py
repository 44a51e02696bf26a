import json

import pytest

from fastucp import InputError
from fastucp.formats.json_text import json_bytes, parse_json, require_format


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_encodings(encoding):
    assert parse_json('{"name": "Süd"}'.encode(encoding)) == {"name": "Süd"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b" \n", "is empty"),
        (b'{"a": [1, 2', "ends early"),
        (b'{\n"a": 1,\n}', "line [23].*comma"),
        (b"// mine\n{}", "comments are not allowed"),
        (b"```json\n{}\n```", "code fence"),
        (b"{'a': 1}", "double quotes"),
        (b'{\n"a": "\xe9"}', "line 2: not UTF-8"),
        (b'{"name": "G", "a": 1, "a": 2}', "'a' of 'G' is given twice"),
        (b"[" * 21 + b"]" * 21, "nested past"),
        pytest.param(b"[" * 100_000, "nested past", id="deep"),
        pytest.param(b"1" * 5000, "too many digits", id="long"),
    ],
)
def test_faults_name_their_cause(content, message):
    with pytest.raises(InputError, match=message):
        parse_json(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [({"format": "x"}, "expected 'f'"), ({"version": 2}, "up to version 1"), ({"version": "1"}, "a number")],
)
def test_other_formats_and_versions_are_refused(content, message):
    with pytest.raises(InputError, match=message):
        require_format(content, "f", 1)


def test_layout_has_one_record_a_line():
    content = {"units": [{"name": "é"}, {"name": "b"}], "none": {}}
    assert json.loads(json_bytes(content)) == content
    assert '  {"name": "é"},' in json_bytes(content).decode().splitlines()


def test_brackets_in_text_are_not_nesting():
    content = {"a": ['\\"' + "[{" * 30, "\\"], "b": json.loads("[" * 19 + "]" * 19)}
    assert parse_json(json.dumps(content)) == content


def test_json_that_unpacks_large_is_refused(monkeypatch):
    with pytest.raises(InputError, match="10,000,002 lists and objects"):
        parse_json(b"[" + b"[]," * 10_000_000 + b"[]]")
    monkeypatch.setenv("FASTUCP_MEMORY_GIB", "0.05")
    with pytest.raises(InputError, match="half the memory budget"):
        parse_json(b"[" + b"0.5," * 1_000_000 + b"0]")


def test_rows_keep_every_digit_and_refuse_nan():
    content = {"output": {"a": [0.1 + 0.2, 1e-320, 1e22, 3], "b": [None]}}
    assert json.loads(json_bytes(content)) == content
    with pytest.raises(ValueError, match="Out of range"):
        json_bytes({"output": {"a": [float("nan")]}})
