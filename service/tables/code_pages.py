"""Choosing the code page of a text that is not Unicode, by which of them spells known names and likely words."""

# ruff: noqa: RUF001 (other scripts are the subject here)

import re
import unicodedata
from collections.abc import Sequence
from typing import IO

from engine.base.model import Notice
from service.formats.name_matching import fold

_USUAL = "cp1252"
_WESTERN = ("äöüß", "æøåé", "åäöé", "àâçèéêëîïôùûœ", "áéíñóúü", "àáâãçéêíóôõú", "àèéìòù", "éèëïö", "áæðéíóöúýþ")
# The letters beyond ASCII of each language that a page is used for, the likeliest page first.
_LATIN = {
    _USUAL: _WESTERN,
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľňóôšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıiöşüâ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž"),
    "cp850": _WESTERN,
    "mac_roman": _WESTERN,
}
# For other scripts, letters that are common in the language, or in the words of a power plant.
_COMMON = {
    "cp1251": "оеаинтсрвлкмдпуяыьбгі",
    "cp1253": "αοιετνησςρπκμυλάέίόήγ",
    "cp932": "風車号機時刻日温度速出力発電停止運転異常故障正状態回数軸受平均警報中",
    "gbk": "风机号组时间日期温度速功率发电停止运行故障正常状态转齿轮箱轴承平均报警场",
    "cp949": "풍력호기시간일온도속출발전정지운고장상태회수평균경보터빈이",
    "big5": "風機號組時間日期溫度速功率發電停止運轉故障正常狀態齒輪箱軸承平均警報",
}
# Words of a power plant whose letters would also be sound in another page.
_PLANT_WORDS = (
    "arrêt arrêté arrêtée fenêtre système démarrage mølle vindmølle kører kjører høj høy køling kjøling væske nedbør "
    "måling målt år dirección señal año daño tensão direção produção pressão rotação operação manutenção não velocità "
    "umidità unità"
)
_LETTER = r"[^\W\d_²³¹µºª¼½¾]"
_SIGN = "[²µ±§€£©®™—‘“”„«»…×÷‰ºª½¼]"
_USUAL_SIGNS = re.compile(rf"[°·’´–\u00a0]|(?<!{_LETTER}){_SIGN}|{_SIGN}(?!{_LETTER})|(?<=m)³(?!{_LETTER})")
# In Latin words accents are sparse, and a capital does not stand amid small letters.
_NOT_LATIN = re.compile(r"^[^A-Za-z]*[^\x00-\x7f]{2}[^A-Za-z]*$|[a-z][À-ÖØ-Þ][a-z]")
_MIXED = re.compile(r"[A-Za-z][^\W\x00-\x7f]|[^\W\x00-\x7f][A-Za-z]|[а-яα-ω][А-ЯΑ-Ω]")
_WORD = re.compile(rb"[^\0-\x2f\x3a-\x3f|]+")
_MOST_WORDS = 500


def _odd_words(file: IO[bytes]) -> list[bytes]:
    """Collects the distinct words that are not ASCII."""
    words: dict[bytes, None] = {}
    while len(words) < _MOST_WORDS and (chunk := file.read(2**18) + file.readline(2**16)):
        if not chunk.isascii():
            lines = b"\n".join(line for line in chunk.splitlines() if not line.isascii())
            words |= dict.fromkeys(word[:100] for word in _WORD.findall(lines) if not word.isascii())
    return list(words)[:_MOST_WORDS]


def _odd_characters(word: str) -> list[str]:
    """Gives the characters beyond ASCII, but for the signs that stand where signs usually do."""
    return [character for character in _USUAL_SIGNS.sub("", word) if not character.isascii()]


def _share(words: Sequence[str], pattern: re.Pattern[str]) -> float:
    return sum(bool(pattern.search(_USUAL_SIGNS.sub("", word))) for word in words) / len(words)


def _latin_score(words: list[str], alphabets: Sequence[str]) -> float:
    """Scores words from 0 to 1 by whether their letters are those of one language, or at least of several."""
    letters = [character.lower()[0] for word in words for character in _odd_characters(word)]
    if not letters:
        return 1.0
    of_one = max(sum(letter in alphabet for letter in letters) for alphabet in alphabets)
    of_any = sum(letter in "".join(alphabets) for letter in letters)
    return (of_one + of_any) / (2 * len(letters)) * (1 - _share(words, _NOT_LATIN))


def _script_score(words: list[str], common: str) -> float:
    """Scores words by their share of common letters. A Latin page wins a tie."""
    letters = [character for word in words for character in _odd_characters(word)]
    if not letters or "\ufffd" in letters or any(unicodedata.category(letter)[0] == "C" for letter in letters):
        return 0.0
    share = sum(letter.lower() in common or "ぁ" <= letter <= "ー" for letter in letters) / len(letters)
    if unicodedata.east_asian_width(common[0]) == "W":
        return min(0.3 + 1.4 * share, 0.99)
    return min(1.1 * share, 0.98) * (1 - _share(words, _MIXED))


def choose_code_page(file: IO[bytes], expected: Sequence[str]) -> tuple[str, Notice | None]:
    """Chooses a file's code page. It warns unless that spells an `expected` name, or no other is as likely."""
    raw = _odd_words(file)
    words = {page: [word.decode(page, errors="replace") for word in raw] for page in (*_LATIN, *_COMMON)}
    named = {fold(word) for name in expected for word in re.split(r"[\0-\x2f\x3a-\x3f|]+", name) if not word.isascii()}
    named |= set(map(fold, _PLANT_WORDS.split()))
    spelt = {page: len(named.intersection(map(fold, found))) if named else 0 for page, found in words.items()}
    scores = {page: _latin_score(words[page], alphabets) for page, alphabets in _LATIN.items()}
    scores |= {page: _script_score(words[page], common) for page, common in _COMMON.items()}
    if not any(re.search(rb"[\x80-\x9f]", word) for word in raw):  # where these two have their letters
        scores |= {"cp850": 0.0, "mac_roman": 0.0}
    page = max(words, key=lambda page: (spelt[page], scores[page] + 0.15 * (page == _USUAL)))
    rivals = [other for other in words if (spelt[other], scores[other]) >= (spelt[page], scores[page])]
    differing = [word for other in rivals for word, read in zip(words[page], words[other], strict=True) if word != read]
    if not differing and (spelt[page] or (page == _USUAL and scores[page] > 0.9)):
        return page, None
    example = next((word for word in differing or words[page] if _odd_characters(word)), None)
    message = f"The file is not UTF-8 and was read as {page}. If {example!r:.60} looks wrong, give 'encoding'."
    return page, Notice(code="encoding_assumed", message=message) if example else None
