"""Draw F1 on ewt against speed, and against the amount of training data."""

import argparse
from pathlib import Path
from typing import Any

import spacy
from matplotlib.figure import Figure
from spacy.language import Language
from spacy.tokens import Doc

import spacy_dgm

from . import corpora, peers
from .measure import f1, header, inputs, row, speeds

PICTURES = Path(__file__).parent.parent / "docs" / "pictures"
SIZES = (100, 300, 1000)
OURS, PEER = "#1f6fb2", "#c2571a"
LABEL_OFFSETS = {"with doc_consistency": (-6, 0), "nested_ner": (-6, 0), "crf_ner": (6, -5)}
SYSTEMS = {
    "semicrf_ner": ["semicrf_ner"],
    "crf_ner": ["crf_ner"],
    "perceptron_two_stage": ["perceptron_two_stage"],
    "nested_ner": ["nested_ner"],
    "with doc_consistency": ["semicrf_ner", "doc_consistency"],
    "dgm_ner, given trees": ["dgm_ner"],
}


def fitted(
    factories: list[str], train: list[Doc], dev: list[Doc] | None, seed: int = 0
) -> Language:
    nlp = spacy.blank("en", vocab=train[0].vocab)
    for factory in factories:
        nlp.add_pipe(factory)
    spacy_dgm.fit(nlp, train, dev=dev, seed=seed, given="dgm_ner" in factories)
    return nlp


def crfsuite(train: list[Doc], path: Path) -> peers.CRFsuite:
    peer = peers.CRFsuite(path)
    if not path.exists():
        peer.train(inputs(train, train[0].vocab, "words"), train)
    return peer.load()


def crfsuite_f1(peer: peers.CRFsuite, test: list[Doc]) -> float:
    docs = inputs(test, test[0].vocab, "words")
    peer.set_entities(docs, peer.tag(docs))
    return f1(test, docs)


def point(nlp: Language, test: list[Doc], given: str, repeats: int) -> tuple[float, float]:
    def fresh() -> list[Doc]:
        return inputs(test, nlp.vocab, given)

    tagged: list[list[Doc]] = []
    _, speed = speeds(lambda docs: tagged.append(list(nlp.pipe(docs))), fresh, repeats)
    return speed, f1(test, tagged[0])


def against_speed(folder: Path, pipelines: list[Path]) -> None:
    """`joint_parse_ner` needs constituency trees, which ewt lacks: see benchmarks.joint."""
    train, dev, test = corpora.load("ewt", spacy.blank("en"))
    peer = crfsuite(train, folder / "ewt-crfsuite")
    _, speed = speeds(peer.tag, lambda: inputs(test, test[0].vocab, "words"))
    points = {"CRFsuite": (speed, crfsuite_f1(peer, test))}
    points["spaCy ner"] = point(*peers.trained_spacy("ner", "ewt", folder), "words", 1)
    for name, factories in SYSTEMS.items():
        given = "trees" if "dgm_ner" in factories else "words"
        points[name] = point(fitted(factories, train, dev), test, given, 7)
    for path in pipelines:
        points[path.name] = point(spacy.load(path), test, "words", 1)
    header("ewt, one seed", "test F1", "× the speed of `ner`")
    for name, (speed, score) in points.items():
        row(name, f"{score:.1f}", f"{speed / points['spaCy ner'][0]:.2f}")
    _draw_speeds(points)


def _draw_speeds(points: dict[str, tuple[float, float]]) -> None:
    figure = Figure((8, 4.8), layout="constrained")
    axes = figure.subplots()
    for name, (speed, score) in points.items():
        axes.scatter(speed, score, color=PEER if name in ("CRFsuite", "spaCy ner") else OURS)
        offset = LABEL_OFFSETS.get(name, (6, 0))
        axes.annotate(
            name.replace("_and_", " and "), (speed, score), offset, textcoords="offset points",
            ha="right" if offset[0] < 0 else "left", va="center", size=9,
        )  # fmt: skip
    axes.set(xscale="log", xlabel="words a CPU-second", ylabel="test F1 on ewt")
    axes.set_xlim(right=8 * max(speed for speed, _ in points.values()))
    _save(figure, "speed")


def against_size(folder: Path) -> None:
    """The peers' rows, on the first sample of each size. Only `ner` has dev data to stop on."""
    train, dev, test = corpora.load("ewt", spacy.blank("en"))
    header("training sentences", "CRFsuite", "spaCy `ner`")
    for size in (*SIZES, 0):
        subset, name = (corpora.sample(train, size, 0), f"-{size}") if size else (train, "")
        peer, path = crfsuite(subset, folder / f"ewt-crfsuite{name}"), folder / f"ewt-ner{name}"
        if not (path / "model-best").exists():
            peers.train_spacy("ner", "en", subset, dev, path)
        nlp, golds = spacy.load(path / "model-best"), corpora.sentences(test)
        scores = (
            crfsuite_f1(peer, test),
            f1(golds, list(nlp.pipe(inputs(golds, nlp.vocab, "words")))),
        )
        row(size or "all", *(f"{score:.1f}" for score in scores))


def draw_from_manual() -> None:
    """The learning curves, from the table in docs/benchmarks.md that several benchmarks fill."""
    text = (PICTURES.parent / "benchmarks.md").read_text(encoding="utf-8")
    lines = text[text.index("| F1 by ewt sentences") :].partition("\n\n")[0].splitlines()
    (_, *sizes), _, *rows = ([cell.strip(" `") for cell in x.split("|")[1:-1]] for x in lines)
    curves = {}
    for name, *cells in rows:
        pairs = [(int(n.replace(",", "")), float(c.split()[0])) for n, c in zip(sizes, cells) if c]
        curves[name.replace("`", "")] = tuple(zip(*pairs))
    draw_curves(curves, "training sentences", "size", "log")


def draw_curves(curves: dict[str, Any], axis: str, name: str, scale: str = "linear") -> None:
    figure = Figure((8, 4.4), layout="constrained")
    axes = figure.subplots()
    for title, (sizes, scores) in curves.items():
        is_peer = title.endswith(("random", "CRFsuite", "ner", "tuned"))
        axes.plot(sizes, scores, "s--" if is_peer else "o-", label=title)
    axes.set(xscale=scale, xlabel=axis, ylabel="test F1 on ewt")
    axes.legend()
    _save(figure, name)


def _save(figure: Figure, name: str) -> None:
    figure.axes[0].grid(alpha=0.3)
    PICTURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(PICTURES / f"{name}.png", dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plot", choices=["speed", "size", "curves"])
    parser.add_argument("folder", type=Path, help="where the trained peers are kept")
    parser.add_argument("pipelines", type=Path, nargs="*", help="saved pipelines to add")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    if arguments.plot == "speed":
        against_speed(arguments.folder, arguments.pipelines)
    elif arguments.plot == "size":
        against_size(arguments.folder)
    else:
        draw_from_manual()


if __name__ == "__main__":
    main()
