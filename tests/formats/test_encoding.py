import warnings

import pytest

from fastucp import InputError, Notice
from fastucp.formats.encoding import decode
from tests.formats.helpers import problems_of


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_notice(encoding):
    with warnings.catch_warnings(action="error"):
        assert decode("name,p_max\nSüd,1\n".encode(encoding), "f") == "name,p_max\nSüd,1\n"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Süd Größe €", "cp1252"),
        ("Березовская Рефтинская", "cp1251"),
        ("ひがし火力発電所", "cp932"),
        ("燃煤一号", "gb18030"),
        ("台中電廠", "cp950"),
        ("당진화력", "cp949"),
    ],
)
def test_code_pages_are_guessed_aloud(name, encoding):
    with pytest.warns(Notice, match=encoding):
        assert decode(f"name,p_max\n{name},1\n".encode(encoding), "f") == f"name,p_max\n{name},1\n"


def test_a_wrong_guess_does_not_change_a_measure(tmp_path):
    (tmp_path / "units.csv").write_bytes("Pmax (万kW),mc\n40,17\n".encode("gbk"))
    assert "can't be turned into MW" in problems_of(tmp_path / "units.csv", demand=[1])[0]


def test_a_stray_byte_does_not_spoil_the_rest():
    with pytest.warns(Notice):
        assert decode("Süd,".encode() + b"Caf\xe9", "f") == "Süd,Café"


def test_binary_is_refused():
    with pytest.raises(InputError, match="is not text"):
        decode(b"\x89PNG\r\n\x1a\n\x01\x02\xff", "f")
