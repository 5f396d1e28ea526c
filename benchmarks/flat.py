"""Train and score our flat recognisers beside CRFsuite: F1, speed, training time and memory."""

import argparse
import tempfile
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import spacy

import spacy_dgm

from . import corpora, peers
from .measure import (
    f1,
    header,
    in_own_process,
    inputs,
    keep_rows_of,
    peak_megabytes,
    row,
    speeds,
    spread,
    timed,
)

RUNS = {
    "ewt": {
        "words": ["semicrf_ner", "crf_ner", "perceptron_two_stage"],
        "trees": ["dgm_ner", "semicrf_ner"],
    },
    "ned": {"words": ["semicrf_ner", "crf_ner", "perceptron_two_stage"]},
    "nob": {"words": ["semicrf_ner"], "trees": ["dgm_ner"]},
}


class Figures(NamedTuple):
    """One system's F1 for each seed, its speed, and the cost of training it."""

    scores: list[float]
    warm: float
    seconds: float
    megabytes: float
    saved_bytes: int


def measure_crfsuite(corpus: str, given: str) -> Figures:
    nlp = spacy.blank(corpora.LANGUAGES[corpus])
    train, _, test = corpora.load(corpus, nlp)
    with tempfile.TemporaryDirectory() as folder:
        peer, docs = peers.CRFsuite(Path(folder, "model")), inputs(train, nlp.vocab, given)
        _, seconds = timed(lambda: peer.train(docs, train))
        megabytes = peak_megabytes()
        docs = inputs(test, nlp.vocab, given)
        _, warm = speeds(peer.load().tag, lambda: docs)
        peer.set_entities(docs, peer.tag(docs))
        return Figures([f1(test, docs)], warm, seconds, megabytes, peer.path.stat().st_size)


def measure_component(corpus: str, given: str, factory: str, n_seeds: int) -> Figures:
    nlp = spacy.blank(corpora.LANGUAGES[corpus])
    train, dev, test = corpora.load(corpus, nlp)
    component = nlp.add_pipe(factory)
    scores, times, rates = [], [], []
    for seed in range(n_seeds):
        settings = {"dev": dev, "seed": seed, "given": given == "trees"}
        times.append(timed(lambda settings=settings: spacy_dgm.fit(nlp, train, **settings))[1])
        if not seed:
            megabytes = peak_megabytes()
        _, warm = speeds(lambda d: list(nlp.pipe(d)), lambda: inputs(test, nlp.vocab, given))
        rates.append(warm)
        scores.append(f1(test, list(nlp.pipe(inputs(test, nlp.vocab, given)))))
    return Figures(scores, median(rates), mean(times), megabytes, len(component.to_bytes()))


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
    keep_rows_of("components")
    header("model", "test F1", "speed, × CRFsuite", "training, s", "peak MB", "saved MB")
    for corpus in arguments.corpora:
        if arguments.spacy_ner:
            ner = in_own_process(measure_spacy, corpus, arguments.spacy_ner)
        for given, factories in RUNS[corpus].items():
            peer_given = given.replace("trees", "tags")
            peer = in_own_process(measure_crfsuite, corpus, peer_given)
            _show(f"CRFsuite, {corpus}, {peer_given}", peer, peer)
            if arguments.spacy_ner and given == "words":
                cells = f"{ner[0]:.1f}", f"{ner[1] / peer.warm:.1f}", "", "", ""
                row(f"spaCy's `ner`, {corpus}, words", *cells)
            for factory in factories:
                figures = in_own_process(measure_component, corpus, given, factory, arguments.seeds)
                _show(f"`{factory}`, {corpus}, {given}", figures, peer)


def _show(name: str, system: Figures, peer: Figures) -> None:
    costs = f"{system.seconds:.0f}", f"{system.megabytes:.0f}", f"{system.saved_bytes / 1e6:.1f}"
    row(name, spread(system.scores), f"{system.warm / peer.warm:.1f}", *costs)


if __name__ == "__main__":
    main()
