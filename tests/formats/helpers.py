import warnings
from pathlib import Path

import pytest

import fastucp

FIXTURES = Path(__file__).parent / "fixtures"
CASE_V1, SOLUTION_V1 = FIXTURES / "case_v1.json", FIXTURES / "solution_v1.json"
ONE_UNIT = "name,p_max,cost_linear\nG,5000,10\n"


def load_noting(source, **keywords):
    """The case, and its notices as one text."""
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        case = fastucp.load(source, **keywords)
    return case, "\n".join(str(notice.message) for notice in notices)


def load_quietly(source, **keywords):
    return load_noting(source, **keywords)[0]


def problems_of(source, **keywords):
    with pytest.raises(fastucp.InputError) as caught:
        load_noting(source, **keywords)
    return list(caught.value.problems)


def units_of(source, **keywords):
    return load_quietly(source, demand=[10, 20], **keywords).units


def harbour_result():
    return fastucp.load_result(fastucp.load(CASE_V1), SOLUTION_V1)
