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
# The bytes of a character in everyday use. Each of these standards keeps such characters together.
_EVERYDAY = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6].",
    "cp932": rb"[\x81-\x83\x88-\x98].",
}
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
    plain = [encoding for encoding in ("cp1251", *_EVERYDAY) if _reads_plainly(sample, encoding)]
    for encoding in (*plain, *guesses):
        try:
            return content.decode(encoding), encoding
        except UnicodeDecodeError:
            continue
    raise InputError("the encoding is not UTF-8, and can't be told; save the file as UTF-8")


def _reads_plainly(sample: bytes, encoding: str) -> bool:
    """A few names are too little for statistics, but in a wrong code page they come out as rare signs."""
    text = sample.decode(encoding, "replace")
    if encoding == "cp1251":
        cased = (
            word.isalpha() and (word.islower() or word.istitle() or word.isupper()) for word in text.split()
        )
        return all(cased) and not text.isupper()
    signs = [sign.encode(encoding, "replace") for sign in text if not sign.isascii()]
    rare = sum(not re.fullmatch(_EVERYDAY[encoding], sign, re.DOTALL) for sign in signs)
    # Korean's range lies within the Chinese one, so a single sign outside it counts.
    return rare <= (0 if encoding == "cp949" else len(signs) // 10)


def _western(stray_byte: str) -> str:
    return stray_byte.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
