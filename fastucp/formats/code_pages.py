"""Which legacy code page a text is in.

A few names are too little for a general detector. So each reading is scored in bits, by how surprising
its letters would be in the names and headers of a language that uses the page.
"""

import math
import re
from functools import cache
from itertools import pairwise

# Each language's letters beyond ASCII, the commonest first.
_WESTERN = ("üäöß", "éèàêçôîâëïûùœ", "óáíéñúüº", "ãçáéíóêúâõô", "øåæé", "äöå", "àèéòìù", "ðáíóúýöæþé")
_CENTRAL = ("łóężąśńćź", "áíěéýčřžšůúňťďľôä", "éáóöőíüúű", "čšćžđ", "ăşţâî")
_RUSSIAN = ("оаеинрстклвмдпуягбзыьчйхцшжэюіщфъїєё",)
_LANGUAGES = {
    "western": _WESTERN,
    "central": _CENTRAL,
    "turkish": ("ıüşçğöİâ",),
    "baltic": ("ėšųįžūąčę", "āīēšūņļžķģč", "äõüö"),
    "cyrillic": _RUSSIAN,
    "greek": ("αοιετνρλσκμπςηάίυόέγδήωύχθβφώξζψϊ",),
    "hebrew": ("יוהתרלאמבנשדחקעכפםסןגטצזךףץ",),
    "arabic": ("اليمرونةتبدعسحهقكفجشطصأىزخإضغثذءئظآؤ",),
    "thai": ("านรอกงเมลยวั่้ีดทสบิตะหปแคพโไฟชขจใูุื็์ึถำผซษธศณญภฐฉฝฮฤฏฎฒ",),
}
# Each page with its languages, and the bits by which it is rarer than the Western one.
_PAGES = {
    "cp1252": ("western", 0),
    "cp1250": ("central", 3),
    "cp1251": ("cyrillic", 1),
    "cp1253": ("greek", 4),
    "cp1254": ("turkish", 4),
    "cp1255": ("hebrew", 7),
    "cp1256": ("arabic", 7),
    "cp1257": ("baltic", 7),
    "cp874": ("thai", 7),
    "cp850": ("western", 7),
    "mac_roman": ("western", 11),
    "iso8859_2": ("central", 8),
    "koi8_r": ("cyrillic", 10),
    "cp866": ("cyrillic", 7),
    "gb18030": ("chinese", 1),
    "cp950": ("chinese", 4),
    "cp932": ("japanese", 2),
    "euc_jp": ("japanese", 8),
    "cp949": ("korean", 3),
}
# The signs that such tables use most. Each standard also keeps the bytes of its everyday signs together.
_HAN = (
    "一二三四五六七八九十上下中大小新北南西山川海江河湖水火力"
    "煤油炭石原子核光太源能化金台港津州高天田名最出量容本"
)
_COMMON = {
    "chinese": _HAN + "号號机機组組电電厂廠站发發燃气氣风風东東阳陽华華国國热熱负負荷"
    "时時间間称稱功率成万萬门門安宁林峡峽岭湾灣龙龍口期蓄抽伏复複循环環",
    "japanese": _HAN + "号機発電所東風陽島崎浜沢松野井千葉横浦知多姫路需要時間費用"
    "ーガスコンバイドタビルラリクトエネギ",
    "korean": "가강경계고공광구군귀금기남내단당대도동력령리마명문밀발보복부북분비사산삼서"
    "석선성세소송수시신안암양어여열영예용울원월유은이인일자장전정제조주중지진창"
    "척천청최출충탄태택통평포풍하한합해호화흥량름간요연료번스너",
}
_EVERYDAY = {
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6].",
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "euc_jp": rb"[\xa1\xa3-\xa5\xb0-\xcf].",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
}
_SYMBOLS = "€£¥°²³µ×·–—‘’“”«»§№±½®©…•\u00a0"  # noqa: RUF001
_OTHER_SCRIPT = "[\u0370-\u1fff\u3040-\ud7ff]"
# What hardly occurs in a word: a symbol or another script inside it, and letters out of their place.
_ODD = re.compile(
    rf"(?<=[^\W\d])[€£¥³×§№±½®©…•«»“”‘](?=[^\W\d])|(?<=[a-z])(?={_OTHER_SCRIPT})|(?<={_OTHER_SCRIPT})(?=[a-z])"  # noqa: RUF001
    r"|[àìòù](?=\w)|è(?=[aeiouyí])|ø(?=[aeií])|(?<=i)æ|\b[ðьыъςךםןףץة]|[ςךםןףץة](?=\w)|[À-ɏ](?=[À-ɏ]{2})"
    r"|č(?=[b-dfgmprstvz])|ń(?=[aeiou])|[ăő](?=[oe])|[řć](?=[b-dfghl-nprst])|(?<![bdfmnptv])ě"
    r"|[£¥](?=[a-z])|^[ì-ôù-ɏ]$"
)
_ASCII_BITS, _SYMBOL_BITS, _ODD_BITS, _UNKNOWN_BITS = 5, 6, 9, 22
_COMMON_BITS, _KANA_BITS, _EVERYDAY_BITS = 7, 8, 13.5
_MOST_WORDS = 300


def likely_pages(content: bytes) -> list[tuple[float, str, str]]:
    """The bits, the page and a sample of each different reading, the likeliest first."""
    found = re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\x7e\x80-\xff]{0,60}", content[: 2**20])
    words = list(dict.fromkeys(found))[:_MOST_WORDS]
    readings: dict[str, tuple[float, str]] = {}
    for page, (family, rarity) in _PAGES.items():
        texts = [word.decode(page, "replace") for word in words]
        bits = (rarity + sum(_word_bits(text, page, family) for text in texts), page)
        sample = " ".join(texts)
        readings[sample] = min(bits, readings.get(sample, bits))
    return sorted((bits, page, sample) for sample, (bits, page) in readings.items())


def _word_bits(word: str, page: str, family: str) -> float:
    if family in _COMMON:
        letters = sum(_sign_bits(sign, page, family) for sign in word)
    else:
        letters = min(sum(_letter_bits(sign, language) for sign in word) for language in _LANGUAGES[family])
    pairs = pairwise(word)
    capitals = sum(
        _ODD_BITS if a.islower() else 0.5 for a, b in pairs if b.isupper() and not (a + b).isascii()
    )
    return letters + capitals + _ODD_BITS * len(_ODD.findall(word.lower()))


@cache
def _letter_bits(sign: str, language: str) -> float:
    if sign.isascii():
        return _ASCII_BITS
    rank = max(language.find(sign), language.find(sign.lower()))
    if rank < 0:
        return _SYMBOL_BITS if sign in _SYMBOLS else _UNKNOWN_BITS
    # Each letter is rarer than the one before, and the last is a thirtieth as common as the first.
    weights = [30 ** (-place / max(len(language), 10)) for place in range(len(language))]
    return math.log2(sum(weights) / weights[rank]) + 7 * (sign.lower() in "ðþý" and "þ" in language)


@cache
def _sign_bits(sign: str, page: str, family: str) -> float:
    if sign.isascii():
        return _ASCII_BITS
    if sign in _COMMON[family]:
        return _COMMON_BITS
    if family == "japanese" and "\u3041" <= sign <= "\u30ff":
        return _KANA_BITS
    is_everyday = re.fullmatch(_EVERYDAY[page], sign.encode(page, "replace"), re.DOTALL)
    return _EVERYDAY_BITS if is_everyday else _UNKNOWN_BITS
