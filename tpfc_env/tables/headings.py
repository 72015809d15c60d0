"""What headings tell, going by the names and words of ``configs/headings.toml``."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

from tpfc_env.settings import CONFIGS, read_toml
from tpfc_env.tables.words import clean, plain

_KNOWN = read_toml(CONFIGS / "headings.toml")
ORIGIN, STATION, DESTINATION, TIME, END, DATE, COUNT, HOUR = (
    tuple(_KNOWN["names"][key])
    for key in ("origin", "station", "destination", "time", "end", "date", "count", "hour")
)
YEAR, MONTH, DAY, MINUTE, LOAD, NOT_KNOWN = (
    tuple(_KNOWN["names"][key]) for key in ("year", "month", "day", "minute", "load", "not_known")
)
DELAY, DIRECTION = (tuple(_KNOWN["names"][key]) for key in ("delay", "direction"))
STATION_ENDINGS = tuple(_KNOWN["stations"]["endings"])

_UNSPACED = "\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"  # kana, Han and Hangul
_TOKEN = re.compile(rf"[{_UNSPACED}]+|\d+|[^\W\d_{_UNSPACED}]+")
_LONGEST_WORD, _LONGEST_TOKEN = 16, 40


@dataclass(frozen=True)
class Meaning:
    """``each`` names, for each known word of a text, its lists. ``unknown`` has the rest."""

    each: tuple[frozenset[str], ...]
    unknown: tuple[str, ...]

    def has(self, *kinds: str) -> bool:
        """Whether some word is of one of ``kinds``."""
        return any(not word.isdisjoint(kinds) for word in self.each)

    def only(self, *kinds: str) -> bool:
        """Whether every word is a filler or of one of ``kinds``."""
        allowed = {*kinds, "filler"}
        return not self.unknown and all(word & allowed for word in self.each)

    @property
    def enters(self) -> bool:
        """Whether the text speaks of entering."""
        return self.has("entry") or (self.has("in") and self._is_plain)

    @property
    def leaves(self) -> bool:
        """Whether the text speaks of leaving."""
        return self.has("exit") or (self.has("out") and self._is_plain)

    @property
    def _is_plain(self) -> bool:
        return self.only(
            *("in", "out", "entry", "exit", "count", "amount", "running", "event"),
            *("station", "name", "id", "time", "date", "device"),
        )


@lru_cache(maxsize=10_000)
def meaning(text: str) -> Meaning:
    """A heading or a label word by word: ``stationID``, ``gated_entries``, ``승차인원``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain(clean(text))).casefold()
    known, unknown = list[frozenset[str]](), list[str]()
    for token in _TOKEN.findall(spaced):
        pieces = _pieces(token) if len(token) <= _LONGEST_TOKEN else (token,)
        # Where words are spaced, a known one inside an unknown one is chance: "valid", "winter".
        if not re.match(f"[{_UNSPACED}]", token) and not all(
            piece in _kinds() and len(piece) > 1 for piece in pieces
        ):
            pieces = (token,)
        known += [_kinds()[piece] for piece in pieces if piece in _kinds()]
        unknown += [piece for piece in pieces if piece not in _kinds()]
    return Meaning(tuple(known), tuple(unknown))


@cache
def _kinds() -> dict[str, frozenset[str]]:
    lists = _KNOWN["words"]
    return {
        word: frozenset(kind for kind in lists if word in lists[kind])
        for words in lists.values()
        for word in words
    }


@lru_cache(maxsize=10_000)
def _pieces(token: str) -> tuple[str, ...]:
    """The token as known words and single characters: the fewest of these, then of those."""
    if not token:
        return ()
    cuts = [n for n in range(min(len(token), _LONGEST_WORD), 1, -1) if token[:n] in _kinds()]
    return min(
        ((token[:n], *_pieces(token[n:])) for n in (*cuts, 1)),
        key=lambda pieces: (sum(piece not in _kinds() for piece in pieces), len(pieces)),
    )
