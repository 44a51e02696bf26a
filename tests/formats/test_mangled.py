"""Whatever is done to a file, reading it gives a case or an InputError."""

import io
import os
import random
import re
import warnings
import zipfile

import pytest

import fastucp
from tests.formats.helpers import CASE_V1, ONE_UNIT, SOLUTION_V1
from tests.formats.pglib.small_file import small_file_text
from tests.formats.tables.test_lists import GRID

TRIALS = int(os.environ.get("FASTUCP_MANGLE_TRIALS", "150"))
_WORD = re.compile(rb"[\w.:-]+")
_SPOILERS = [
    *b"NaN -1 0 1e999 1e308 1e-320 99999999999 null true [] {} [[1]] - on total demand p_max hour a".split(),
    *b"1,234 1.234 10% 5kW 25:61 2024-13-01 =A1 count status:G by_period renewable_min:x".split(),
    *(bytes([byte]) for byte in b"\"'\n\r\t,;| ()#\\\0\xff"),
    b"",
    b"\n\n",
    b'"\\ud800"',
    b'\'"\\ud800"',
]
_TABLES = {
    "paper": "Fleet\nUnit  Pmax (MW)  a  b  c  count  MDT  hot cost  cold cost  cold hours  initial status\n"
    "A  455  1000  16.19  0.00048  2  8  4500  9000  5  8\nB  130  700  16.6  0.002  1  5  550  1100  4  -5\n"
    "\nHour  1  2  3\nLoad  700  750  850\n",
    "lists": GRID,
    "fuel": "Gen,p_nom,heat rate,fuel price,VOM,p_min_pu,SU,startup,status\nA,200,9,2,3,0.2,90,800,free\n\n"
    "year,month,day,period,start,load\n2030,1,31,1,0:00,50\n2030,1,31,2,1:00,60\n",
    "across": "name;A;B\np_max;100,5;80\nmarginal cost;20;30\nmust run;1;0\n\n"
    "date;time;load;reserve (%);wind\n31.01.2024;23:30;50;5;1\n01.02.2024;00:00;60;5;2\n",
}


def mangled(content, chance):
    for _ in range(chance.randint(1, 4)):
        at, lines = chance.randrange(len(content) + 1), content.split(b"\n")
        words, line = list(_WORD.finditer(content)), chance.randrange(len(lines))
        match chance.randrange(8):
            case 0:
                content = content[:at] + content[at + chance.choice([1, 5, 50, 10**6]) :]
            case 1:
                content = content[:at] + chance.choice(_SPOILERS) + content[at:]
            case 2:
                content = b"\n".join(lines[:line] + lines[line + 1 :])
            case 3:
                content = b"\n".join([*lines[:line], chance.choice(lines), *lines[line:]])
            case _ if words:
                word = chance.choice(words)
                spoiler = chance.choice([*_SPOILERS, *(other[0] for other in words[:20])])
                content = content[: word.start()] + spoiler + content[word.end() :]
    return content


def mangled_workbook(content, chance):
    """Spoils one part, or the archive. Times are fixed, so that a seed always gives the same bytes."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result, "w") as target:
        victim = chance.choice([None, *(name for name in source.namelist() if "xl/" in name)])
        for name in source.namelist():
            part = re.sub(rb"\d{4}-[\d:T-]+Z", b"2024-01-01T00:00:00Z", source.read(name))
            target.writestr(zipfile.ZipInfo(name), mangled(part, chance) if name == victim else part)
    return result.getvalue() if victim else mangled(result.getvalue(), chance)


def outcomes(path, content, read, mangle=mangled, trials=TRIALS):
    kinds = set()
    for seed in range(trials):
        path.write_bytes(mangle(content, random.Random(seed)))
        try:
            with warnings.catch_warnings(action="ignore", category=fastucp.Notice):
                kinds.add(type(read(path)))
        except fastucp.InputError as error:
            assert error.problems
            kinds.add(fastucp.InputError)
    return kinds


@pytest.mark.parametrize("format", ["json", "csv", "tsv", "markdown", "xlsx", "pglib", *_TABLES])
def test_cases(tmp_path, format):
    path = tmp_path / "case"
    if format in ("pglib", *_TABLES):
        path.write_text(_TABLES.get(format) or small_file_text())
    else:
        fastucp.load(CASE_V1).save(path, format=format)
    how = (mangled_workbook, TRIALS // 3) if format == "xlsx" else ()
    kinds = outcomes(path, path.read_bytes(), lambda file: fastucp.load(file, cap_reserve=True), *how)
    assert kinds == {fastucp.Case, fastucp.InputError}


@pytest.mark.parametrize("content", [b"700\n750\n850\n", b"1,2,3\n700,750,850\n", b"t,MW\n0:00,7\n0:15,8\n"])
def test_demand(tmp_path, content):
    kinds = outcomes(tmp_path / "load", content, lambda file: fastucp.load(ONE_UNIT, demand=file))
    assert kinds == {fastucp.Case, fastucp.InputError}


def test_solutions(tmp_path):
    case = fastucp.load(CASE_V1)
    kinds = outcomes(tmp_path / "solution", SOLUTION_V1.read_bytes(), lambda file: fastucp.check(case, file))
    assert kinds == {list, fastucp.InputError}
