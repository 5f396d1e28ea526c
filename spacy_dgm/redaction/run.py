"""`redact`: hide the entities in texts, or in the named fields of a file."""

import os
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from spacy.language import Language

from ..components.zones import in_zone
from ..corpus.batches import in_groups
from ..corpus.reading import SKIPPED
from ..corpus.record import MOST_TOKENS
from ..corpus.verbatim import KINDS, kind_by_name, open_verbatim
from ..corpus.verbatim.entries import Entry
from ..corpus.writing import output_stream
from ..evaluation.runner import check_labels, sets_entities
from ..files.input_file import InputFile
from ..files.notes import CorpusError, Notes, RecordError
from ..training.assembly import load_pipeline
from .evidence import LEAST_THRESHOLD, Evidence, gather
from .hiding import STYLES, choose, rewritten

PathLike = str | os.PathLike[str]
THRESHOLD = 0.1


def redact(
    model: Language | PathLike,
    source: PathLike | Iterable[str],
    output: PathLike | None = None,
    *,
    threshold: float = THRESHOLD,
    style: str = "label",
    labels: str | Iterable[str] | None = None,
    fields: str | Iterable[str] = (),
    format: str | None = None,
    encoding: str | None = None,
    skip_errors: bool = False,
) -> Any:
    """Hide each entity, and each word that lies in one with a probability over `threshold`.

    Without an `output`, `source` is a text or a list of texts, which is returned redacted. With an
    `output`, `source` is a file's path, and the number of hidden strings by label is returned.

    style: "label" writes [PERSON], "pseudonym" [PERSON_1], and "mask" a * for each character.
    labels: hide only the entities that have one of these.
    fields: the columns, keys or JMESPath expressions of a file's texts.
    """
    nlp = model if isinstance(model, Language) else load_pipeline(model)
    chosen = None if labels is None else {labels} if isinstance(labels, str) else set(labels)
    redactor = Redactor(nlp, threshold, style, chosen)
    if output is not None:
        if skip_errors:
            redactor.notes.on_fault = partial(redactor.notes.add, SKIPPED)
        file = InputFile(Path(source), redactor.notes, encoding)  # type: ignore[arg-type]
        redactor.rewrite(
            file, Path(output), [fields] if isinstance(fields, str) else fields, format
        )
        redactor.notes.warn()
        return dict(redactor.counts)
    if isinstance(source, os.PathLike) or fields:
        raise ValueError("To redact a file, also give `output`, the path to write.")
    entries = _entries([source] if isinstance(source, str) else source)
    results = [text for batch in redactor.batches(entries) for text in batch]
    return results[0] if isinstance(source, str) else results


def _entries(texts: Iterable[str]) -> Iterator[Entry]:
    for number, text in enumerate(texts, 1):
        if not isinstance(text, str):
            raise TypeError(f"Text {number} must be a str, but its type is {type(text).__name__}.")
        yield Entry(f"Text {number}", [text], [], "".join)


@dataclass
class Redactor:
    """Redacts entries, each of which is one document. `counts` has what it hid, by label."""

    nlp: Language
    threshold: float
    style: str
    labels: Collection[str] | None
    notes: Notes = field(default_factory=Notes)
    counts: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        if not LEAST_THRESHOLD <= self.threshold <= 1:
            raise ValueError(
                f"The threshold must be from {LEAST_THRESHOLD} to 1, but it is {self.threshold}."
            )
        if self.style not in STYLES:
            raise ValueError(f"The style must be {', '.join(STYLES)}, but it is {self.style!r}.")
        if not sets_entities(self.nlp):
            raise ValueError("No component of the pipeline sets entities, so none would be hidden.")
        if self.labels is not None and not self.labels:
            raise ValueError("`labels` is empty, so nothing would be hidden. Pass None for all.")
        check_labels(self.nlp, self.labels or ())

    def rewrite(
        self, file: InputFile, output: Path, fields: Iterable[str], format: str | None
    ) -> list[str]:
        """Write the file with its fields redacted, and return their names. Plain text has none."""
        source = open_verbatim(file, format, list(fields))
        if output.exists() and file.path.exists() and output.samefile(file.path):
            raise ValueError(f"{output} is also the input. Choose another place for the output.")
        if (kind := kind_by_name(output)) not in (None, "text") and type(source) is not KINDS[kind]:
            raise ValueError(f"The output has the format of the input, so do not name it {output}.")
        try:
            with output_stream(output) as stream:
                source.write(self.batches(source.entries()), stream)
        except RecordError as error:
            raise CorpusError(f"{error} To leave broken records out, add --skip-errors.") from None
        return source.fields

    def batches(self, entries: Iterable[Entry]) -> Iterator[list[Any]]:
        """Yield lists of redacted entries. An entry that fails is reported and left out."""
        for batch in in_groups(entries, _size):
            try:
                documents = self._evidence(batch)
            except Exception:  # each component raises its own kind
                documents = None
            if documents is None:
                yield [result for entry in batch for result in self._alone(entry)]
            else:
                yield list(map(self._redacted, batch, documents))

    def _alone(self, entry: Entry) -> Iterator[Any]:
        """Yield the redacted entry, or report that it fails, in words that do not quote it."""
        try:
            [document] = self._evidence([entry])
        except CorpusError:
            cause = f"a text has over {MOST_TOKENS:,} tokens, which is the limit."
        except Exception as error:
            cause = f"the pipeline fails on it, with the error {type(error).__name__}."
        else:
            yield self._redacted(entry, document)
            return
        # If the pipeline fails on any text, this raises an error that is safe to show.
        gather(self.nlp, ["A text."], self.threshold, self.labels)
        self.notes.fault(CorpusError(f"{entry.origin}: {cause}"))

    def _evidence(self, entries: Sequence[Entry]) -> list[list[Evidence]]:
        texts = [text for entry in entries for text in entry.texts]
        work = partial(gather, self.nlp, texts, self.threshold, self.labels)
        found = iter(in_zone(self.nlp, sum(map(len, texts)), work))
        return [list(islice(found, len(entry.texts))) for entry in entries]

    def _redacted(self, entry: Entry, document: list[Evidence]) -> Any:
        hidden, strings = choose(document, self.threshold)
        self.counts.update(part.label for parts in hidden for part in parts)
        if leaking := [name for name, value in entry.others if any(strings.places(value))]:
            kind = "Records with a hidden string also in a field that --fields does not name"
            self.notes.add(kind, f"{entry.origin}, field {leaking[0]!r:.40}")
        return entry.rebuilt(rewritten(entry.texts, hidden, self.style))


def _size(entry: Entry) -> int:
    return sum(map(len, entry.texts)) + sum(len(value) for _, value in entry.others)
