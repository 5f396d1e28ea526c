"""Every component gives all spans above a confidence."""

import pytest

import spacy_dgm

from ..conftest import trained
from .cases import FACTORIES, every_factory, found, inputs


@every_factory
def test_the_marginals_hold_each_entity_that_is_found_with_its_confidence(factory):
    nlp = trained(factory)
    pipe = nlp.get_pipe(factory)
    for doc, output in zip(inputs(nlp), nlp.pipe(inputs(nlp))):
        text, spans = pipe.spans_above([nlp(doc, disable=[factory])], 0.01)
        assert len(text) == len(doc) and spans.confidences.min() >= 0.01
        listed = {(s, e, pipe.labels[k]): p for s, e, k, p in zip(*(c.tolist() for c in spans))}
        assert len(listed) == len(spans.starts) and found(output)
        for start, end, label, confidence in found(output):
            assert listed[start, end, label] == pytest.approx(confidence, abs=1e-3)


@pytest.mark.parametrize("factory", sorted(set(FACTORIES) - {"perceptron_two_stage"}))
def test_spans_above_gives_runners_up_also_for_a_doc_that_has_predictions(factory):
    nlp = trained(factory)
    docs = list(nlp.pipe(inputs(nlp)))
    likely, unlikely = (
        [candidate for doc in docs for candidate in spacy_dgm.spans_above(nlp, doc, confidence)]
        for confidence in (0.5, 1e-4)
    )
    assert 0 < len(likely) < len(unlikely)
