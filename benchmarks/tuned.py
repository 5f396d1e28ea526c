"""Accuracy on users' own types, and the cost, of `train --tune`. It needs the extra `encoder`.

SPACY_DGM_SEEDS lists the seeds to run, as in "0 1 2", which is the default.
"""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from spacy.language import Language
from spacy.tokens import Doc

from spacy_dgm.evaluation.matching import compare
from spacy_dgm.evaluation.scores import summarise

from . import corpora, fine_tuned
from .measure import (
    header,
    in_own_process,
    inputs,
    peak_megabytes,
    print_tables,
    row,
    seeds,
    spread,
    timed,
)
from .pretrained import splits, train

RUNS = [("ai", 100), ("music", 100), ("politics", 200), ("restaurant", 200), ("bc5cdr", 200)]
RUNS += [("ewt", 300), ("ewt", 1000), ("ned", 1000)]
DEPTHS = (2, 4, 6, 8, 12)


class Run(NamedTuple):
    """The scores of one trained pipeline, and the CPU time and peak memory of its command."""

    f1: float
    mean_f1: float
    calibration_error: float
    words_per_second: float
    seconds: float
    megabytes: float


def run(corpus: str, size: int, seed: int, split: str, *options: str) -> Run:
    """Train with an encoder and an empty cache, and score the split. It needs a new process."""
    golds = getattr(splits(corpus), split)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SPACY_DGM_CACHE"] = str(Path(folder, "cache"))
        options = ("--encoder", corpora.ENCODERS[corpus], *options)
        nlp, seconds = timed(lambda: train(corpus, size, seed, Path(folder), *options))
        megabytes = peak_megabytes()
        return Run(*_scores(nlp, golds), seconds, megabytes)


def _scores(nlp: Language, golds: Sequence[Doc]) -> tuple[float, float, float, float]:
    fresh = inputs(golds, nlp.vocab, "words")
    docs, seconds = timed(lambda: list(nlp.pipe(fresh)))
    scores = summarise(compare(golds, docs, False), None)
    f1s = 100 * scores["overall"]["f1"], 100 * scores["mean_f1"]
    return *f1s, scores["calibration"]["error"], sum(map(len, docs)) / seconds


def _accuracy(*options: str) -> None:
    header(" ".join(["--encoder", *options]), "F1", "mean F1 over labels", "calibration error")
    for corpus, size in RUNS:
        runs = [in_own_process(run, corpus, size, seed, "test", *options) for seed in seeds()]
        f1s, means, errors, *_ = zip(*runs)
        row(f"{corpus}, {size:,}", spread(f1s), f"{fmean(means):.1f}", f"{fmean(errors):.3f}")


def frozen() -> None:
    _accuracy()


def tuned() -> None:
    _accuracy("--tune")


def depth() -> None:
    header("music, encoder layers", "dev F1", "training, s", "words/s")
    for kept in DEPTHS:
        result = in_own_process(
            run, "music", 100, 0, "dev", "--tune", "--set", f"model.depth={kept}"
        )
        row(kept, f"{result.f1:.1f}", f"{result.seconds:.0f}", f"{result.words_per_second:.0f}")


def cost() -> None:
    """Compare the whole command with the fine-tuned peer's training, on the first sample."""
    header("ewt", "F1", "peer's F1", "CPU s", "peer's CPU s", "ratio", "peak MB")
    for size in fine_tuned.EPOCHS:
        ours = in_own_process(run, "ewt", size, 0, "test", "--tune")
        peer = in_own_process(fine_tuned.measured, size)
        row(
            f"{size:,}",
            *(f"{score:.1f}" for score in (ours.f1, peer["f1"])),
            *(f"{seconds:.0f}" for seconds in (ours.seconds, peer["seconds"])),
            f"{ours.seconds / peer['seconds']:.2f}",
            f"{ours.megabytes:,.0f}",
        )


if __name__ == "__main__":
    print_tables(__doc__, frozen, tuned, depth, cost)
