"""Telling a text file's encoding. A code page is taken only where no other reading is likely."""

import codecs
import logging
import re
from collections.abc import Collection
from typing import IO

from tpfc_env.tables import headings, limits
from tpfc_env.tables.doubt import DoubtError
from tpfc_env.tables.options import how_to_set
from tpfc_env.tables.words import clean, name_key, quoted

logger = logging.getLogger(__name__)

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ("cp1252", "gb18030", "cp1251", "cp932", "cp949", "cp950", "cp1250")
_WESTERN_SIGNS = "\u2013\u2014\u2018\u2019\u201c\u201d\u201e\u2026\u00a0\u00b4«»°·€£©®§²"
_SAMPLE_LINES = 2000


def find_encoding(file: IO[bytes], name: str, given: str | None, expected: Collection[str]) -> str:
    """The encoding of ``file``, whose length in lines is checked on the way.

    ``given`` is the user's code page, used unless the file is Unicode. ``expected`` holds the
    keys of names that the file should contain, which settles most doubts.
    """
    block = file.read(limits.MAX_LINE_BYTES)
    marked = _marked(block)
    decoder = codecs.getincrementaldecoder("utf-8")()
    lines, rest, sample = 0, b"", list[bytes]()
    while block:
        lines += block.count(b"\n") or block.count(b"\r")
        if lines > limits.MAX_ROWS:
            raise limits.too_large(name, "rows", limits.MAX_ROWS)
        end = max(block.rfind(b"\n"), block.rfind(b"\r")) + 1
        if not end and len(block) == limits.MAX_LINE_BYTES:
            raise limits.too_large(name, "bytes in a row", limits.MAX_LINE_BYTES)
        following = file.read(limits.MAX_LINE_BYTES)
        if not marked and not sample:
            try:
                decoder.decode(block, final=not following)
            except UnicodeDecodeError:
                whole = rest + (block[:end] if following else block)
                sample = [line for line in whole.splitlines() if not line.isascii()] or [block]
        rest, block = block[end:], following
    if marked or not sample:
        return marked or "utf-8"
    return given or _code_page(b"\n".join(sample[:_SAMPLE_LINES]), name, expected)


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and separators leave a zero in every other byte.
    start = start[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and max(even, odd) > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(sample: bytes, name: str, expected: Collection[str]) -> str:
    readings = {}
    for encoding in _CODE_PAGES:
        try:
            readings[encoding] = sample.decode(encoding)
        except UnicodeDecodeError:
            continue
    foreign = [key for key in expected if not key.isascii()]
    found = {page: _names_in(text, foreign) for page, text in readings.items()}
    if any(found.values()):
        return max(found, key=found.__getitem__)
    # Known headings settle it too, as they do for a file with no foreign names of stations.
    headed = [page for page, text in readings.items() if _has_headings(text)]
    if len(headed) == 1:
        return headed[0]
    likely = [
        page
        for page, test in (("cp1252", _is_western), ("gb18030", _is_chinese))
        if page in readings and test(readings[page])
    ]
    if len(likely) == 1 and not _is_mostly_utf8(sample):
        logger.warning("%s is not UTF-8, and is read as %s.", name, likely[0])
        return likely[0]

    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    line = clean(sample.splitlines()[0].decode("ascii", "backslashreplace")[:80])
    raise DoubtError(
        f"{name} is not UTF-8, and its encoding cannot be told from a row such as '{line}'"
        f"{f' (it may be {guess.encoding})' if guess else ''}. "
        f"Save it as UTF-8, or give {how_to_set('encoding')}.",
        [
            (f"its first such row is {quoted(text.splitlines()[0])}", ["--encoding", page])
            for page, text in readings.items()
        ],
    )


def _names_in(text: str, keys: Collection[str]) -> int:
    folded = name_key(text)
    return sum(key in folded for key in keys)


def _has_headings(text: str) -> bool:
    """Whether one of the first rows has two cells of foreign words that are all known."""
    rows = [re.split(r"[,;\t|]", line) for line in text.splitlines()[:3]]
    meanings = [
        [headings.meaning(c) for c in row if len(c) > 1 and not c.isascii()] for row in rows
    ]
    return any(sum(bool(m.each) and not m.unknown for m in row) >= 2 for row in meanings)


def _is_mostly_utf8(sample: bytes) -> bool:
    text = sample.decode("utf-8", "replace")
    return 2 * text.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f]", text))


def _is_western(text: str) -> bool:
    """Accents come one or two at a time, where another script gives runs of them."""
    runs = re.findall(r"[^\x00-\x7f]+", re.sub(f"[{_WESTERN_SIGNS}]", " ", text))
    inside_words = re.search(r"[A-Za-z][^\x00-\x7f]|[^\x00-\x7f][A-Za-z]", text)
    return not runs or (bool(inside_words) and all(len(r) <= 3 and r.isalpha() for r in runs))


def _is_chinese(text: str) -> bool:
    """Mostly GB 2312's common characters, and not many that all double as Korean syllables."""
    codes = [letter.encode("gb18030") for letter in text if not letter.isascii()]
    leads = [code[0] for code in codes if len(code) == 2 and code[1] >= 0xA1]
    common = sum(0xB0 <= lead <= 0xD7 or 0xA1 <= lead <= 0xA3 for lead in leads)
    korean = len(set(codes)) >= 10 and all(lead <= 0xC8 for lead in leads)
    return common >= 0.7 * len(codes) and not korean
