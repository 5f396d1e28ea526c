"""`joint_parse_ner` on gum from words alone, beside the parser alone and the CRF alone."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import spacy
from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import load_config, load_model_from_config

import spacy_dgm
from spacy_dgm.evaluation.assessment import Assessment
from spacy_dgm.evaluation.runner import PipelineRunner
from spacy_dgm.trees.parseval import sentence_trees
from spacy_dgm.trees.repairs import crosses

from . import corpora, peers
from .measure import header, inputs, peak_megabytes, row, speeds, timed

CONFIGS = Path(__file__).parent.parent / "configs"
RECIPES = {
    "joint": "joint_parse_ner",
    "parser alone": "papers/finkel_parser",
    "CRF alone": "papers/finkel_crf",
}


def n_crossings(docs: Sequence[Doc]) -> int:
    """For Docs with no white-space tokens."""
    return sum(
        crosses(tree.spans(), span.start - sentence.start, span.end - sentence.start)
        for doc in docs
        for sentence, tree in sentence_trees(doc)
        for span in sentence.ents
    )


def trained(recipe: str, splits: corpora.Splits, folder: Path | None) -> Language:
    """Its meta has the costs of training. It is kept in the folder, if there is one."""
    path, vocab = folder and folder / f"gum-{Path(recipe).name}", splits.train[0].vocab
    if path and path.exists():
        nlp = spacy.load(path, vocab=vocab)
    else:
        config = load_config(CONFIGS / f"{recipe}.cfg")
        nlp = load_model_from_config(config, vocab=vocab, auto_fill=True)
        _, seconds = timed(lambda: spacy_dgm.fit(nlp, splits.train, dev=splits.dev, given=False))
        nlp.meta["costs"] = [round(seconds), round(peak_megabytes())]
        if path:
            nlp.to_disk(path)
    return nlp


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spacy-ner", type=Path, metavar="FOLDER", help="as in benchmarks.flat")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the trained models here")
    arguments = parser.parse_args()
    folder = arguments.spacy_ner
    train, _, test = splits = corpora.load("gum", spacy.blank("en"))
    header(
        "",
        "brackets, up to 40 words",
        "brackets, all",
        "entities",
        "crossings",
        "words/s",
        "training, s",
        "peak MB so far",
    )
    runs = []
    for name, recipe in RECIPES.items():
        nlp = trained(recipe, splits, arguments.keep)
        runs.append(Assessment(nlp, test, PipelineRunner.choose(nlp)))
        results = runs[-1].results()
        brackets = results.get("brackets", {})
        views = [brackets.get("short"), brackets.get("all"), results.get("flat", {}).get("overall")]
        _, speed = speeds(
            lambda d, nlp=nlp: list(nlp.pipe(d)), lambda: inputs(test, train[0].vocab, "words"), 1
        )
        crossings = n_crossings(runs[-1].predictions) if all(views) else ""
        scores = [f"{100 * view['f1']:.1f}" if view else "" for view in views]
        row(name, *scores, crossings, f"{speed:,.0f}", *nlp.meta["costs"])
    if folder:
        nlp, _ = peers.trained_spacy("ner", "ewt", folder)
        _, speed = speeds(lambda d: list(nlp.pipe(d)), lambda: inputs(test, nlp.vocab, "words"), 1)
        row("spaCy `ner`, for its speed", *[""] * 4, f"{speed:,.0f}", "", "")
    header("joint, against", "gain", "95% interval", "p")
    for name, other, view in [
        ("parser alone", runs[1], "brackets"),
        ("CRF alone", runs[2], "flat"),
    ]:
        outcome = runs[0].results(against=other)[view]["against"]
        interval = " to ".join(f"{100 * edge:.1f}" for edge in outcome["interval"])
        row(name, f"{100 * outcome['difference']:+.1f}", interval, f"{outcome['p']:.3f}")


if __name__ == "__main__":
    main()
