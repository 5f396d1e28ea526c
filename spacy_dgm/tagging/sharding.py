"""Tag on a Dask cluster, in shards that outlast an interrupted run.

The client reads the input and writes the shards, so the workers need only the model. A shard's name
has a digest of its input and of the model: one that is there is finished and current.
"""

import hashlib
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

import spacy
from spacy.language import Language

from ..corpus.record import Record
from ..extras import require
from ..files.atomic import replacing_file
from ..files.notes import Notes
from .stream import Job, Work

CONNECTION_SECONDS = 30
_FAULTS = ".faults"
_SHARD = re.compile(r"\d{7,}-[0-9a-f]{16}\.\w+")
# spaCy's memory zones are for one thread, and a model must be loaded only once.
_ONE_AT_A_TIME = Lock()


class Tagged(NamedTuple):
    data: bytes
    notes: Notes
    faults: list[str]


class Shards:
    """A folder of shards. `report` gets a message for each record that could not be tagged."""

    def __init__(
        self, folder: Path, job: Job, nlp: Language, report: Callable[[str], None]
    ) -> None:
        self.folder, self.report = folder, report
        self.paths: list[Path] = []
        self.n_skipped = 0
        self.notes = Notes()
        local = Path(job.model)
        self._job = replace(job, model=str(local.resolve())) if local.exists() else job
        self._version = _version_of(nlp)

    def fill(self, address: str, works: Iterable[Work]) -> None:
        distributed = require("distributed", extra="dask", purpose="--scheduler")
        running: dict[Any, Path] = {}

        def finish(most: int) -> None:
            while len(running) > most:
                for future in distributed.wait(list(running), return_when="FIRST_COMPLETED").done:
                    try:
                        self._write(running.pop(future), future.result())
                    except (distributed.KilledWorker, distributed.CancelledError) as error:
                        raise OSError(
                            f"The cluster lost a shard: {error}. Run this again to go on."
                        ) from error

        with distributed.Client(address, timeout=CONNECTION_SECONDS) as client:
            for work in works:
                path = self._path_for(work)
                self.paths.append(path)
                if path.exists():
                    self.n_skipped += 1
                    self._repeat_faults(path)
                    continue
                # Dask would search a bare tuple, record by record, for tasks.
                task = _Task(self._job, self._version, work)
                running[client.submit(task.run, pure=False)] = path
                finish(2 * len(client.nthreads()) + 2)
            finish(0)
        self._remove_outdated()

    def _path_for(self, work: Work) -> Path:
        digest = hashlib.blake2b(self._version, digest_size=8)
        digest.update(repr((self._job.writer, work.first_number)).encode())
        for item in work.items:
            digest.update(item if isinstance(item, bytes) else _content_of(item))
        ending = self._job.writer.definition.output_suffixes[0]
        return self.folder / f"{len(self.paths):07d}-{digest.hexdigest()}{ending}"

    def _write(self, path: Path, tagged: Tagged) -> None:
        self.notes.update(tagged.notes)
        if tagged.faults:
            with replacing_file(path.with_suffix(_FAULTS)) as file:
                file.write("\n".join(tagged.faults).encode(errors="backslashreplace"))
            self._repeat_faults(path)
        with replacing_file(path) as file:
            file.write(tagged.data)

    def _repeat_faults(self, path: Path) -> None:
        if path.with_suffix(_FAULTS).exists():
            for message in path.with_suffix(_FAULTS).read_text(encoding="utf-8").split("\n"):
                self.report(message)

    def _remove_outdated(self) -> None:
        current = {path.stem for path in self.paths}
        for path in self.folder.glob("*"):
            if _SHARD.fullmatch(path.name) and path.stem not in current:
                path.unlink()


class _Task:
    def __init__(self, job: Job, version: bytes, work: Work) -> None:
        self.job, self.version, self.work = job, version, work

    def run(self) -> Tagged:
        with _ONE_AT_A_TIME:
            nlp = _load(self.job.model, self.version)
            try:
                return Tagged(*self.job.run(nlp, self.work), [])
            except ValueError:
                return self._without_faulty(nlp)

    def _without_faulty(self, nlp: Language) -> Tagged:
        sound, faults = [], []
        for number, item in enumerate(self.work.items, self.work.first_number):
            try:
                self.job.run(nlp, Work(number, [item]))
                sound.append(item)
            except ValueError as error:
                origin = item.origin if isinstance(item, Record) else f"document {number + 1}"
                cause = " ".join(str(error).split())
                faults.append(cause if cause.startswith(origin) else f"{origin}: {cause}")
        if not sound and len(faults) > 1:
            raise ValueError(f"No record of a shard could be tagged. The first is {faults[0]}")
        return Tagged(*self.job.run(nlp, self.work._replace(items=sound)), faults)


@lru_cache(1)
def _load(model: str, version: bytes) -> Language:
    nlp = spacy.load(model)
    if _version_of(nlp) != version:
        raise ValueError(f"A worker's copy of {model} differs from this machine's.")
    return nlp


def _version_of(nlp: Language) -> bytes:
    digest = hashlib.blake2b(digest_size=16)
    for file in sorted(nlp.path.rglob("*")) if nlp.path else ():
        if file.is_file() and "__pycache__" not in file.parts:
            digest.update(file.read_bytes())
    return digest.digest()


def _content_of(record: Record) -> bytes:
    """Without the file's name, which may be spelt another way in the next run."""
    return repr(replace(record, origin="")).encode()
