"""Parquet. The schema is kept, and the columns that are not named are copied as Arrow arrays."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import groupby
from typing import IO, Any, NamedTuple
from weakref import finalize

from ...extras import require
from ...files.input_file import InputFile
from .entries import Entry, TableFile, strings_in, usual_text_field

_ROWS_READ_AT_ONCE = 1000


class _Row(NamedTuple):
    """A row of an Arrow record batch, and the new values of its named columns."""

    batch: Any
    place: int
    values: list[Any]


class ParquetFile(TableFile):
    """All the strings inside a named column are texts, also those in its lists and structs."""

    def __init__(self, file: InputFile, fields: Sequence[str]) -> None:
        super().__init__(file, fields)
        needs = {"extra": "parquet", "purpose": "A Parquet file"}
        self._arrow, self._parquet = (
            require("pyarrow", **needs),
            require("pyarrow.parquet", **needs),
        )
        opened = ExitStack()
        finalize(self, opened.close)
        with self._reading():
            self._source = self._parquet.ParquetFile(opened.enter_context(file.seekable()))
        self._schema = self._source.schema_arrow
        self.columns = self._schema.names
        self._with_strings = [
            k for k, kind in enumerate(self._schema.types) if "string" in str(kind)
        ]
        names = self.fields = self.fields or usual_text_field(self.columns)
        self.named = [k for k in self._with_strings if self.columns[k] in names]
        if not names or set(names) - {self.columns[k] for k in self.named}:
            texts = ", ".join(self.columns[k] for k in self._with_strings) or "none"
            cause = f"name columns of strings with --fields. Its columns of that type are: {texts}."
            raise file.error(None, cause)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (self._arrow.ArrowException, OSError, UnicodeError):
            raise self.file.error(None, "this is not a whole Parquet file.") from None
        except OverflowError:
            raise self.file.error(None, "one of its dates lies beyond the year 9999.") from None

    def _cells(self, columns: Sequence[int]) -> Iterator[tuple[str, Any, int, dict[int, Any]]]:
        """Yield each row's origin, its record batch, its place there, and these of its cells."""
        number = 0
        with self._reading():
            for batch in self._source.iter_batches(_ROWS_READ_AT_ONCE):
                for place, row in enumerate(zip(*(batch[k].to_pylist() for k in columns))):
                    number += 1
                    yield f"{self.file.name}, row {number}", batch, place, dict(zip(columns, row))

    def rows(self) -> Iterator[tuple[str, list[Any]]]:
        for origin, _, _, cells in self._cells(range(len(self.columns))):
            yield origin, list(cells.values())

    def entries(self) -> Iterator[Entry]:
        for origin, batch, place, cells in self._cells(self._with_strings):
            row = _Row(batch, place, [cells.pop(k) for k in self.named])
            others = [(self.columns[k], text) for k in cells for text in strings_in(cells[k])]
            self.note_other_values(origin, row.values)
            yield Entry(origin, list(strings_in(row.values)), others, partial(_rebuilt, row))

    def write(self, batches: Iterable[list[Any]], output: IO[bytes]) -> None:
        compression = self._compression()
        with self._parquet.ParquetWriter(output, self._schema, compression=compression) as writer:
            for batch in filter(None, batches):
                # Each part has consecutive rows of one record batch.
                runs = groupby(
                    enumerate(batch), lambda pair: (id(pair[1].batch), pair[1].place - pair[0])
                )
                parts = [[row for _, row in run] for _, run in runs]
                writer.write_table(self._arrow.Table.from_batches(map(self._record_batch, parts)))

    def _compression(self) -> str:
        """Return the codec of the input's first column, or none if Arrow cannot write that."""
        metadata = self._source.metadata
        codec = metadata.row_group(0).column(0).compression if metadata.num_row_groups else ""
        return codec if codec in ("SNAPPY", "GZIP", "BROTLI", "LZ4", "ZSTD") else "NONE"

    def _record_batch(self, rows: list[_Row]) -> Any:
        arrays = rows[0].batch.slice(rows[0].place, len(rows)).columns
        for column, values in zip(self.named, zip(*(row.values for row in rows))):
            arrays[column] = self._arrow.array(values, self._schema.types[column])
        return self._arrow.RecordBatch.from_arrays(arrays, schema=self._schema)


def _rebuilt(row: _Row, texts: list[str]) -> _Row:
    return row._replace(values=_with_strings(row.values, iter(texts)))


def _with_strings(value: Any, texts: Iterator[str]) -> Any:
    """Return the value with new strings, which come in the order of `strings_in`."""
    if isinstance(value, dict):
        return {key: _with_strings(item, texts) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(_with_strings(item, texts) for item in value)
    return next(texts) if isinstance(value, str) else value
