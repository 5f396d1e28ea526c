"""Run each paper's own recipe from configs/papers/, and set its published figure beside ours."""

import argparse
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

import spacy
from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import load_config, load_model_from_config

import spacy_dgm
from spacy_dgm.corpus.record import entities_of
from spacy_dgm.evaluation.assessment import Assessment
from spacy_dgm.evaluation.matching import compare
from spacy_dgm.evaluation.runner import PipelineRunner
from spacy_dgm.evaluation.scores import count_by, overall
from spacy_dgm.evaluation.significance import paired_test

from . import corpora
from .lexicon_words import in_lexicon_words
from .measure import f1, header, inputs, row, timed

CONFIGS = Path(__file__).parent.parent / "configs" / "papers"
# The recipe, what is measured, the paper's figure if it gives one, and ours.
Rows = Iterator[tuple[str, str, float | str, str]]


@cache
def splits(corpus: str) -> corpora.Splits:
    loaded = corpora.load(corpus, spacy.blank(corpora.LANGUAGES[corpus]))
    return in_lexicon_words(loaded) if corpus == "pku" else loaded


def trained(recipe: str, corpus: str, **paths: str) -> tuple[Language, float]:
    train = splits(corpus).train
    config = load_config(CONFIGS / f"{recipe}.cfg", {f"paths.{k}": v for k, v in paths.items()})
    config["nlp"]["lang"] = corpora.LANGUAGES[corpus]
    nlp = load_model_from_config(config, vocab=train[0].vocab, auto_fill=True)
    given = "tags" in config["corpora"]["train"]["given"]
    return nlp, timed(lambda: spacy_dgm.fit(nlp, train, given=given))[1]


def tagged(nlp: Language, corpus: str) -> list[Doc]:
    return list(nlp.pipe(inputs(splits(corpus).test, nlp.vocab, "trees")))


def jie() -> Rows:
    published = {
        "linear": (77.8, 76.3), "semi": (79.6, 78.5), "dgm_s": (79.0, 78.6), "dgm": (80.5, 79.9),
    }  # fmt: skip
    test, matches = splits("ewt").test, {}
    for model, figures in published.items():
        for recipe, figure in zip([f"jie_{model}", f"jie_{model}_no_dep"], figures):
            nlp, seconds = trained(recipe, "ewt")
            matches[recipe] = compare(test, tagged(nlp, "ewt"), False)
            score = 100 * overall(matches[recipe]).f1
            yield recipe, "F1 on ewt, given trees", figure, f"{score:.1f} ({seconds:.0f} s)"
    for better, worse in pairwise(["dgm", "semi", "dgm_s", "linear"]):
        outcome = paired_test(test, matches[f"jie_{better}"], matches[f"jie_{worse}"])
        gain = published[better][0] - published[worse][0]
        yield f"jie_{better}", f"gain over jie_{worse}", f"{gain:+.1f}", _gain(outcome)


def _gain(outcome: dict[str, Any]) -> str:
    return f"{100 * outcome['difference']:+.1f} (p = {outcome['p']:.2f})"


def fu() -> Rows:
    published = {
        "single_me": 51.96, "single_crf": 70.08, "me_me": 54.59, "crf_me": 55.82,
        "me_crf": 70.37, "crf_crf": 74.55, "crf_crf_bioe": 77.96,
    }  # fmt: skip
    for model, figure in published.items():
        docs = tagged(trained(f"fu_{model}", "pku")[0], "pku")
        gold, found = _nested(splits("pku").test), _nested(docs)
        score = 200 * len(gold & found) / (len(gold) + len(found))
        yield f"fu_{model}", "F1 on pku's nested names, given tags", figure, f"{score:.1f}"


def _nested(docs: list[Doc]) -> set[tuple[int, int, int, str]]:
    """Return the places and organisations that contain another name.

    A single layer finds nothing inside them, so for every system the gold says where the inner
    names are.
    """
    nested = set()
    for number, (doc, gold) in enumerate(zip(docs, splits("pku").test)):
        names = {(span.start, span.end) for span in entities_of(gold)}
        for span in entities_of(doc):
            inside = set(combinations(range(span.start, span.end + 1), 2))
            if span.label_ != "PER" and names & inside - {(span.start, span.end)}:
                nested.add((number, span.start, span.end, span.label_))
    return nested


def chieu() -> Rows:
    nlp, test = trained("chieu", "ned")[0], splits("ned").test
    with nlp.select_pipes(disable="doc_consistency"):
        alone = f1(test, tagged(nlp, "ned"))
    together = spacy_dgm.reconcile(nlp, inputs(test, nlp.vocab, "words"))
    yield "chieu", "F1 on ned, sentence CRF", 86.76, f"{alone:.1f}"
    yield "chieu", "with word chains over the test set", 87.94, f"{f1(test, together):.1f}"
    yield "chieu", "with word chains in each document", "", f"{f1(test, tagged(nlp, 'ned')):.1f}"


def buitinck() -> Rows:
    matches = compare(splits("ned").test, tagged(trained("buitinck", "ned")[0], "ned"), False)
    counts = {**count_by(matches, lambda _, mention: mention.label), "all": overall(matches)}
    published = {"LOC": 78.79, "MISC": 73.84, "ORG": 68.21, "PER": 78.84, "all": 75.14}
    for label, figure in published.items():
        yield "buitinck", f"F1 on ned, {label}", figure, f"{100 * counts[label].f1:.1f}"


def finkel(clusters: Path) -> Rows:
    """Yield the joint model's gains, beside the paper's largest over six parts of OntoNotes."""
    runs = {}
    for model in ("joint", "parser", "semi", "crf"):
        nlp, _ = trained(f"finkel_{model}", "gum", clusters=str(clusters))
        runs[model] = Assessment(nlp, splits("gum").test, PipelineRunner.choose(nlp))
    joint = runs.pop("joint")
    brackets, entities = (joint.results()[view] for view in ("brackets", "flat"))
    ours = f"{100 * brackets['short']['f1']:.1f}, {100 * entities['overall']['f1']:.1f}"
    yield "finkel_joint", "bracket and entity F1 on gum", "", ours
    for model, run in runs.items():
        view, what, figure = ("flat", "entity", 9.0)
        if model == "parser":
            view, what, figure = ("brackets", "bracket", 1.36)
        gain = _gain(joint.results(against=run)[view]["against"])
        yield f"finkel_{model}", f"joint gain in {what} F1", f"up to {figure}", gain


def main() -> None:
    names = ["jie", "finkel", "chieu", "fu", "buitinck"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", default=names, help=", ".join(names))
    parser.add_argument("--clusters", type=Path, metavar="FILE", help="English ones, for finkel")
    arguments = parser.parse_args()
    if "finkel" in arguments.papers and not arguments.clusters:
        parser.error("finkel needs --clusters")
    papers: list[Callable[[], Rows]] = [
        jie,
        partial(finkel, arguments.clusters),
        chieu,
        fu,
        buitinck,
    ]
    header("recipe", "our measure", "the paper", "ours")
    for name in arguments.papers:
        for cells in papers[names.index(name)]():
            row(*cells)


if __name__ == "__main__":
    main()
