"""Turn a file's bytes into text.

Unicode marks itself. A legacy code page does not, so each is tried, and one counts only if every
word that it gives could be spelled in some language.
"""

from __future__ import annotations

import codecs
import re
import unicodedata

from ..runtime._text import InputError, logger
from ._binary import binary_kind

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = (
    "àâæçéèêëîïôœùûüÿ äöüßé áéíñóúü áâãàçéêíóôõú àèéìòùó åäöé æøåé áðéíóúýþæö àçèéíïòóúü äöõüšž"
)
_CENTRAL = "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ äöüß"
#: The letters beyond ASCII of each language that a code page serves; the commonest page first.
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1251": "абвгдеёжзийклмнопрстуфхцчшщъыьэюяєіїґўђјљњћџ",
    "cp1254": "çğıöşüâi̇",
    "iso8859-2": _CENTRAL,
    "cp850": _WESTERN,
    "mac-roman": _WESTERN,
}
_PUNCTUATION = "\u00a0’‘“”„–—…«»°·€"
#: Currencies, units and signs. Other code pages have letters there, so only whole words count.
_SYMBOL = re.compile(
    r"[£¥][kKmM]?|[¢¼½¾§±×÷‰•]|[A-Za-z]{1,2}²|[cdkm]?m³|µ[A-Za-z]{0,3}|[nN]?[ºª]|[A-Za-z]*[©®™]"
)


def decode(raw: bytes, name: str, encoding: str | None) -> str:
    """The text of the file called `name`."""
    if (cause := binary_kind(raw)) is not None:
        raise InputError(f"{name}, line 1: {cause}.")
    known = encoding or next((page for mark, page in _MARKS if raw.startswith(mark)), None)
    head = raw[:2000]
    if known is None and head.count(0) > len(head) / 4:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if 10 * min(even, odd) < max(even, odd):  # UTF-16 with no mark
            known = "utf-16-be" if even > odd else "utf-16-le"
    if known is None and 0 in raw:
        raise _not_text(name, raw.count(b"\n", 0, raw.index(0)) + 1)
    try:
        text = raw.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}; try cp1252 or utf-8.") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        where = f"{name}, line {line}"
        if known or raw.startswith(codecs.BOM_UTF8) or error.reason == "unexpected end of data":
            raise InputError(
                f"{where}: not valid {known or 'utf-8'}; the file is cut short or damaged, "
                "or needs another --encoding."
            ) from None
        text = _legacy(raw, where)
    if "\0" in text:
        raise _not_text(name, text.count("\n", 0, text.index("\0")) + 1)
    # Composed, so that a label is one node however its accents were stored.
    return unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\x1a"))


def _not_text(name: str, line: int) -> InputError:
    return InputError(
        f"{name}, line {line}: a zero byte, so this is a binary file or a damaged text file; "
        "unpack it, or save it again as CSV."
    )


def _legacy(raw: bytes, where: str) -> str:
    words = set(re.findall(rb"[A-Za-z\x80-\xff]+", raw))
    sample = b" ".join(sorted(word for word in words if not word.isascii()))
    readings: dict[str, str] = {}
    for page, alphabets in _ALPHABETS.items():
        try:
            text = sample.decode(page)
        except UnicodeDecodeError:
            continue
        if all(_spelled(word, alphabets) for word in re.split(f"[ {_PUNCTUATION}]", text)):
            readings.setdefault(text, page)
    if not readings:
        raise InputError(
            f"{where}: not UTF-8, and its code page cannot be told from the text; save it as "
            "UTF-8, or name the code page with --encoding."
        )
    page = next(iter(readings.values()))
    if len(readings) > 1:
        logger.warning(
            "%s: not UTF-8; read as %s (%r). If the labels look wrong, use --encoding %s.",
            where,
            page,
            next(iter(readings))[:40],
            list(readings.values())[1],
        )
    return raw.decode(page)


def _spelled(word: str, alphabets: str) -> bool:
    if _SYMBOL.fullmatch(word):
        return True
    foreign = {letter for letter in word.lower() if not letter.isascii()}
    if not any(foreign <= set(alphabet) for alphabet in alphabets.split()):
        return False
    if any(a.islower() and b.isupper() and not b.isascii() for a, b in zip(word, word[1:])):
        return False
    plain = sum(letter.isascii() for letter in word)
    if any("\u0400" <= letter <= "\u04ff" for letter in word):
        return plain == 0
    return plain > 0 or len(word) < 3
