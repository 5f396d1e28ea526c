"""Where the time of `semicrf_ner` goes, and how it grows with texts, labels and length limits."""

import subprocess
import sys
import time
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import spacy
from spacy.language import Language
from spacy.tokens import Doc, Span

import spacy_dgm
from spacy_dgm.candidates.generators import all_spans, dependency_chains

from . import corpora
from .measure import header, inputs, print_tables, row, speeds, timed


@cache
def trained(factory: str) -> tuple[Language, corpora.Splits]:
    nlp = spacy.blank("en")
    splits = corpora.load("ewt", nlp)
    nlp.add_pipe(factory)
    spacy_dgm.fit(nlp, splits.train, dev=splits.dev, given=factory == "dgm_ner")
    return nlp, splits


def texts() -> None:
    nlp, (_, dev, test) = trained("semicrf_ner")
    component = nlp.get_pipe("semicrf_ner")
    kinds = {
        "tweets": corpora.sentences(dev + test),
        "articles": dev + test,
        "a book": [Doc.from_docs(inputs(dev + test, nlp.vocab, "words"))],
    }
    header(
        "texts", "words a Doc", "`pipe`, words/s", "× tokenizer", "one call each, words/s",
        "% reading Docs", "% writing",
    )  # fmt: skip
    for name, golds in kinds.items():
        raw = [doc.text for doc in golds]

        def speed(run: Callable, golds: list[Doc] = golds, repeats: int = 5) -> float:
            return speeds(run, lambda: inputs(golds, nlp.vocab, "words"), repeats)[1]

        piped = speed(lambda docs: list(nlp.pipe(docs)))
        tokenizer = speed(lambda _, raw=raw: list(nlp.tokenizer.pipe(raw)))
        called = speed(lambda docs: list(map(nlp, docs)), repeats=1)
        found = component.predict(inputs(golds, nlp.vocab, "words"))
        parts = component.read, lambda docs, found=found: component.set_annotations(docs, found)
        shares = [f"{100 * piped / speed(part):.0f}" for part in parts]
        size = sum(map(len, golds)) // len(golds)
        row(
            name,
            f"{size:,}",
            f"{piped:,.0f}",
            f"{piped / tokenizer:.1f}",
            f"{called:,.0f}",
            *shares,
        )


def labels() -> None:
    """The entities of ewt are dealt out to the labels by a hash of their text."""
    _, (train, _, test) = trained("semicrf_ner")
    header("labels", "words/s", "training, s")
    for count in (4, 18, 100):
        golds = inputs(train, train[0].vocab, "words")
        for doc, source in zip(golds, train):
            names = [f"L{zlib.crc32(span.text.encode()) % count}" for span in source.ents]
            doc.ents = [Span(doc, s.start, s.end, name) for s, name in zip(source.ents, names)]
        nlp = spacy.blank("en", vocab=train[0].vocab)
        nlp.add_pipe("semicrf_ner")
        _, seconds = timed(lambda nlp=nlp, golds=golds: spacy_dgm.fit(nlp, golds))
        _, speed = speeds(
            lambda docs, nlp=nlp: list(nlp.pipe(docs)),
            lambda: inputs(test, train[0].vocab, "words"),
        )
        row(count, f"{speed:,.0f}", f"{seconds:.0f}")


def lattices() -> None:
    """Forward and backward over every candidate, as in training."""
    nlp, (train, *_) = trained("dgm_ner")
    component = nlp.get_pipe("dgm_ner")
    crf = component.recognizer.crf
    original = crf.structure
    batch = crf.encode(component.read(inputs(train, nlp.vocab, "trees")))
    header("length limit", "spans a word", "chains a word", "time of all spans over chains")
    for limit in (4, 8, 16, 32):
        counts, times = [], []
        for generator in (all_spans(), dependency_chains()):
            crf.structure = replace(original, generator=generator, max_length=limit)
            potentials = crf.potentials(batch, None)
            counts.append(f"{len(potentials.candidates.starts) / batch.n_words:.1f}")
            lattice = potentials.lattice()
            times.append(min(timed(lattice.marginals)[1] for _ in range(3)))
        row(limit, *counts, f"{times[0] / times[1]:.1f}")
    crf.structure = original


def start() -> None:
    """The second script hides our entry points from spaCy, as if we were not installed."""
    hiding = (
        "import catalogue, importlib.metadata as m; points = catalogue.AVAILABLE_ENTRY_POINTS; "
        "points = [p for g in points.groups for p in points.select(group=g)]; "
        "catalogue.AVAILABLE_ENTRY_POINTS = m.EntryPoints(p for p in points if {}); "
        "import spacy, sys; spacy.blank('en'); assert ('spacy_dgm' in sys.modules) == {}"
    )
    scripts = hiding.format(True, True), hiding.format("'spacy_dgm' not in p.value", False)
    times: list[list[float]] = [[], []]
    for _ in range(7):
        for script, durations in zip(scripts, times):
            began = time.perf_counter()
            subprocess.run([sys.executable, "-c", script], check=True)
            durations.append(time.perf_counter() - began)
    header("`import spacy; spacy.blank('en')`", "× the time without spacy-dgm")
    row(f"{min(times[0]):.2f} s", f"{min(times[0]) / min(times[1]):.2f}")


if __name__ == "__main__":
    print_tables(__doc__, texts, labels, lattices, start)
