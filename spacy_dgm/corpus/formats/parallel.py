"""Two files with a sentence on each line: its words in one, and their tags in the other."""

import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

from ...files.input_file import InputFile
from ...files.notes import CorpusError, Notes
from ..format import Format
from ..iob import add_entities, as_tags, parse_tag
from ..record import Record, documents
from ..spacing import are_characters, spaces_for

# A part of the name of the words' file, and what the tags' file may have in its place.
_OF_WORDS = re.compile(
    r"(?i)(?<![a-z])(in|input|src|source|words?|tokens?|texts?|txt|sentences?|sents?)(?![a-z])"
)
_OF_TAGS = (
    "out",
    "output",
    "tgt",
    "trg",
    "target",
    "tags",
    "tag",
    "labels",
    "label",
    "ner",
    "slots",
)


def tags_beside(path: Path) -> Path | None:
    """Return the file in the same folder that has a tag for each word of this one, or None."""
    for part in _OF_WORDS.finditer(path.name):
        for word in _OF_TAGS:
            other = path.with_name(path.name[: part.start()] + word + path.name[part.end() :])
            if other.is_file() and path.is_file() and _run_parallel(path, other):
                return other
    return None


def _run_parallel(of_words: Path, of_tags: Path) -> bool:
    try:
        samples = [InputFile(path, Notes()).sample[:20] for path in (of_words, of_tags)]
    except CorpusError:
        return False
    pairs = [(words.split(), tags.split()) for words, tags in zip(*samples) if tags.strip()]
    tags = as_tags([tag for _, own in pairs for tag in own])
    n_tags = sum(bool(parse_tag(tag)) for _, own in pairs for tag in own)
    n_even = sum(len(words) == len(own) for words, own in pairs)
    return max(n_tags, tags.count("O")) > 0.5 * len(tags) and n_even >= 0.5 * len(pairs)


def read(file: InputFile, of_tags: InputFile | None = None) -> Iterator[Record]:
    if of_tags is None:
        raise file.error(None, "no file of tags is beside it, as X.out would be for X.in.")
    return documents(_sentences(file, of_tags), file.notes)


def _sentences(file: InputFile, of_tags: InputFile) -> Iterator[Record]:
    for (number, line), (other, tag_line) in zip_longest(
        file.lines(), of_tags.lines(), fillvalue=(0, "")
    ):
        words, tags = line.split(), as_tags(tag_line.split())
        if len(words) != len(tags):
            cause = f"there are {len(words)} words, but {len(tags)} tags in {of_tags.name}."
            file.notes.fault(file.error(number or other, cause))
        elif words:
            sentence = Record(file.at(number), words=words)
            sentence.spaces = spaces_for(words, not are_characters(words))
            add_entities(sentence, tags, file.notes)
            yield sentence


FORMAT = Format(
    "parallel",
    rank=18,
    recognise=lambda preview: tags_beside(preview.file.path),
    read=read,
    find_companion=tags_beside,
)
