"""What `doc_consistency` gains after `semicrf_ner`, and after spaCy's `ner`."""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

import spacy
from spacy.language import Language
from spacy.tokens import Doc

import spacy_dgm

from . import corpora, peers
from .measure import f1, header, inputs, keep_rows_of, row, speeds, spread


def conflicts(docs: Sequence[Doc]) -> float:
    """Return the percentage of names repeated within a document that get more than one label."""
    labels = defaultdict(list)
    for number, doc in enumerate(docs):
        for span in doc.ents:
            labels[number, span.text].append(span.label_)
    return 100 * fmean(len(set(given)) > 1 for given in labels.values() if len(given) > 1)


def measure(nlp: Language, name: str, splits: corpora.Splits, n_seeds: int) -> None:
    train, dev, test = splits
    nlp.add_pipe("doc_consistency")

    def run(docs: list[Doc], revise: bool) -> list[Doc]:
        return list(nlp.pipe(docs, disable=[] if revise else ["doc_consistency"]))

    def fresh() -> list[Doc]:
        return inputs(test, nlp.vocab, "words")

    before, after = [], []
    for seed in range(n_seeds):
        spacy_dgm.fit(nlp, train, dev=dev, seed=seed, given=False)
        plain, revised = run(fresh(), False), run(fresh(), True)
        before.append(f1(test, plain))
        after.append(f1(test, revised))
    repeats = 1 if nlp.has_pipe("ner") else 5
    rates = [speeds(lambda d, r=revise: run(d, r), fresh, repeats)[1] for revise in (False, True)]
    row(
        name,
        spread(before),
        spread(after),
        f"{fmean(after) - fmean(before):+.2f}",
        f"{conflicts(plain):.1f} to {conflicts(revised):.1f} (gold {conflicts(test):.1f})",
        f"{100 * fmean(doc._.agreed for doc in revised):.0f}",
        f"{rates[0] / rates[1]:.1f}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--spacy-ner", type=Path, metavar="FOLDER", help="as in benchmarks.flat")
    arguments = parser.parse_args()
    keep_rows_of("gain")
    header("after", "F1 before", "F1 after", "gain", "% conflicting", "% agreed", "× time")
    for corpus in ("ned", "ewt", "nob"):
        nlp = spacy.blank(corpora.LANGUAGES[corpus])
        nlp.add_pipe("semicrf_ner")
        measure(nlp, f"`semicrf_ner`, {corpus}", corpora.load(corpus, nlp), arguments.seeds)
    if arguments.spacy_ner:
        nlp, _ = peers.trained_spacy("ner", "ewt", arguments.spacy_ner)
        measure(nlp, "spaCy `ner`, ewt", corpora.load("ewt", nlp), 1)


if __name__ == "__main__":
    main()
