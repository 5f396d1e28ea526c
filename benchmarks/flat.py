"""Train and score our flat recognisers beside CRFsuite: F1, speed, training time and memory."""

import argparse
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import spacy

import spacy_dgm

from . import corpora, peers
from .measure import f1, header, in_own_process, inputs, peak_megabytes, row, speeds, spread, timed

RUNS = {
    "ewt": {
        "words": ["semicrf_ner", "crf_ner", "perceptron_two_stage"],
        "trees": ["dgm_ner", "semicrf_ner"],
    },
    "ned": {"words": ["semicrf_ner", "crf_ner", "perceptron_two_stage"]},
    "nob": {"words": ["semicrf_ner"], "trees": ["dgm_ner"]},
}


class Figures(NamedTuple):
    """One system's F1 for each seed, its speeds, and the cost of training it."""

    scores: list[float]
    first: float
    warm: float
    seconds: float
    megabytes: float
    note: str
    core: float = 0


def measure_crfsuite(corpus: str, given: str) -> Figures:
    nlp = spacy.blank(corpora.LANGUAGES[corpus])
    train, _, test = corpora.load(corpus, nlp)
    with tempfile.TemporaryDirectory() as folder:
        peer, docs = peers.CRFsuite(Path(folder, "model")), inputs(train, nlp.vocab, given)
        _, seconds = timed(lambda: peer.train(docs, train))
        megabytes = peak_megabytes()
        docs = inputs(test, nlp.vocab, given)
        first, warm = speeds(peer.load().tag, lambda: docs)
        items = [peers.items(sentence) for doc in docs for sentence in doc.sents]
        _, core = speeds(lambda _: list(map(peer.tagger.tag, items)), lambda: docs)
        peer.set_entities(docs, peer.tag(docs))
        size = f"{peer.path.stat().st_size / 1e6:.1f} MB"
    return Figures([f1(test, docs)], first, warm, seconds, megabytes, size, core)


def measure_component(corpus: str, given: str, factory: str, n_seeds: int) -> Figures:
    nlp = spacy.blank(corpora.LANGUAGES[corpus])
    train, dev, test = corpora.load(corpus, nlp)
    component = nlp.add_pipe(factory)
    scores, times, clocks = [], [], []
    for seed in range(n_seeds):
        settings = {"dev": dev, "seed": seed, "given": given == "trees"}
        settings["on_epoch"] = lambda _: clocks.append(time.process_time())
        clocks.clear()
        times.append(timed(lambda settings=settings: spacy_dgm.fit(nlp, train, **settings))[1])
        if not seed:
            megabytes = peak_megabytes()
            first, warm = speeds(
                lambda d: list(nlp.pipe(d)), lambda: inputs(test, nlp.vocab, given)
            )
        scores.append(f1(test, list(nlp.pipe(inputs(test, nlp.vocab, given)))))
    saved = component.to_bytes()
    note = f"{len(saved) / 1e6:.1f} MB, {timed(lambda: component.from_bytes(saved))[1]:.2f} s"
    note += f", {(clocks[-1] - clocks[0]) / (len(clocks) - 1):.2f} s"
    return Figures(scores, first, warm, sum(times) / n_seeds, megabytes, note)


def measure_spacy(corpus: str, folder: Path) -> tuple[float, float]:
    nlp, sentences = peers.trained_spacy("ner", corpus, folder)
    _, warm = speeds(lambda d: list(nlp.pipe(d)), lambda: inputs(sentences, nlp.vocab, "words"), 3)
    return f1(sentences, list(nlp.pipe(inputs(sentences, nlp.vocab, "words")))), warm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", nargs="*", default=list(RUNS), help=", ".join(RUNS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--spacy-ner",
        type=Path,
        metavar="FOLDER",
        help="add spaCy's ner, which takes a quarter of an hour to train and is kept in FOLDER",
    )
    arguments = parser.parse_args()
    for corpus in arguments.corpora:
        header(
            corpus, "input", "test F1", "words/s", "× CRFsuite: first, warm", "× its core",
            "× `ner`", "training, s", "× CRFsuite", "peak MB", "size, load, epoch",
        )  # fmt: skip
        ner_speed = None
        if arguments.spacy_ner:
            score, ner_speed = in_own_process(measure_spacy, corpus, arguments.spacy_ner)
            row("spaCy `ner`", "words", f"{score:.1f}", f"{ner_speed:,.0f}", *[""] * 7)
        for given, factories in RUNS[corpus].items():
            peer_given = given.replace("trees", "tags")
            peer = in_own_process(measure_crfsuite, corpus, peer_given)
            _show("CRFsuite", peer_given, peer, peer, ner_speed)
            for factory in factories:
                figures = in_own_process(measure_component, corpus, given, factory, arguments.seeds)
                _show(f"`{factory}`", given, figures, peer, ner_speed)


def _show(name: str, given: str, system: Figures, peer: Figures, ner_speed: float | None) -> None:
    row(
        name,
        given,
        spread(system.scores),
        f"{system.warm:,.0f}",
        f"{system.first / peer.first:.1f}, {system.warm / peer.warm:.1f}",
        f"{system.warm / peer.core:.1f}",
        f"{system.warm / ner_speed:.0f}" if ner_speed else "",
        f"{system.seconds:.1f}",
        f"{peer.seconds / system.seconds:.1f}",
        f"{system.megabytes:.0f}",
        system.note,
    )


if __name__ == "__main__":
    main()
