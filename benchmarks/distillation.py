"""Compare students with their teachers. A student's text is its corpus's training split."""

import tempfile
from functools import cache, partial
from pathlib import Path
from statistics import median

import spacy
from spacy.language import Language

import spacy_dgm
from spacy_dgm.pretrained.cache import caching

from . import corpora, peers
from .measure import f1, header, inputs, print_tables, row, timed
from .pretrained import scores, show, splits, train

RUNS = [("ewt", 1000), ("ewt", 300), ("ned", 1000)]


def model(corpus: str, size: int, seed: int, option: str | None) -> Language:
    with tempfile.TemporaryDirectory() as folder:
        options = [option, corpora.ENCODERS[corpus]] if option else []
        nlp = train(corpus, size, seed, Path(folder), *options)
    nlp._path = None
    return nlp


@cache
@caching()
def teacher_and_student(corpus: str, size: int, seed: int) -> tuple[Language, Language]:
    teacher, text = model(corpus, size, seed, "--encoder"), splits(corpus).train
    gold = corpora.sample(text, size, seed)
    return teacher, spacy_dgm.distill(teacher, text, gold=gold, seed=seed)


def accuracy() -> None:
    header("student", "F1", "from raw text", "calibration error")
    for corpus, size in RUNS:
        students = (teacher_and_student(corpus, size, seed)[1] for seed in range(3))
        show(corpus, size, (scores(nlp, corpus) for nlp in students))


@caching()
def more_text() -> None:
    """Print how a student's F1 and training time grow with its unlabelled text.

    The teacher's pass takes time linear in the text, and is left out of the times.
    """
    teacher, text = model("ewt", 1000, 0, "--encoder"), splits("ewt").train
    texts = {"a tenth of ewt": text[::10], "ewt": text, "ewt and gum": text + splits("gum").train}
    header("a student of 1,000 sentences reads", "words", "F1", "training, s")
    for name, docs in texts.items():
        with tempfile.TemporaryDirectory() as shards:
            settings = {"gold": corpora.sample(text, 1000, 0), "shards": shards}
            spacy_dgm.distill(teacher, docs, epochs=1, **settings)
            student, seconds = timed(partial(spacy_dgm.distill, teacher, docs, **settings))
        row(name, f"{sum(map(len, docs)):,}", f"{scores(student, 'ewt')[0]:.1f}", f"{seconds:.0f}")


def speed() -> None:
    """Print each kind of model's speed, size and loading time, on a first pass after loading."""
    data, (teacher, student) = splits("ewt"), teacher_and_student("ewt", 1000, 0)
    models = {"sparse": model("ewt", 1000, 0, None), "student": student, "encoder": teacher}
    models["embeddings"] = model("ewt", 1000, 0, "--embeddings")
    gold, vocab = corpora.sample(data.train, 1000, 0), data.train[0].vocab
    header("1,000 sentences of ewt", "words/s", "× CRFsuite", "MB", "load, s")
    with tempfile.TemporaryDirectory() as folder:
        peer = peers.CRFsuite(Path(folder, "crfsuite"))
        peer.train(inputs(gold, vocab, "words"), gold)
        peer.load()
        for name, trained in models.items():
            trained.to_disk(path := Path(folder, name))
            golds, rounds = data.test[:: 8 if trained is teacher else 1], []
            for _ in range(5):
                nlp, loading = timed(partial(spacy.load, path))
                _, ours = timed(partial(list, nlp.pipe(inputs(golds, nlp.vocab, "words"))))
                _, theirs = timed(partial(peer.tag, inputs(golds, vocab, "words")))
                rounds.append((sum(map(len, golds)) / ours, theirs / ours, loading))
            rate, ratio, loading = map(median, zip(*rounds))
            size = sum(file.stat().st_size for file in path.rglob("*")) / 1e6
            row(name, f"{rate:,.0f}", f"{ratio:.3g}", f"{size:.0f}", f"{loading:.2f}")


def spacy_md() -> None:
    """Print the agreement and speed of a student of en_core_web_md, which must be installed."""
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
