"""Work out from its first lines how a column file is laid out."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace

from ..iob import UNKNOWN, UNLABELLED, parse_tag

DOCUMENT_START = "-DOCSTART-"
# CoNLL-2000 and CoNLL-2003 write phrase chunks in the same scheme as entities.
_CHUNKS = {"NP", "VP", "PP", "ADJP", "ADVP", "SBAR", "PRT", "CONJP", "INTJ", "LST", "UCP"}
_CHUNKS |= {"NC", "VC", "PC"}
_METADATA = re.compile(r"#\s*(?:newdoc\b|newpar\b|[\w:.]+ =)")
QUOTED = re.compile(r'"(?:[^"]|"")+"')
_MOST_COLUMNS = 64


@dataclass(frozen=True)
class ColumnLayout:
    """How to split a line into cells, and which cells hold the word and its tags."""

    delimiter: str | None = None  # None: tabs in a line that has any, and otherwise spaces
    quoted: bool = False
    word: int = 0
    tag: int | None = None
    labels: tuple[int, ...] = ()
    bare_labels: bool = False  # PERSON, not I-PERSON
    blank_is_outside: bool = False  # the file has no O, and writes _ or - for it
    share_tagged: float = 0.0
    backwards: bool = False  # the tags come first, and the token last

    def split(self, line: str) -> list[str]:
        """The cells of a line, with the token before its tags. Empty last cells are dropped."""
        cells = self._cells(line)
        return cells[::-1] if self.backwards else cells

    def _cells(self, line: str) -> list[str]:
        if self.delimiter:
            try:
                cells = next(csv.reader([line], delimiter=self.delimiter), [])
            except csv.Error:
                cells = [line]
        elif "\t" in line.strip(" \t"):
            cells = line.split("\t")
            if self.quoted:
                cells = [c[1:-1].replace('""', '"') if QUOTED.fullmatch(c) else c for c in cells]
        else:
            return [cell for cell in line.strip("\t").split(" ") if cell] if line.strip() else []
        cells = [cell.strip(" ") for cell in cells]
        while cells and not cells[-1].strip():
            cells.pop()
        return cells


def is_metadata(line: str) -> bool:
    return line[:1] in '#"' and bool(_METADATA.match(line.lstrip('"')))


def find_layout(lines: list[str]) -> ColumnLayout:
    lines = [line for line in lines[:5000] if not is_metadata(line) and len(line) < 10_000]
    cells = [cell for line in lines if "\t" in line for cell in line.split("\t") if '"' in cell]
    quoted = bool(cells) and all(map(QUOTED.fullmatch, cells))
    quoted = quoted and any(re.search('[",;]', c[1:-1]) or parse_tag(c[1:-1]) for c in cells)
    splits = [ColumnLayout(quoted=quoted), ColumnLayout(","), ColumnLayout(";")]
    layouts = [_with_columns(layout, lines) for layout in splits]
    best = max(layouts, key=lambda layout: layout.share_tagged)
    return best if best.share_tagged > layouts[0].share_tagged + 0.2 else layouts[0]


def _with_columns(layout: ColumnLayout, lines: list[str]) -> ColumnLayout:
    rows = [row for row in map(layout.split, lines) if len(row) > 1]
    at_start, at_end = (sum(_is_tag(row[i]) for row in rows) for i in (0, -1))
    layout = replace(layout, backwards=at_start > 0.9 * len(rows) and at_end < 0.5 * len(rows))
    rows = [row for row in map(layout.split, lines) if row and row[0] != DOCUMENT_START]
    numbers = [int(row[0]) for row in rows if re.fullmatch("[0-9]{1,9}", row[0]) and len(row) > 2]
    rising = sum(b == a + 1 or b <= 1 for a, b in zip([0, *numbers], numbers))
    word = int(rising > 0.7 * len(rows) or not any(row[0] for row in rows))
    columns = [
        Counter(row[i] for row in rows if len(row) > i)
        for i in range(min(max(map(len, rows), default=0), _MOST_COLUMNS))
    ]
    after_word = range(word + 1, len(columns))
    tagged = [i for i in after_word if _holds_tags(columns[i], len(rows))]
    labels = [i for i in tagged if not _holds_chunks(columns[i])] or tagged[-1:]
    widths = Counter(map(len, rows))
    if not labels and max(widths.values(), default=0) > 0.7 * len(rows) > 1:
        # Stanford's files name the class alone.
        labels = [i for i in after_word if columns[i]["O"] > 0.2 * len(rows)][-1:]
    if not labels:
        return replace(layout, word=word)
    first = columns[labels[0]]
    bare = not tagged
    tags = [
        i
        for i in range(word + 1, labels[0])
        if i not in tagged and any(not re.fullmatch(r"[-_\d.]*", cell) for cell in columns[i])
    ]
    share = sum(any(map(_is_tag, row[word + 1 :])) for row in rows) / len(rows)
    blank = not (first["O"] or first["o"]) and any(first[cell] for cell in UNKNOWN)
    return replace(
        layout,
        word=word,
        tag=tags[-1] if tags else None,
        labels=tuple(labels),
        bare_labels=bare,
        blank_is_outside=blank,
        share_tagged=first.total() / len(rows) if bare or blank else share,
    )


def _is_tag(cell: str) -> bool:
    return cell not in ("I", "B") and parse_tag(cell) is not None


def _holds_tags(column: Counter[str], n_rows: int) -> bool:
    """A header and a few broken or ragged rows are allowed for."""
    tags = sum(n for cell, n in column.items() if parse_tag(cell))
    others = column.total() - tags - sum(column[cell] for cell in (*UNKNOWN, ""))
    named = any(cell not in "Oo" and parse_tag(cell) for cell in column)
    if not any(map(_is_tag, column)) or (not named and others > 1 + n_rows // 200):
        return False
    return tags > others or (tags == others == 1)


def _holds_chunks(column: Counter[str]) -> bool:
    labels = {tag[1] for cell in column if (tag := parse_tag(cell))} - {"", UNLABELLED}
    return bool(labels & {"NP", "NC"}) and labels <= _CHUNKS
