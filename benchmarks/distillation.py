"""Students beside their teachers. A student's text is its corpus's training split."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import spacy
from spacy.language import Language
from spacy.tokens import Doc

import spacy_dgm
from spacy_dgm.pretrained.cache import caching

from . import corpora
from .measure import f1, header, inputs, print_tables, row, speeds, timed
from .pretrained import scores, show, splits, train, trained

RUNS = [("ewt", 300), ("ewt", 1000), ("ned", 1000)]


def students(corpus: str, size: int) -> Iterator[Language]:
    data = splits(corpus)
    for seed, teacher in enumerate(trained(corpus, size, "--encoder")):
        with caching():
            gold = corpora.sample(data.train, size, seed)
            student = spacy_dgm.distill(teacher, data.train, gold=gold, seed=seed)
        yield student


def accuracy() -> None:
    header("student", "F1", "from raw text", "calibration error")
    for corpus, size in RUNS:
        show(corpus, size, (scores(nlp, corpus) for nlp in students(corpus, size)))


def _teacher() -> Language:
    with tempfile.TemporaryDirectory() as folder:
        nlp = train("ewt", 1000, 0, Path(folder), "--encoder", corpora.ENCODERS["ewt"])
        nlp._path = None
        return nlp


@caching()
def more_text() -> None:
    """The teacher's pass is linear, and is left out of the times."""
    teacher, text = _teacher(), splits("ewt").train
    texts = {"a tenth of ewt": text[::10], "ewt": text, "ewt and gum": text + splits("gum").train}
    header("a student of 1,000 sentences reads", "words", "F1", "training, s")
    for name, docs in texts.items():
        with tempfile.TemporaryDirectory() as shards:
            settings = {"gold": corpora.sample(text, 1000, 0), "shards": shards}
            spacy_dgm.distill(teacher, docs, epochs=1, **settings)
            student, seconds = timed(lambda d=docs, s=settings: spacy_dgm.distill(teacher, d, **s))
        row(name, f"{sum(map(len, docs)):,}", f"{scores(student, 'ewt')[0]:.1f}", f"{seconds:.0f}")


def first_pass(nlp: Language, docs: list[Doc]) -> float:
    return speeds(lambda batch: list(nlp.pipe(batch)), lambda: inputs(docs, nlp.vocab, "words"), 1)[
        0
    ]


def speed() -> None:
    teacher, data = _teacher(), splits("ewt")
    with tempfile.TemporaryDirectory() as folder:
        with caching():
            spacy_dgm.distill(teacher, data.train).to_disk(folder)
        size = sum(path.stat().st_size for path in Path(folder).rglob("*")) / 1e6
        student, seconds = timed(lambda: spacy.load(folder))
        sparse = train("ewt", 0, 0, Path(folder))
    rate = first_pass(student, data.test)
    peers = first_pass(sparse, data.test), first_pass(teacher, data.test[::4])
    header("words/s, first pass", "× sparse", "× teacher", "MB", "load, s")
    row(f"{rate:,.0f}", *(f"{rate / peer:.2f}" for peer in peers), f"{size:.0f}", f"{seconds:.2f}")


def spacy_md() -> None:
    """It needs en_core_web_md."""
    teacher, data = spacy.load("en_core_web_md"), splits("ewt")
    student, texts = (
        spacy_dgm.distill(teacher, [d.text for d in data.train]),
        [d.text for d in data.test],
    )
    header("from raw text", "agreement, F1", "× the whole teacher", "× its `ner` alone")
    (golds, whole), (docs, ours) = (
        timed(lambda n=n: list(n.pipe(texts))) for n in (teacher, student)
    )
    with teacher.select_pipes(enable="ner"):
        _, alone = timed(lambda: list(teacher.pipe(texts)))
    row("student", f"{f1(golds, docs):.1f}", f"{whole / ours:.0f}", f"{alone / ours:.0f}")


if __name__ == "__main__":
    print_tables(__doc__, accuracy, more_text, speed, spacy_md)
