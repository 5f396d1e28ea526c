"""Tell a file's encoding from its bytes."""

import codecs
import re
from collections.abc import Iterable

import charset_normalizer

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SAMPLE_BYTES = 1 << 16


def marked_encoding(head: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or the zero bytes of UTF-16, show, or None."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:4096:2].count(0), head[1:4096:2].count(0)
    if max(even, odd) > max(8 * min(even, odd), len(head[:4096]) // 16):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def legacy_encoding(blocks: Iterable[bytes]) -> str | None:
    """Guess the encoding, or return None if the bytes are UTF-8, perhaps with a few bad ones."""
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    n_good = n_bad = 0
    sample = b""
    for block in blocks:
        if block.isascii():
            decoder.reset()
            continue
        text = decoder.decode(block)
        bad = len(text) - len(text.encode("utf-8", "ignore").decode())
        n_bad += bad
        n_good += len(text) - len(text.encode("ascii", "ignore")) - bad
        if len(sample) < _SAMPLE_BYTES:
            sample += b"\n".join(line for line in block.splitlines() if not line.isascii()) + b"\n"
        elif n_bad > n_good + _SAMPLE_BYTES:
            break
    n_bad += len(decoder.decode(b"", final=True))
    if n_bad <= n_good or not n_bad:
        return None
    end = sample.rfind(b"\n", 0, _SAMPLE_BYTES)
    return _guess(sample[: end if end > 0 else _SAMPLE_BYTES])


def _guess(sample: bytes) -> str:
    # Statistical detectors confuse the Latin code pages, and need more text than a small file has.
    # In Western text most letters beyond ASCII stand alone; in Chinese they come in pairs.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    if sum(runs) < 1.6 * len(runs):
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample) else "cp1252"
    if cyrillic := next(
        (name for name in ("cp1251", "koi8-r") if _is_cyrillic(sample, name)), None
    ):
        return cyrillic
    best = charset_normalizer.from_bytes(sample).best()
    chinese = sample.decode("gb18030", "replace")
    common = len(chinese.encode("gb2312", "ignore")) >= 0.97 * len(sample)
    if common and not (best and best.language == "Korean" and best.coherence > 0.2):
        return "gb18030"
    return best.encoding if best else "cp1252"


def _is_cyrillic(sample: bytes, encoding: str) -> bool:
    """Tell whether the sample looks like Cyrillic text in this encoding.

    In the right encoding, the words are in lower or title case, and ten common letters make up most
    of them.
    """
    words = re.findall("[А-яЁё]+", sample.decode(encoding, "replace"))
    letters = "".join(word for word in words if word[1:] == word[1:].lower()).lower()
    n_high = len(re.findall(rb"[\x80-\xff]", sample))
    has_vowels = sum(map(letters.count, "оеаи")) > 0.27 * n_high
    return (
        len(letters) > 0.8 * n_high
        and has_vowels
        and sum(map(letters.count, "нтсрлв")) > 0.24 * n_high
    )
