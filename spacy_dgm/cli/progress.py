"""What the commands show of a training: its progress, and its held-out scores."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from tqdm import tqdm

from ..evaluation.assessment import Assessment
from ..evaluation.significance import f1_interval
from ..training.fit import Epoch, fit
from .output import bracket_table, percent, say, score_table


def fit_with_bar(
    nlp: Language,
    title: str,
    docs: list[Doc],
    on_epoch: Callable[[Epoch], None] | None = None,
    **settings: Any,
) -> list[Epoch]:
    """The bar starts with the first epoch's end, since an encoder has its own before that."""
    bars: list[tqdm] = []

    def show(epoch: Epoch) -> None:
        if not bars:
            bars.append(tqdm(desc=title, total=epoch.of, unit="epoch", mininterval=1))
        if epoch.number == 1:
            bars[0].total, bars[0].n = epoch.of, 0
        if epoch.dev_f is not None:
            bars[0].set_postfix_str(f"dev F1 {percent(epoch.dev_f)}", refresh=False)
        bars[0].update()
        if on_epoch:
            on_epoch(epoch)

    try:
        return fit(nlp, docs, on_epoch=show, **settings)
    finally:
        for bar in bars:
            bar.total = bar.n
            bar.close()


def show_scores(title: str, assessment: Assessment, method: str = "") -> None:
    results = assessment.results()
    if assessment.has_entities:
        nested = assessment.has_nesting and assessment.spans_key in assessment.predictions[0].spans
        score_table(title, results["nested" if nested else "flat"])
        low, high = map(percent, f1_interval(assessment.golds, assessment.matches(nested)))
        say(f"\nThe 95% interval of the overall F1 is {low} to {high}{method}.")
    if assessment.has_trees:
        bracket_table(results["brackets"])
