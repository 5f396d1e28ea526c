"""The plan and the decoder against the steps that they compile, and those against a lattice."""

import pickle
import random

import numpy as np
import pytest
from spacy.tokens import Doc

import spacy_dgm
from spacy_dgm.annotations.text import Text
from spacy_dgm.features.keys import Extractor
from spacy_dgm.lattice.tags import ANY_ROLE, OUTSIDE
from spacy_dgm.models.crf.plan import PlanPrediction

from ..components.cases import found, inputs
from ..conftest import pipeline, sample, trained

planned = pytest.mark.parametrize("factory", ["semicrf_ner", "dgm_ner", "crf_ner", "embeddings"])
ODD = ["\n", "\t", "\n\n", "  ", "Zoë", "e\u0301", "😀", "北京", "x" * 99, "OSLO", "."]


def odd_docs(nlp, seed):
    rng, docs = random.Random(seed), [Doc(nlp.vocab)]
    for gold in sample(4, seed):
        words = [rng.choice(ODD) if rng.random() < 0.15 else token.text for token in gold]
        doc = Doc(nlp.vocab, words, [rng.random() < 0.9 for _ in words])
        names = ["TAG", "HEAD", "DEP"]
        docs.append(doc.from_array(names, gold.to_array(names)))
    return docs


@planned
@pytest.mark.parametrize("seed", range(4))
def test_the_plan_writes_what_the_separate_steps_do(factory, seed):
    nlp = trained(factory)
    pipe, (ours, theirs) = nlp.get_pipe(factory), (odd_docs(nlp, seed) for _ in range(2))
    pipe.recall_bias = seed % 2 * 1.5
    tagged = pipe.predict(ours)
    assert isinstance(tagged, PlanPrediction)
    pipe.set_annotations(ours, tagged)
    pipe.set_annotations(theirs, pipe.predict_stepwise(theirs))
    assert list(map(found, ours)) == list(map(found, theirs)) and any(map(found, ours))
    assert [doc.user_data for doc in ours] == [doc.user_data for doc in theirs]


@planned
@pytest.mark.parametrize("bias", [0, 3, -2])
@pytest.mark.parametrize("has_roles", [False, True])
def test_the_decoder_finds_what_a_lattice_over_all_candidates_does(factory, bias, has_roles):
    nlp, rng = trained(factory), np.random.default_rng(0)
    pipe = nlp.get_pipe(factory)
    crf = pipe.recognizer.crf
    batch = crf.encode(pipe.read(odd_docs(nlp, 0)))
    roles = (
        rng.choice([ANY_ROLE] * 9 + [OUTSIDE], batch.n_words).astype("u1") if has_roles else None
    )
    entities, whole = crf.decode(batch, roles, bias), crf.distribution(batch, roles)
    assert entities.triples() == whole.biased(bias).lattice().decode().triples() != set()
    np.testing.assert_allclose(
        entities.confidences, whole.lattice().probabilities(entities), atol=1e-4
    )


def test_sharing_the_sums_of_spellings_changes_no_score():
    nlp = trained("semicrf_ner")
    crf = nlp.get_pipe("semicrf_ner").recognizer.crf
    batch, sparse = crf.encode(Text(odd_docs(nlp, 0))), crf.ensemble.scorers[0]
    each = sparse.table.score(Extractor(crf.featurizer.compiled_token, batch).of_words())
    np.testing.assert_allclose(sparse.predict(batch), each, atol=1e-4)


@planned
def test_the_plan_follows_new_weights_and_is_not_pickled(factory):
    nlp, fresh = trained(factory), pipeline(factory)
    list(nlp.pipe(inputs(nlp)))
    for each in (nlp, fresh):
        spacy_dgm.fit(each, sample(3, seed=5), given=factory == "dgm_ner", epochs=4)
    expected = list(map(found, fresh.pipe(inputs(fresh))))
    assert list(map(found, nlp.pipe(inputs(nlp)))) == expected
    nlp = pickle.loads(pickle.dumps(nlp))
    assert list(map(found, nlp.pipe(inputs(nlp)))) == expected
