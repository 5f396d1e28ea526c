"""What Label Studio has reported, in SQLite. A change is on disk when it returns."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ..corpus.objects.label_studio import marks_by_field, text_key
from ..corpus.objects.marks import checked_text
from ..corpus.offsets import MarkedSpan
from ..corpus.record import Record
from .labelling_config import controls_of

FILE = "annotations.sqlite"
# A deleted annotation keeps its row, with no texts, so that an old export cannot bring it back.
_SCHEMA = """
CREATE TABLE IF NOT EXISTS annotations (
    id INTEGER PRIMARY KEY, task INTEGER, ground_truth INTEGER, revision INTEGER, texts TEXT
);
CREATE INDEX IF NOT EXISTS by_revision ON annotations (revision);
"""
_NEXT = "(SELECT COALESCE(MAX(revision), 0) + 1 FROM annotations)"


class Store:
    """`texts` is JSON: a list of each labelled text with its spans."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / FILE
        with self._transaction() as database:
            database.executescript(_SCHEMA)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self._path, timeout=30)) as database:
                database.execute("PRAGMA synchronous = EXTRA")
                with database:
                    yield database
        except sqlite3.Error as error:
            raise OSError(f"Cannot use {self._path}: {error}.") from error

    @property
    def revision(self) -> int:
        """It rises with every change."""
        with self._transaction() as database:
            return database.execute(f"SELECT {_NEXT} - 1").fetchone()[0]

    def put(self, pairs: Iterable[tuple[dict, dict]], config: str, replace: bool = True) -> None:
        """Each pair is a task and one of its annotations."""
        rows = [
            (int(a["id"]), int(task["id"]), bool(a.get("ground_truth")), _texts(task, a, config))
            for task, a in pairs
        ]
        with self._transaction() as database:
            verb = "REPLACE" if replace else "INSERT OR IGNORE"
            database.executemany(f"{verb} INTO annotations VALUES (?, ?, ?, {_NEXT}, ?)", rows)

    def delete(self, annotations: Iterable[int] = (), tasks: Iterable[int] = ()) -> None:
        with self._transaction() as database:
            clear = f"REPLACE INTO annotations VALUES (?, NULL, 0, {_NEXT}, NULL)"
            database.executemany(clear, [(int(number),) for number in annotations])
            clear = f"UPDATE annotations SET texts = NULL, revision = {_NEXT} WHERE task = ?"
            database.executemany(clear, [(int(number),) for number in tasks])

    def records(self) -> list[Record]:
        """Of a task's annotations, the ground truth or else the latest."""
        with self._transaction() as database:
            query = "SELECT task, texts FROM annotations WHERE texts NOT NULL"
            latest = dict(database.execute(f"{query} ORDER BY ground_truth, revision"))
        return [
            Record(f"task {task}", text=text, marks=[MarkedSpan(*mark) for mark in marks])
            for task in sorted(latest)
            for text, marks in json.loads(latest[task])
        ]


def _texts(task: dict, annotation: dict, config: str) -> str | None:
    """With no config, as for an export, the text's field is found from the regions."""
    if annotation.get("was_cancelled"):
        return None
    data, marks = task["data"], marks_by_field(annotation.get("result") or [])
    texts: dict[Any, Any] = (
        {c.to_name: c.text_of(data) for c in controls_of(config)} if config else {}
    )
    if not any(texts.values()) or not set(marks) <= set(texts):
        texts = {
            name: data[text_key(data, name, marks.get(name, []), None)] for name in marks or [None]
        }
    return json.dumps(
        [[checked_text(text), marks.get(name, [])] for name, text in texts.items() if text]
    )
