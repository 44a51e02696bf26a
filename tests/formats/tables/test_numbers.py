import pytest

from fastucp.formats.tables.numbers import decimal_marks, read_number
from fastucp.model.fields import BadValue


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("1,234", ".", 1234),
        ("1,234", ",", 1.234),
        ("1.234.567,5", ",", 1234567.5),
        ("1'234.5", ".", 1234.5),
        ("1,23,456", ".", 123456),
        ("4,8E-04", ",", 0.00048),
        ("082.00", ".", 82),
        (".5", ".", 0.5),
        ("+3", None, 3),
        ("−3", None, -3),
        ("(3)", None, -3),
        ("3-", None, -3),
        ("-$1,000.50", ".", -1000.5),
        ("\uff11\uff12", None, 12),
    ],
)
def test_values(text, mark, value):
    assert read_number(text, mark) == (value, "")


@pytest.mark.parametrize(
    "text", ["1,5", "1.2.3", "1 2", "10²", "1_000", "5-7", "--3", "0x10", "3 or so", "<5"]
)
def test_refusals(text):
    with pytest.raises(BadValue):
        read_number(text, ".")


@pytest.mark.parametrize(
    ("text", "marks"),
    [("0,125", ","), ("1234.567", "."), ("1,234,567", "."), ("1.234,5", ","), ("1.234", ""), ("12", "")],
)
def test_what_proves_a_decimal_mark(text, marks):
    assert "".join(decimal_marks([text])) == marks
