"""Where the time of `semicrf_ner` goes, and how it grows with texts, labels and length limits."""

import subprocess
import sys
import tempfile
import time
import zlib
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from statistics import median

import spacy
from spacy.language import Language
from spacy.tokens import Doc, Span

import spacy_dgm
from spacy_dgm.candidates.generators import all_spans, dependency_chains
from spacy_dgm.cli.app import app

from . import corpora, peers
from .measure import header, in_own_process, inputs, peak_megabytes, print_tables, row, timed


@cache
def trained(factory: str) -> tuple[Language, corpora.Splits]:
    nlp = spacy.blank("en")
    splits = corpora.load("ewt", nlp)
    nlp.add_pipe(factory)
    spacy_dgm.fit(nlp, splits.train, dev=splits.dev, given=factory == "dgm_ner")
    return nlp, splits


def calls() -> None:
    """Print the speed of single calls and of `nlp.pipe`, against the peers.

    Each ratio is the median of rounds in which both sides run in turn.
    """
    nlp, (train, _, test) = trained("semicrf_ner")
    sentences, texts = corpora.sentences(test), [doc.text for doc in test]
    with tempfile.TemporaryDirectory() as folder:
        peer = peers.CRFsuite(Path(folder, "crfsuite"))
        peer.train(inputs(train, nlp.vocab, "words"), train)
        items = [peers.items(sentence[:]) for sentence in inputs(sentences, nlp.vocab, "words")]
        peer.load()
    fast = spacy.blank("en", vocab=nlp.vocab)
    model = {"@architectures": "spacy_dgm.StaticVectors.v2", "name": corpora.ENCODERS["ewt"]}
    fast.add_pipe("semicrf_ner", config={"model": model})
    spacy_dgm.fit(fast, train, given=False, epochs=3)

    def piped(docs: list[Doc]) -> object:
        return list(nlp.pipe(docs))

    def called(pipeline: Language) -> Callable:
        return lambda docs: list(map(pipeline.get_pipe("semicrf_ner"), docs))

    header("ewt", "words/s", "ratio", "against")
    for name, golds, ours, (against, theirs) in [
        ("a sentence a call", sentences, called(nlp), ("CRFsuite", peer.tag)),
        ("the same with static vectors", sentences, called(fast), ("CRFsuite", peer.tag)),
        ("`nlp.pipe`", test, piped, ("CRFsuite", peer.tag)),
        ("`nlp.pipe`", test, piped, ("its core", lambda _: list(map(peer.tagger.tag, items)))),
        ("`nlp.pipe`", test, piped, ("the tokenizer", lambda _: list(nlp.tokenizer.pipe(texts)))),
    ]:
        rounds = [
            [timed(partial(run, inputs(golds, nlp.vocab, "words")))[1] for run in (ours, theirs)]
            for _ in range(9)
        ]
        rate = sum(map(len, golds)) / median(own for own, _ in rounds)
        row(name, f"{rate:,.0f}", f"{median(other / own for own, other in rounds):.1f}", against)


def command() -> None:
    """Print the speed of `spacy-dgm tag` against that of `nlp.pipe`.

    Both sides load the model, and start from the same lines of text.
    """
    nlp, (train, *_) = trained("semicrf_ner")
    header("`spacy-dgm tag` to JSON lines", "words/s", "× `nlp.pipe`")
    for name, docs in {"documents": train, "sentences": corpora.sentences(train)}.items():
        lines = [" ".join(doc.text.split()) for doc in docs] * 5
        with tempfile.TemporaryDirectory() as folder:
            model, text, output = (str(Path(folder, file)) for file in ("m", "text", "out.jsonl"))
            nlp.to_disk(model)
            Path(text).write_text("\n".join(lines), encoding="utf-8")
            _, ours = timed(partial(app, ["tag", model, text, "-o", output], standalone_mode=False))
            _, piped = timed(lambda m=model, x=lines: deque(spacy.load(m).pipe(x), 0))
        row(name, f"{5 * sum(map(len, docs)) / ours:,.0f}", f"{piped / ours:.2f}")


def dealt_out(docs: list[Doc], count: int) -> list[Doc]:
    """Return copies of the Docs in which a hash of each name picks one of `count` labels."""
    golds = inputs(docs, docs[0].vocab, "words")
    for doc, source in zip(golds, docs):
        names = [f"L{zlib.crc32(span.text.encode()) % count}" for span in source.ents]
        doc.ents = [Span(doc, s.start, s.end, name) for s, name in zip(source.ents, names)]
    return golds


def _with_labels(count: int) -> tuple[Language, float, float]:
    nlp = spacy.blank("en")
    golds, before = dealt_out(corpora.load("ewt", nlp).train, count), peak_megabytes()
    nlp.add_pipe("semicrf_ner")
    return nlp, timed(lambda: spacy_dgm.fit(nlp, golds))[1], peak_megabytes() - before


def labels() -> None:
    test, counts = corpora.load("ewt", spacy.blank("en")).test, (3, 18, 100, 200)
    runs = [in_own_process(_with_labels, count) for count in counts]

    def seconds(nlp: Language) -> float:
        docs = inputs(test, nlp.vocab, "words")
        return timed(lambda: list(nlp.pipe(docs)))[1]

    header("labels", "× the speed with 3", "training, s", "further MB")
    for count, (nlp, training, megabytes) in zip(counts, runs):
        ratio = median(seconds(runs[0][0]) / seconds(nlp) for _ in range(5))
        row(count, f"{ratio:.2f}", f"{training:.0f}", f"{megabytes:.0f}")


def lattices() -> None:
    """Print the size of each kind of lattice, and the time of forward and backward over it.

    Every candidate is kept, as in training.
    """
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
            distribution = crf.distribution(batch, None)
            counts.append(f"{len(distribution.candidates.starts) / batch.n_words:.1f}")
            lattice = distribution.lattice()
            times.append(min(timed(lattice.marginals)[1] for _ in range(3)))
        row(limit, *counts, f"{times[0] / times[1]:.1f}")
    crf.structure = original


def start() -> None:
    """Print how long spaCy takes to start, with our entry points and with them hidden."""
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
    print_tables(__doc__, calls, command, labels, lattices, start)
