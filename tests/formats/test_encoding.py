import warnings

import pytest

from fastucp import InputError, Notice
from fastucp.formats.encoding import decode
from tests.formats.helpers import load_noting, problems_of


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_notice(encoding):
    with warnings.catch_warnings(action="error"):
        assert decode("name,p_max\nSüd,1\n".encode(encoding), "f") == "name,p_max\nSüd,1\n"


NAMES = {
    "cp1252": "Süd Größe €|Genève|Cataluña|São João|Køge|Avedøreværket|Västerås|Forlì|Forêt|Café|Ørsted|MW²h"
    "|Mühlheim|Kårstø|Río Tajo|Búrfell|Cordemais été|£/MWh|Liège|Jänschwalde",
    "cp1250": "Bełchatów|Prunéřov, Mělník|Dětmarovice|Počerady|Łagisza, Kozienice|Mátra erőmű|Iernuţ, Brăila"
    "|Šoštanj|Połaniec, Pątnów|Đerdap",
    "cp1251": "Березовская Рефтинская|ТЭЦ-1, ГРЭС-2|Блок 1|Запорізька|Марица изток|ГТУ-1, ПГУ-2|Уголь, Газ",
    "cp1253": "Μελίτη, Λαύριο|Άγιος Δημήτριος|Μονάδα 1",
    "cp1254": "Çatalağz\u0131|Afşin Elbistan|Yatağan, Kemerköy",
    "cp1255": "אורות רבין, אשכול",
    "cp1256": "محطة الشعيبة, الرياض",
    "cp1257": "Elektrėnai, Mažeikių|Pļaviņas, Rīga",
    "cp874": "แม่เมาะ, บางปะกง",
    "cp932": "ひがし火力発電所|石炭1号, ガス2号|碧南, 川越|1号機",
    "gbk": "燃煤一号|1号机, 2号机|三峡, 大亚湾|华能玉环|火电",
    "cp950": "台中電廠|興達, 林口|一號機",
    "cp949": "당진화력|보령1호기, 태안2호기|석탄, 가스",
    "koi8_r": "Березовская, Рефтинская",
    "cp866": "Костромская, Пермская",
    "cp850": "Mühlheim, Jänschwalde",
}
# Too few letters to tell.
DOUBTFUL = ("Đerdap", "Afşin Elbistan", "Pļaviņas, Rīga", "Yatağan, Kemerköy")


@pytest.mark.parametrize(
    ("page", "name"), [(page, name) for page in NAMES for name in NAMES[page].split("|")]
)
def test_a_code_page_is_guessed_aloud_or_asked_for(page, name):
    text = f"name,p_max\n{name},1\n"
    if name in DOUBTFUL:
        with pytest.raises(InputError, match=f"--encoding {page.replace('gbk', 'gb18030')} for"):
            decode(text.encode(page), "f")
    else:
        with pytest.warns(Notice, match="is guessed to be"):
            assert decode(text.encode(page), "f") == text
    assert decode(text.encode(page), "f", page) == text


def test_a_stated_encoding_leaves_unicode_alone(tmp_path):
    (tmp_path / "units.csv").write_bytes("name,p_max,mc\n煤,200,20\n".encode("gbk"))
    (tmp_path / "load.csv").write_text("load,p_max:煤\n150,180\n", encoding="utf-8-sig")
    case, notices = load_noting(tmp_path / "units.csv", demand=tmp_path / "load.csv", encoding="gbk")
    assert (case.units[0].name, case.units[0].p_max) == ("煤", (180,))
    assert "though it could be UTF-8" in notices


@pytest.mark.parametrize(
    ("encoding", "message"), [("ascii", "line 2 is not ascii"), ("base64", "is unknown")]
)
def test_a_wrong_encoding_is_named(encoding, message):
    with pytest.raises(InputError, match=message):
        decode("name\nSüd\n".encode("cp1252"), "f", encoding)


def test_a_wrong_guess_does_not_change_a_measure(tmp_path):
    (tmp_path / "units.csv").write_bytes("Pmax (万kW),mc\n40,17\n".encode("gbk"))
    for encoding in ("gbk", "cp1252"):
        assert (
            "can't be turned into MW" in problems_of(tmp_path / "units.csv", demand=[1], encoding=encoding)[0]
        )


def test_a_stray_byte_does_not_spoil_the_rest():
    with pytest.warns(Notice):
        assert decode("Süd,".encode() + b"Caf\xe9", "f") == "Süd,Café"


def test_binary_is_refused():
    with pytest.raises(InputError, match="is not text"):
        decode(b"\x89PNG\r\n\x1a\n\x01\x02\xff", "f")
