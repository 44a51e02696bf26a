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
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)] + ["gb18030"]
_SAMPLE_BYTES = 2**16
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


def decode(content: bytes, label: str) -> str:
    """The text. A legacy code page can only be guessed, so that comes with a notice."""
    encoding = unicode_encoding(content)
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise InputError(f"the {encoding.upper()} text is damaged; save the file as UTF-8") from None
    text, encoding = _legacy_text(content.removeprefix(codecs.BOM_UTF8))
    example = re.search(r"\w{0,12}[^\0-\x7f][\w ]{0,12}", text)
    notify(
        f"{label}: the encoding is not UTF-8, and is guessed to be {encoding}; "
        f"if {shown(example[0] if example else '')} looks wrong, save the file as UTF-8"
    )
    return text


def _legacy_text(content: bytes) -> tuple[str, str]:
    from charset_normalizer import from_bytes

    if re.search(rb"[\1-\x08\x0e-\x19]", content[:_SAMPLE_BYTES]):
        raise InputError("is not text; a case is JSON, CSV, TSV, plain text or an .xlsx workbook")
    # A few accents are too little for statistics, and are most often Western.
    mixed = content.decode("utf-8", "surrogateescape")
    if not re.search("[\udc80-\udcff][^\0-\x7f]{2}|[^\0-\x7f]{2}[\udc80-\udcff]", mixed):
        return _STRAY_BYTE.sub(lambda byte: _western(byte[0]), mixed), "cp1252"
    # Digits say nothing about the language, and would drown the few words that do.
    words = re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*", content)
    sample = b" ".join(words[: _SAMPLE_BYTES // 16])
    guesses = [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)]
    for encoding in sorted(guesses, key=lambda guess: _oddness(sample.decode(guess, "replace"), guess)):
        try:
            return content.decode(encoding), encoding
        except UnicodeDecodeError:
            continue
    raise InputError("the encoding is not UTF-8, and can't be told; save the file as UTF-8")


def _oddness(words: str, encoding: str) -> int:
    """Tells apart the guesses that a few names leave level."""
    if encoding == "cp1251" and all(w.isalpha() and (w.islower() or w.istitle()) for w in words.split()):
        return 0
    return 2 if re.search("[\uac00-\ud7a3]", words) and re.search("[\u4e00-\u9fff]", words) else 1


def _western(stray_byte: str) -> str:
    return stray_byte.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
