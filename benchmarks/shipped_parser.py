"""Measure whether the parse of spaCy's en_core_web_sm helps, on the raw text of ewt."""

import spacy
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

import spacy_dgm

from . import corpora
from .measure import header, print_tables, row, spread
from .raw import character_f1

SIZES = (300, 1000, 0)


def load_parser() -> Language:
    return spacy.load("en_core_web_sm", exclude=["ner", "lemmatizer", "senter"])


def parsed(parser: Language, golds: list[Doc]) -> list[Doc]:
    """Return Docs with the parser's own tokens, sentences and trees, and the gold entities."""
    docs = list(parser.pipe(gold.text for gold in golds))
    for doc, gold in zip(docs, golds):
        entities, _ = Example(doc, gold).get_aligned_ents_and_ner()
        doc.set_ents(entities)
    return docs


def f1_after(factory: str, train: list[Doc], docs: list[Doc], golds: list[Doc]) -> float:
    """Train the factory, and return its F1 on `docs`, which have the text of `golds`.

    If `docs` are parsed, the model also learns from the parse of `train`.
    """
    nlp = spacy.blank("en", vocab=train[0].vocab)
    nlp.add_pipe(factory)
    spacy_dgm.fit(nlp, train, given=docs[0].has_annotation("DEP"))
    return character_f1(golds, nlp.pipe(doc.copy() for doc in docs))


def table(split: str = "test") -> None:
    parser = load_parser()
    data = corpora.load("ewt", parser)
    golds = getattr(data, split)
    words, trees = (
        list(run(d.text for d in golds)) for run in (parser.tokenizer.pipe, parser.pipe)
    )
    header("ewt sentences", "`semicrf_ner`, words", "`semicrf_ner`, parsed", "`dgm_ner`, parsed")
    for size in SIZES:
        samples = [corpora.sample(data.train, size, k) for k in range(3)] if size else [data.train]
        with_trees = [parsed(parser, sample) for sample in samples]
        runs = [("semicrf_ner", samples, words)]
        runs += [(factory, with_trees, trees) for factory in ("semicrf_ner", "dgm_ner")]
        cells = [[f1_after(name, s, docs, golds) for s in sets] for name, sets, docs in runs]
        row(f"{size:,}" if size else "all", *map(spread, cells))


if __name__ == "__main__":
    print_tables(__doc__, table)
