"""Bytes to text, for files that don't say how they are encoded."""

import codecs
import re

from fastucp.errors import InputError, notify
from fastucp.model.fields import shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE_BYTES = 2**16
# The bits by which the likeliest code page must lead the next. The Western one is the usual guess.
_SURE_LEAD, _WESTERN_LEAD = 4, 1
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def unicode_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero half of each ASCII character.
    start = content[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 4:
            return encoding
    return "utf-8"


def decode(content: bytes, label: str, stated: str | None = None) -> str:
    """The text. A legacy code page that isn't `stated` is guessed with a notice, or asked for."""
    encoding = unicode_encoding(content)
    is_marked = content.startswith(tuple(mark for mark, _ in _MARKS))
    fault = None
    # Of a case's two files, one may be in UTF-8 already.
    for each in [encoding] if stated is None or is_marked else [stated, encoding]:
        try:
            text = content.decode(each)
        except LookupError:
            raise InputError(f"encoding: {shown(each)} is unknown; name one such as cp1251 or gbk") from None
        except UnicodeError as error:
            fault = fault or f"line {content.count(10, 0, getattr(error, 'start', 0)) + 1} is not {each} text"
        else:
            if each == stated and _decodes(content, "utf-8") and content.decode("utf-8") != text:
                notify(f"{label}: read as {stated}, though it could be UTF-8; check {_example(text)}")
            return text
    if stated or not encoding.startswith("utf-8"):
        raise InputError(f"{fault}; the file is damaged, or in another encoding")
    text, page = _legacy_text(content.removeprefix(codecs.BOM_UTF8))
    notify(
        f"{label}: the encoding is not UTF-8, and is guessed to be {page}; "
        f"if {_example(text)} looks wrong, pass --encoding NAME"
    )
    return text


def _example(text: str) -> str:
    found = re.search(r"\w{0,12}[^\0-\x7f][^\0-\x1f,;|]{0,16}", text)
    return shown(found[0] if found else "")


def _legacy_text(content: bytes) -> tuple[str, str]:
    from fastucp.formats.code_pages import likely_pages

    if re.search(rb"[\1-\x08\x0e-\x19]", content[:_SAMPLE_BYTES]):
        raise InputError("is not text; a case is JSON, CSV, TSV, plain text or an .xlsx workbook")
    # An editor may have put a Western letter or two into UTF-8.
    mixed = content.decode("utf-8", "surrogateescape")
    if re.search("[ -~][\xa0-\u017f€][ -~]", mixed) and not re.search("[\udc80-\udcff]{2}", mixed):
        return _STRAY_BYTE.sub(lambda byte: _western(byte[0]), mixed), "cp1252"
    readings = [reading for reading in likely_pages(content) if _decodes(content, reading[1])]
    (best, page, _), *others = readings
    if others and others[0][0] - best < (_WESTERN_LEAD if page == "cp1252" else _SURE_LEAD):
        choices = " or ".join(
            f"--encoding {each} for {shown(sample[:30])}" for _, each, sample in readings[:4]
        )
        raise InputError(
            f"the encoding is not UTF-8, and its few letters could be in several; pass {choices}"
        )
    return content.decode(page), page


def _decodes(content: bytes, page: str) -> bool:
    return "\ufffd" not in content.decode(page, "replace")


def _western(stray_byte: str) -> str:
    return stray_byte.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
