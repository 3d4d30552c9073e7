"""Bytes as text, in whatever encoding they were saved."""

import codecs
import re
import unicodedata

from tmmp_explorer.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_ALPHABETS = ["cp1251", "cp1253", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
# The letters of nearly all syllables in Korean names and terms. Under half of all syllables are so.
_USUAL_SYLLABLE = re.compile("[ᄀᄂᄃᄅᄆᄇᄉᄋᄌᄎᄏᄐᄑᄒ][ᅡᅢᅣᅥᅦᅧᅨᅩᅪᅬᅭᅮᅯᅱᅲᅳᅴᅵ][ᆨᆫᆯᆷᆸᆼ]?")
_SAMPLE = 200_000


def decoded(content: bytes, name: str, notes: list[str]) -> str:
    encoding = next((e for mark, e in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:400].count(0) > len(content[:400]) / 3:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{name} is damaged: it is not whole {encoding.upper()}.") from None
        text = _from_code_page(content, name, error.start, notes)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if re.search(r"[\0-\x08]", text[:100_000]) or "\0" in text:
        raise InputError(
            f"{name} is not a table that can be read: it is neither text, Excel, Stata, SPSS, "
            "Parquet nor R data. If it is meant as text, it has NUL or other control characters."
        )
    return text


def _from_code_page(content: bytes, name: str, first_bad: int, notes: list[str]) -> str:
    encoding = "cp1252"
    if re.search(rb"[\x80-\xff]{4}", content):  # no Western word has so many accents in a row
        encoding = _chinese_or_korean(content) or _likeliest(content) or encoding
    # Other alphabets have such pairs of bytes too, so there only what decoded as UTF-8 counts.
    if re.search(
        rb"[\xc3-\xc5][\x80-\xbf]", content[: None if encoding == "cp1252" else first_bad]
    ):
        line = content.count(b"\n", 0, first_bad) + 1
        raise InputError(f"{name}, line {line}: the encoding changes from UTF-8. Save it again.")
    text = content.decode(encoding, errors="replace")
    example = re.search(r"\w*[^\0-\x7f]\w*", text)
    notes.append(
        f"{name} is not UTF-8, so it was read in the Windows code page {encoding}. "
        f"If {example and example[0]!r} is wrong, save it as UTF-8."
    )
    return text


def _chinese_or_korean(content: bytes) -> str | None:
    """The two use the same pairs of bytes, and a short table has too few for a guess by counts."""
    pairs = re.findall(rb"[\x81-\xff].", content[:_SAMPLE], re.DOTALL)
    letters = [pair for pair in pairs if not 0xA1 <= pair[0] <= 0xA3]  # without punctuation
    # GB 2312 has its common characters in these rows, where EUC-KR has its syllables.
    common = sum(0xB0 <= first <= 0xD7 and 0xA1 <= second <= 0xFE for first, second in letters)
    runs = re.findall(rb"[\x81-\xff]+", content[:_SAMPLE])
    if common <= 0.8 * len(letters) or sum(len(run) % 2 for run in runs) > 0.1 * len(runs):
        return None
    korean = (unicodedata.normalize("NFD", pair.decode("cp949", "replace")) for pair in letters)
    usual = sum(_USUAL_SYLLABLE.fullmatch(syllable) is not None for syllable in korean)
    return "cp949" if usual > 0.9 * len(letters) else "gb18030"


def _likeliest(content: bytes) -> str | None:
    from charset_normalizer import from_bytes

    best = from_bytes(content[:_SAMPLE], cp_isolation=_OTHER_ALPHABETS).best()
    return best.encoding if best else None
