"""Run each paper's own recipe from configs/papers/, and set its published figure beside ours."""

import argparse
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import spacy
from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import load_config, load_model_from_config

import spacy_dgm
from spacy_dgm.evaluation.assessment import Assessment
from spacy_dgm.evaluation.matching import compare
from spacy_dgm.evaluation.runner import PipelineRunner
from spacy_dgm.evaluation.scores import count_by, overall

from . import corpora, joint
from .measure import f1, header, inputs, row, timed
from .nested import f1_of

CONFIGS = Path(__file__).parent.parent / "configs" / "papers"
# The recipe, what is measured, the paper's figure if it gives one, and ours.
Rows = Iterator[tuple[str, str, float | str, str]]


@cache
def splits(corpus: str) -> corpora.Splits:
    return corpora.load(corpus, spacy.blank(corpora.LANGUAGES[corpus]))


def trained(recipe: str, corpus: str) -> tuple[Language, float]:
    train = splits(corpus).train
    config = load_config(CONFIGS / f"{recipe}.cfg")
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
    for model, figures in published.items():
        for recipe, figure in zip([f"jie_{model}", f"jie_{model}_no_dep"], figures):
            nlp, seconds = trained(recipe, "ewt")
            score = f1(splits("ewt").test, tagged(nlp, "ewt"))
            yield recipe, "F1 on ewt, given trees", figure, f"{score:.1f} ({seconds:.0f} s)"


def fu() -> Rows:
    published = {
        "single_me": 51.96, "single_crf": 70.08, "me_me": 54.59, "crf_me": 55.82,
        "me_crf": 70.37, "crf_crf": 74.55, "crf_crf_bioe": 77.96,
    }  # fmt: skip
    for model, figure in published.items():
        docs = tagged(trained(f"fu_{model}", "pku")[0], "pku")
        score = f1_of(_is_compound, splits("pku").test, docs)
        yield f"fu_{model}", "F1 on pku's compound names, given tags", figure, f"{score:.1f}"


def _is_compound(span: tuple[int, int, str], holds: bool, is_held: bool) -> bool:
    """The bracketed names of pku. A single layer finds them with nothing inside."""
    return span[2] != "PER" and span[1] - span[0] > 1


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


def finkel(folder: Path | None) -> Rows:
    """The paper gives its largest gains over six parts of OntoNotes."""
    pipelines = [joint.trained(recipe, splits("gum"), folder) for recipe in joint.RECIPES.values()]
    both, parser, crf = (
        Assessment(nlp, splits("gum").test, PipelineRunner.choose(nlp)).results()
        for nlp in pipelines
    )
    brackets = both["brackets"]["short"]["f1"] - parser["brackets"]["short"]["f1"]
    entities = both["flat"]["overall"]["f1"] - crf["flat"]["overall"]["f1"]
    yield "finkel_parser", "joint gain in bracket F1 on gum", "up to 1.36", f"{100 * brackets:+.2f}"
    yield "finkel_semi", "joint gain in entity F1 on gum", "up to 9.0", f"{100 * entities:+.1f}"


def main() -> None:
    names = ["jie", "finkel", "chieu", "fu", "buitinck"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", default=names, help=", ".join(names))
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="as in benchmarks.joint")
    arguments = parser.parse_args()
    papers: list[Callable[[], Rows]] = [jie, partial(finkel, arguments.keep), chieu, fu, buitinck]
    header("recipe", "our measure", "the paper", "ours")
    for name in arguments.papers:
        for cells in papers[names.index(name)]():
            row(*cells)


if __name__ == "__main__":
    main()
