"""What the commands show of a training: its progress, and its held-out scores."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from tqdm import tqdm

from ..evaluation.assessment import Assessment
from ..evaluation.significance import f1_interval
from ..files.progress import progress_bar
from ..training.fit import Epoch, fit
from .output import bracket_table, percent, say, score_table


@contextmanager
def epoch_bar(title: str) -> Iterator[Callable[[Epoch], None]]:
    """The bar starts with the first epoch's end, since an encoder has its own before that."""
    bars: list[tqdm] = []

    def show(epoch: Epoch) -> None:
        if not bars:
            bars.append(progress_bar(title, "epoch", epoch.of))
        if epoch.number == 1:
            bars[0].total, bars[0].n = epoch.of, 0
        if epoch.dev_f is not None:
            bars[0].set_postfix_str(f"dev F1 {percent(epoch.dev_f)}", refresh=False)
        bars[0].update()

    try:
        yield show
    finally:
        for bar in bars:
            bar.total = bar.n
            bar.close()


def fit_with_bar(
    nlp: Language,
    title: str,
    docs: list[Doc],
    on_epoch: Callable[[Epoch], None] = lambda _: None,
    **settings: Any,
) -> list[Epoch]:
    with epoch_bar(title) as show:

        def report(epoch: Epoch) -> None:
            show(epoch)
            on_epoch(epoch)

        return fit(nlp, docs, on_epoch=report, **settings)


def show_scores(title: str, assessment: Assessment, method: str = "") -> None:
    results = assessment.results()
    if assessment.has_entities:
        nested = assessment.has_nesting and assessment.spans_key in assessment.predictions[0].spans
        score_table(title, results["nested" if nested else "flat"])
        low, high = map(percent, f1_interval(assessment.golds, assessment.matches(nested)))
        say(f"\nThe 95% interval of the overall F1 is {low} to {high}{method}.")
    if assessment.has_trees:
        bracket_table(results["brackets"])
