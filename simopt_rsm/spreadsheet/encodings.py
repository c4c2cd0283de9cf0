"""A text file's characters, where nothing says how they were encoded."""

import codecs
import contextlib
import itertools
import re
from collections.abc import Collection

# Western, Central European, Cyrillic, Mac, Japanese and Chinese. The first wins a tie.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "mac_roman", "cp932", "gbk")
_LATIN, _SAMPLE = "[\xc0-\u024f]", 5000
# What a wrong code page makes: a row of accents, mixed scripts, or half-width kana.
_GARBLED = re.compile(
    rf"{_LATIN}(?={_LATIN}{{2}})|(?<=[a-zA-Z])[\u0370-\u04ff]|[\u0370-\u04ff](?=[a-zA-Z])"
    r"|(?<=[a-z])[\u3000-\u9fff]|[\u3000-\u9fff](?=[a-z])|[\ue000-\uf8ff\uff61-\uff9f]"
)
_USUAL_SIGNS = "\xa0\u2013\u2014\u2019€°"


def decode(content: bytes, known: Collection[str]) -> tuple[str, str | None]:
    """The text, and its code page if that is a guess. The `known` words help to choose it."""
    with contextlib.suppress(UnicodeDecodeError):
        return content.decode(_unicode_form(content)), None
    texts = {}
    for page in _CODE_PAGES:  # Mac Roman takes any bytes.
        with contextlib.suppress(UnicodeDecodeError):
            texts[page] = content.decode(page)
    doubts = {
        page: (-sum(word in text for word in known if not word.isascii()), _oddities(text))
        for page, text in texts.items()
    }
    best = min(doubts, key=doubts.__getitem__)
    rivals = {texts[page] for page in texts if doubts[page] == doubts[best]}
    is_plain = best == _CODE_PAGES[0] and not doubts[best][1] and rivals == {texts.get("cp1250")}
    return texts[best], None if is_plain else best


def _unicode_form(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if content.count(0) > len(content) / 4:  # In UTF-16, ASCII leaves every second byte 0.
        return "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
    return "utf-8"


def _oddities(text: str) -> int:
    """How often it has what names seldom do, such as a sign or a capital within a word."""
    words = " ".join(each for each in re.split(r'[\s,;|"]', text) if not each.isascii())[:_SAMPLE]
    signs = sum(not (c.isascii() or c.isalpha() or c in _USUAL_SIGNS) for c in words)
    capitals = sum(a.islower() and b.isupper() for a, b in itertools.pairwise(words))
    return signs + capitals + len(_GARBLED.findall(words))
