"""Draw F1 on ewt against speed, and against the amount of training data."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import spacy
from matplotlib.figure import Figure
from spacy.language import Language
from spacy.tokens import Doc, Span

from . import corpora, peers
from .measure import f1, header, inputs, row
from .raw import character_f1

PICTURES = Path(__file__).parent.parent / "docs" / "pictures"
SIZES = (100, 300, 1000)
OURS, PEER = "#1f6fb2", "#c2571a"


def crfsuite(train: list[Doc], path: Path) -> peers.CRFsuite:
    peer = peers.CRFsuite(path)
    if not path.exists():
        peer.train(inputs(train, train[0].vocab, "words"), train)
    return peer.load()


def _tagged(peer: peers.CRFsuite, docs: list[Doc]) -> list[Doc]:
    peer.set_entities(docs, peer.tag(docs))
    return docs


def _by_sentence(nlp: Language, docs: list[Doc]) -> list[Doc]:
    """Tag the Docs a sentence at a time, since `ner` was trained so and does better that way."""
    for doc in docs:
        parts = nlp.pipe(sentence.as_doc() for sentence in doc.sents)
        doc.ents = [
            Span(doc, sentence.start + e.start, sentence.start + e.end, e.label_)
            for sentence, part in zip(doc.sents, parts)
            for e in part.ents
        ]
    return docs


def against_size(folder: Path) -> None:
    """Print the peers' F1 on the first sample of each size. Only `ner` stops on dev data."""
    splitter = spacy.blank("en")
    splitter.add_pipe("sentencizer")
    train, dev, test = corpora.load("ewt", splitter)
    header("training sentences", "CRFsuite", "from raw text", "spaCy `ner`", "from raw text")
    for size in (*SIZES, 0):
        subset, name = (corpora.sample(train, size, 0), f"-{size}") if size else (train, "")
        peer, path = crfsuite(subset, folder / f"ewt-crfsuite{name}"), folder / f"ewt-ner{name}"
        if not (path / "model-best").exists():
            peers.train_spacy("ner", "en", subset, dev, path)
        scores = []
        for run in partial(_tagged, peer), partial(_by_sentence, spacy.load(path / "model-best")):
            scores.append(f1(test, run(inputs(test, splitter.vocab, "words"))))
            scores.append(character_f1(test, run([splitter(doc.text) for doc in test])))
        row(size or "all", *(f"{score:.1f}" for score in scores))


def _manual_table(corner: str) -> dict[str, dict[str, float]]:
    """Read the table of docs/benchmarks.md whose first cell is `corner`, by row and column.

    The figures come from the manual because several benchmarks contribute to each table.
    """
    text = (PICTURES.parent / "benchmarks.md").read_text(encoding="utf-8").replace("`", "")
    lines = text[text.index(f"| {corner} |") :].partition("\n\n")[0].splitlines()
    (_, *columns), _, *rows = ([cell.strip() for cell in x.split("|")[1:-1]] for x in lines)
    return {
        name: {
            k: float(cell.split()[0].replace(",", "")) for k, cell in zip(columns, cells) if cell
        }
        for name, *cells in rows
    }


def draw_from_manual() -> None:
    scores, speeds = _manual_table("F1 by ewt sentences"), _manual_table("1,000 sentences of ewt")
    curves = {
        name: ([int(size.replace(",", "")) for size in cells], list(cells.values()))
        for name, cells in scores.items()
    }
    draw_curves(curves, "training sentences", "size", "log")
    _draw_speeds({k: (cells["× CRFsuite"], scores[k]["1,000"]) for k, cells in speeds.items()})


def _draw_speeds(points: dict[str, tuple[float, float]]) -> None:
    figure = Figure((8, 4.4), layout="constrained")
    axes = figure.subplots()
    for name, place in points.items():
        axes.scatter(*place, color=PEER if _is_peer(name) else OURS)
        axes.annotate(name, place, (6, 0), textcoords="offset points", va="center")
    axes.set(xscale="log", xlabel="speed, × CRFsuite", ylabel="test F1 from 1,000 sentences of ewt")
    axes.set_xlim(right=5 * max(speed for speed, _ in points.values()))
    _save(figure, "speed")


def _is_peer(name: str) -> bool:
    return name.endswith(("random", "CRFsuite", "ner", "tuned"))


def draw_curves(curves: dict[str, Any], axis: str, name: str, scale: str = "linear") -> None:
    figure = Figure((8, 4.4), layout="constrained")
    axes = figure.subplots()
    for title, (sizes, scores) in curves.items():
        axes.plot(sizes, scores, "s--" if _is_peer(title) else "o-", label=title)
    axes.set(xscale=scale, xlabel=axis, ylabel="test F1 on ewt")
    axes.legend()
    _save(figure, name)


def _save(figure: Figure, name: str) -> None:
    figure.axes[0].grid(alpha=0.3)
    PICTURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(PICTURES / f"{name}.png", dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, metavar="FOLDER", help="score the peers instead")
    if folder := parser.parse_args().peers:
        folder.mkdir(parents=True, exist_ok=True)
        against_size(folder)
    else:
        draw_from_manual()


if __name__ == "__main__":
    main()
