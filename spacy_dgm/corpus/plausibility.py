"""After a file's format has been guessed, check that the result makes sense and accounts for it."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import Any

from ..files.input_file import InputFile
from ..files.notes import CorpusError
from .iob import parse_tag
from .objects import layouts
from .objects.marks import is_span
from .record import Record

# A file's first records are judged, until they have about so many words.
JUDGED_WORDS = 2000
# Fewer sentences than this say nothing by their lengths.
FEWEST_SENTENCES = 4
_TAG = re.compile(r"O|[BIELSU]-[^\W\d]\S*")
# Signs of labels in what was read as plain text: tags, JSON's keys, and inline marks.
_LABELS = re.compile(
    r"""(?<![^\s,;|='"/_])[BI]-[A-Z]{2}|["'](?:labels?|entities|spans|ents)["']\s*:"""
    r"|<([A-Z]{3,})>[^<>]+</\1>|\[[^\[\]]+\]\([A-Z_]{3,}\)|\[[A-Z_]{3,}[ :][^\[\]]+\]"
    r"|<\w+ [^<>]*\b(?:start|begin|offset|charOffset)=|\b\d+[,;\t] ?\d+[,;\t] ?[A-Za-z_]{2,}\s*$"
)
_OFFSET_KEY = re.compile(r"(?i)(?:^|[\W_])(?:start|begin|offset|from)|(?-i:Start|Begin|Offset)")
_NUMBER = re.compile(r" ?[0-9]{1,7}")
_NOT_ENTITIES = ("chunk", "pos_", "sent", "token", "suggestion", "predict", "relation")


def checked(records: Iterable[Record], file: InputFile, format: str) -> Iterator[Record]:
    """Yield the records, or raise an error that shows what was seen if they look misread."""
    waiting, first, size = iter(records), [], 0
    while size < JUDGED_WORDS and (record := next(waiting, None)):
        first.append(record)
        size += len(record.words) + len(record.text or "") // 6 + 1
    if fault := _nonsense(first, format):
        raise _refusal(file, format, fault)
    has_entities, unread = False, None
    for record in chain(first, waiting):
        has_entities = has_entities or bool(record.entities or record.marks)
        if record.fields and not (record.entities or record.marks):
            unread = unread or _unread(record.fields)
            if not record.annotated and (fault := _unread(record.fields)):
                raise _refusal(file, format, fault, record.origin)
        yield record
    if not has_entities and (fault := unread or _labels_in_text(first, file)):
        raise _refusal(file, format, fault)


def _refusal(file: InputFile, format: str, fault: str, origin: str | None = None) -> CorpusError:
    seen = " / ".join(line[:120] for line in [x for x in file.sample[:50] if x.strip()][:3])
    return CorpusError(
        f"{origin or file.name}: read as {format}, {fault}. The file starts {seen!r}. Say where "
        "its text and entities are with --fields text=NAME,entities=NAME, or name its format with "
        f"--format. If this reading is right, give --format {format}."
    )


def _nonsense(records: list[Record], format: str) -> str | None:
    words = [word for own in records for word in own.words or (own.text or "").split()]
    tags = [word for word in words[: 10 * JUDGED_WORDS] if _TAG.fullmatch(word)]
    if len(tags) > 0.6 * min(len(words), 10 * JUDGED_WORDS) and set(tags) != {"O"}:
        return "its words are mostly tags. If its words are in another file, name that one"
    if format != "conll":
        return None
    if sum(len(word.split()) > 2 for word in words) > 0.5 * len(words):
        return "its tokens are mostly whole phrases"
    lengths = [
        b - a for own in records for a, b in pairwise([*own.sentence_starts, len(own.words)])
    ]
    if len(lengths) >= FEWEST_SENTENCES and lengths.count(1) > 0.9 * len(lengths):
        return "nearly all its sentences have one token. For a list of names, use train --terms"
    return None


def _unread(fields: dict[str, Any], path: str = "", depth: int = 0) -> str | None:
    """Describe any tags or offsets among the keys that a record's reader has left."""
    for key, value in fields.items():
        name = f"{path}{key}"
        if depth > 5 or any(part in str(key).lower() for part in _NOT_ENTITIES):
            continue
        items = value.split() if isinstance(value, str) else value
        if isinstance(items, list) and items and _are_tags(items):
            return f"the tags under {name} were left unread"
        if isinstance(value, list) and value and _has_offsets(value[0]):
            return f"the offsets under {name} were left unread"
        inner = value[0] if isinstance(value, list) and value else value
        if isinstance(inner, dict) and (fault := _unread(inner, f"{name}.", depth + 1)):
            return fault
    cells = {
        k: int(v) if isinstance(v, str) and _NUMBER.fullmatch(v) else v
        for k, v in fields.items()
        if k != "id"
    }
    if not depth and _has_offsets(cells):
        return "its columns of offsets were left unread"
    if not depth and (left := [key for key in layouts.ENTITY_LISTS if fields.get(key)]):
        return f"what is under {left[0]} was left unread"
    return None


def _are_tags(items: list[Any]) -> bool:
    parsed = [parse_tag(item) for item in items[:200] if isinstance(item, str)]
    return any(tag and tag[0] == "B" for tag in parsed) and sum(map(bool, parsed)) > 0.6 * len(
        parsed
    )


def _has_offsets(item: Any) -> bool:
    if not isinstance(item, dict):
        return is_span(item) and any(isinstance(part, str) for part in item)
    numbers = [key for key, value in item.items() if type(value) is int]
    has_label = any(isinstance(value, str) for value in item.values())
    return has_label and len(numbers) > 1 and any(_OFFSET_KEY.search(str(key)) for key in numbers)


def _labels_in_text(records: list[Record], file: InputFile) -> str | None:
    lines = [own.text for own in records if own.text and not own.annotated and not own.fields]
    n_labelled = sum(bool(_LABELS.search(line[:10_000])) for line in lines)
    if n_labelled > 0.15 * len(lines):
        return "it has no entities, though it plainly holds labels"
    if n_labelled:
        file.notes.add("Files that seem to hold labels, but are read as plain text", file.name)
    return None
