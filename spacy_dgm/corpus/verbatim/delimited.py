"""CSV and its kin. A changed cell is put in the old one's place, so all else keeps its quotes."""

import csv
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

from ...files.input_file import InputFile, suffix
from ..columns.layout import HEADER_WITHIN
from .entries import Entry, TableFile, spliced, usual_text_field


class DelimitedFile(TableFile):
    def __init__(self, file: InputFile, fields: Sequence[str]) -> None:
        super().__init__(file, fields)
        self._delimiter, self._n_header_lines, self.columns = self._find_header()
        self.fields = self.fields or usual_text_field(self.columns)
        self.named = sorted({k for name in self.fields for k in _places(name, self.columns)})

    def _find_header(self) -> tuple[str, int, list[str]]:
        """Return the delimiter, the number of lines up to the header's end, and the header."""
        headers = []
        for delimiter in "\t,;|" if suffix(self.file.path) == ".tsv" else ",\t;|":
            reader = csv.reader(self.file.sample, delimiter=delimiter, skipinitialspace=True)
            for cells in islice(reader, HEADER_WITHIN):
                wanted = self.fields or usual_text_field(cells)
                if wanted and all(_places(name, cells) for name in wanted):
                    headers.append((delimiter, reader.line_num, cells))
                    break
                if sum(map(bool, cells)) > 1 and cells[0] != "sep=":  # more than a title
                    break
        if not headers:
            wanted_names = ", ".join(map(repr, self.fields)) or "a usual name for text"
            advice = "Name its columns of text with --fields."
            raise self.file.error(None, f"found no header with {wanted_names}. {advice}")
        return min(headers, key=lambda header: (header[1], -len(header[2])))

    def entries(self) -> Iterator[Entry]:
        for number, raw, cells in self._raw_rows():
            if not cells:
                yield Entry.unchanging(self.file.at(number), raw)
                continue
            others = [
                pair for k, pair in enumerate(zip(self.columns, cells)) if k not in self.named
            ]
            texts = [cells[k] for k in self.named]
            yield Entry(self.file.at(number), texts, others, partial(self._rebuilt, raw, cells))

    def rows(self) -> Iterator[tuple[str, list[Any]]]:
        return ((self.file.at(number), cells) for number, _, cells in self._raw_rows() if cells)

    def _raw_rows(self) -> Iterator[tuple[int, str, list[str]]]:
        """Yield each row's first line number, its text and its cells. A header has no cells."""
        lines, read = self.raw_lines(), list[tuple[int, str]]()
        yield from ((number, line, []) for number, line in islice(lines, self._n_header_lines))

        def remembered() -> Iterator[str]:
            """Yield the lines. If one is unreadable, the later rows' bounds cannot be known."""
            for expected, (number, line) in enumerate(lines, self._n_header_lines + 1):
                if number != expected:
                    raise self.file.error(
                        expected, "a table cannot go on after an unreadable line."
                    )
                read.append((number, line))
                yield line

        source = remembered()
        reader = csv.reader(source, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        while True:
            read.clear()
            try:
                cells = next(reader, None)
            except csv.Error:
                cells = self._unquoted_cells(read[0][1]) if len(read) == 1 else None
                if cells is None:
                    _skip_open_cell(sum(line.count('"') for _, line in read), source)
                    self.fault(
                        read[0][0], "a quote is misplaced or not closed, or a cell is over 10 MB."
                    )
                    continue
            if cells is None:
                return
            number, raw = read[0][0], "".join(line for _, line in read)
            if self._has_swallowed_rows(cells):
                self.fault(number, "a quote at the start of a cell is closed only in a later row.")
            elif len(cells) == len(self.columns) or not any(cells):
                yield number, raw, cells if len(cells) == len(self.columns) else []
            else:
                # Part of a text may have slipped into another column, where it would stay in clear.
                count = f"the row has {len(cells)} cells, but the header {len(self.columns)}."
                self.fault(
                    number, f"{count} Quote a text that holds the separator or a line break."
                )

    def _has_swallowed_rows(self, cells: list[str]) -> bool:
        """Tell whether two plain quotes of a TSV file have put rows into a cell that is not named.

        The texts of those rows would stay in clear.
        """
        return self._delimiter == "\t" and any(
            cell.count("\t") >= len(self.columns) - 1 and ("\n" in cell or "\r" in cell)
            for k, cell in enumerate(cells)
            if k not in self.named
        )

    def _unquoted_cells(self, line: str) -> list[str] | None:
        """Split a line of TSV, in which quotes are often plain text, unless one is left open."""
        is_whole = self._delimiter == "\t" and line.count('"') % 2 == 0
        return line.rstrip("\r\n").split("\t") if is_whole else None

    def _rebuilt(self, raw: str, cells: list[str], texts: list[str]) -> str:
        new, replacements, start = dict(zip(self.named, texts)), [], 0
        has_quoting = cells != self._unquoted_cells(raw)
        for column, cell in enumerate(cells):
            while has_quoting and raw[start : start + 1] == " ":
                start += 1
            is_quoted = has_quoting and raw[start : start + 1] == '"'
            end = start + (len(_quoted(cell)) if is_quoted else len(cell))
            if (text := new.get(column, cell)) != cell:
                needs_quotes = is_quoted or self._delimiter in text
                replacements.append((start, end, _quoted(text) if needs_quotes else text))
            start = end + 1
        return spliced(raw, replacements)


def _places(name: str, header: list[str]) -> list[int]:
    """Return the columns that have this name. If none has, its case is ignored."""
    exact = [k for k, cell in enumerate(header) if name in (cell, cell.strip())]
    return exact or [k for k, cell in enumerate(header) if cell.strip().lower() == name.lower()]


def _skip_open_cell(n_quotes: int, lines: Iterator[str]) -> None:
    """Drop lines until the quotes are paired, so that the rest of a text is not taken for rows."""
    while n_quotes % 2 and (line := next(lines, None)) is not None:
        n_quotes += line.count('"')


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
