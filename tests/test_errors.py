import pickle

import pytest

import fastucp
from fastucp.errors import notify


def test_a_notice_points_at_the_callers_line():
    with pytest.warns(fastucp.Notice) as notices:
        fastucp.load("simon10", reserve="20%", cap_reserve=True)
        fastucp.load("name,p_max,cost_linear,colour\nG,50,10,red\n", demand=[10, 20])
    assert len(notices) >= 2
    assert {notice.filename for notice in notices} == {__file__}
    assert not any("--" in str(notice.message) for notice in notices)


@pytest.mark.parametrize(
    ("message", "in_python"),
    [
        ("pass --columns a=p_max,b=name, or not", 'pass columns="a=p_max,b=name", or not'),
        ("(--columns 'Max MW=p_max')", "(columns='Max MW=p_max')"),
        ("kept; --reserve sets another", "kept; reserve= sets another"),
        ("--cap-reserve lowers it", "cap_reserve=True lowers it"),
        ("try --time-limit 10 or --reserve 5%.", 'try time_limit=10 or reserve="5%".'),
        ("unit '--odd' in a--b.csv", "unit '--odd' in a--b.csv"),
    ],
)
def test_a_notice_names_keywords_in_python_and_flags_on_the_command_line(message, in_python):
    with pytest.warns(fastucp.Notice) as notices:
        notify(message)
    assert (str(notices[0].message), notices[0].message.with_flags) == (in_python, message)


def test_an_error_that_names_a_flag_adds_its_keyword_once():
    error = pickle.loads(pickle.dumps(fastucp.InputError("too long; use --window 48", "again --window 48")))
    assert error.__notes__ == ["In Python, --window 48 is window=48"]
    assert error.problems == ("too long; use --window 48", "again --window 48")
