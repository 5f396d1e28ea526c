"""A text as its reader sees it, without the markup and hidden characters that disguise a name."""

import html
import re
import unicodedata
from collections.abc import Callable

# Each pattern, and what a reader sees of a match.
_DISGUISES: list[tuple[str, Callable[[str], str]]] = [
    # A terminal's colour codes.
    (r"\x1b\[[0-9;]*[A-Za-z]", lambda _: ""),
    # Soft hyphens, spaces of no width, and marks of direction.
    ("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]", lambda _: ""),
    # HTML tags, and spaces that do not break.
    (r" ?(?:</?[A-Za-z][\w:]*(?:\s[^<>]*)?/?> ?)+|[\xa0\u2007\u202f]|&nbsp;", lambda _: " "),
    (r"&(?:[A-Za-z]{2,8}|#[0-9]{1,7}|#x[0-9A-Fa-f]{1,6});", html.unescape),
    # Letters with their accents stored apart, and likewise kana and Hangul.
    (".[\u0300-\u036f\u3099\u309a\u1161-\u11ff]+", lambda s: unicodedata.normalize("NFC", s)),
]
_DISGUISE = re.compile("|".join(f"({pattern})" for pattern, _ in _DISGUISES))
# Most texts have none of these characters, and that is far quicker to see.
_SIGN = re.compile(r"[\x1b<&]|[^\x00-\x7f]")


class PlainText:
    """`text` is the raw text without its disguises, and `differs` tells whether it had any."""

    def __init__(self, raw: str) -> None:
        # For each character of the plain text, the range of the raw text that it stands for.
        self._starts, self._ends = list[int](), list[int]()
        parts, end = [], 0
        for match in _DISGUISE.finditer(raw) if _SIGN.search(raw) else ():
            seen = _DISGUISES[(match.lastindex or 0) - 1][1](match[0])
            if seen != match[0]:
                parts += [self._copied(raw, end, match.start()), seen]
                self._starts += [match.start()] * len(seen)
                self._ends += [match.end()] * len(seen)
                end = match.end()
        self.differs = bool(parts)
        self.text = "".join([*parts, self._copied(raw, end, len(raw))]) if parts else raw

    def _copied(self, raw: str, start: int, end: int) -> str:
        self._starts += range(start, end)
        self._ends += range(start + 1, end + 1)
        return raw[start:end]

    def raw_range(self, start: int, end: int) -> tuple[int, int]:
        """Return the range of the raw text that a range of the plain text stands for."""
        return (self._starts[start], self._ends[end - 1]) if self.differs else (start, end)
