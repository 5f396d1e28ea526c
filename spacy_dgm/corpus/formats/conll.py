"""CoNLL columns: a token a line, its entity tags beside it, and a blank line after a sentence."""

import re
from collections.abc import Iterator
from itertools import zip_longest

from spacy.tokens import Doc

from ...files.input_file import InputFile
from ...files.notes import Notes
from ..format import Format
from ..iob import UNKNOWN, add_entities, parse_tag
from ..record import Boundary, Record, documents
from ..token_rows import TokenRows
from .conll_layout import DOCUMENT_START, ColumnLayout, find_layout, is_metadata

NEW_DOCUMENT = re.compile(r"#\s*newdoc\b(?:\s+id\s*=\s*(.*\S))?")
SENTENCE_ID = re.compile(r"#\s*sent_id\s*=\s*(.*\S)")
_MOST_TITLE_LINES = 5
_SUFFIXES = (".conll", ".iob", ".iob2", ".bio")
# Universal NER's early files also mark other names, which are not part of its tag set.
_NOT_UNIVERSAL = ("OTH", "O")


def sentences(file: InputFile) -> Iterator[Record | Boundary]:
    layout = find_layout(file.sample)
    universal = layout.word == 1 and any(map(SENTENCE_ID.match, file.sample))
    rows: list[tuple[str, str | None, list[str]]] = []
    start, name, titles_left = 0, None, _MOST_TITLE_LINES

    def finished() -> Iterator[Record]:
        nonlocal name
        if rows:
            words, tags, labels = map(list, zip(*rows))
            sentence = Record(file.at(start), name, words=words, columns={"tags": tags})
            sentence.spaces = [True] * len(words)
            for layer in zip_longest(*labels, fillvalue="O"):
                add_entities(sentence, layer, file.notes)
            sentence.annotated = bool(layout.labels)
            if universal:
                kept = [e for e in sentence.entities if e.label not in _NOT_UNIVERSAL]
                file.notes.add(
                    "Spans marked OTH or O in Universal NER, which are not in its tag set, "
                    "left out",
                    count=len(sentence.entities) - len(kept),
                )
                sentence.entities = kept
            rows.clear()
            name = None
            yield sentence

    for number, line in file.lines():
        cells = layout.split(line)
        if not cells:
            yield from finished()
        elif DOCUMENT_START in cells[: layout.word + 1]:
            yield from finished()
            yield Boundary()
        elif is_metadata(line):
            comment = cells[0] if layout.delimiter or line[0] == '"' else line
            if match := NEW_DOCUMENT.match(comment):
                yield from finished()
                yield Boundary(match[1])
            elif match := SENTENCE_ID.match(comment):
                name = match[1]
        elif (row := _row(cells, layout)) is not None:
            start, titles_left = start if rows else number, 0
            rows.append(row)
        elif line.startswith("#") and not rows:
            continue
        elif titles_left:
            titles_left -= 1
            file.notes.add("Title or header rows, skipped", file.at(number))
        else:
            cause = (
                f"expected a token and, in column {(*layout.labels, 1)[0] + 1}, an entity tag "
                f"such as O or B-PER, but found {line[:80]!r}."
            )
            file.notes.fault(file.error(number, cause))
    yield from finished()


def _row(cells: list[str], layout: ColumnLayout) -> tuple[str, str | None, list[str]] | None:
    """The word, its part of speech and its entity tags, or None if the row has none."""
    if len(cells) <= layout.word or not cells[layout.word]:
        return None
    word = cells[layout.word]
    if not layout.labels:
        return word, None, []
    first = layout.labels[0]
    cell = cells[first] if len(cells) > first else ""
    if layout.bare_labels and cell and cell not in UNKNOWN and not parse_tag(cell):
        if cell.lower() in ("label", "tag", "ner", "entity", "class"):
            return None
        cell = f"I-{cell}"
    elif cell in UNKNOWN:
        cell = "O" if layout.blank_is_outside else cell
    elif not parse_tag(cell):
        # A ragged row: a column is missing or doubled, so the tag is found by its form.
        ragged = [cell for cell in cells[layout.word + 1 :] if parse_tag(cell)]
        return (word, None, ragged[-1:]) if ragged else None
    stacked = cell.split("|")
    tags = stacked if len(stacked) > 1 and all(map(parse_tag, stacked)) else [cell]
    for column in range(first + 1, len(cells)):
        if column in layout.labels or (column > layout.labels[-1] and parse_tag(cells[column])):
            tags.append(cells[column] if parse_tag(cells[column]) else "O")
        elif column > layout.labels[-1]:
            break
    tag = None if layout.tag is None or cells[layout.tag] in ("_", "") else cells[layout.tag]
    return word, tag, tags


def render(doc: Doc, number: int, notes: Notes) -> str:
    """Token, part of speech, and a column of IOB2 tags for each depth of nesting."""
    rows = TokenRows(doc, notes, FORMAT)
    lines = [f"{DOCUMENT_START}\t_\tO\n\n"]
    for sentence in rows.sentences:
        for i in sentence:
            token = rows.tokens[i]
            word = rows.cell(token.text)
            if word == DOCUMENT_START or is_metadata(word):
                rows.note_lost("a token that is its own syntax, written with _ before it", True)
                word = f"_{word}"
            tags = [rows.cell(layer[i]) for layer in rows.layers]
            lines.append("\t".join([word, rows.cell(token.tag_ or token.pos_), *tags]) + "\n")
        lines.append("\n")
    return "".join(lines) if rows.tokens else ""


FORMAT = Format(
    "conll",
    rank=60,
    recognise=lambda preview: find_layout(preview.file.sample).share_tagged >= 0.6,
    suffixes=_SUFFIXES,
    read=lambda file: documents(sentences(file), file.notes),
    joins_trees=True,
    output_suffixes=(*_SUFFIXES, ".tsv"),
    render=render,
    holds=frozenset({"text"}),
    title="CoNLL columns",
)
