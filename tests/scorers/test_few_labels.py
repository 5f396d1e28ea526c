"""What makes up for having few examples: a bias, more epochs and the calibration's prior."""

from collections import Counter

import numpy as np
import pytest

from spacy_dgm.base.arrays import to_bfloat
from spacy_dgm.scorers.confidence.calibration import Calibration, Prior
from spacy_dgm.scorers.encoder.tuning.margins import MARGIN, margin_for
from spacy_dgm.scorers.encoder.tuning.rarity import ENTITY_COST, favouring_rare_labels
from spacy_dgm.scorers.encoder.tuning.settings import TuningSettings
from spacy_dgm.scorers.network.head import Head
from spacy_dgm.scorers.network.head_training import initial_head
from spacy_dgm.structures.lattice.tags import TagSet


@pytest.mark.parametrize(
    ("counts", "ratios"),
    [([39, 9, 0], [1, 4, 1]), ([5000, 100, 0], [1, 1, 1]), ([5000, 1, 200], [1, 50.5, 1])],
)
def test_an_entity_gains_once_by_the_rarity_of_its_label(counts, ratios):
    tags = TagSet("BILUO", 3)
    head = initial_head(4, 16, len(tags), 0)
    favouring = favouring_rare_labels(head, tags, Counter(dict(enumerate(counts))))
    gains = favouring.output_bias - head.output_bias
    assert gains[0] == 0
    # A label has a tag for a one-word entity, and one for the start of a longer one.
    for label, ratio in enumerate(ratios):
        expected = sorted([0, 0, *[np.log(ratio) - ENTITY_COST] * 2])
        np.testing.assert_allclose(np.sort(gains[1:][tags.labels[1:] == label]), expected, 1e-5)


@pytest.mark.parametrize(
    ("n_labels", "n_examples", "part"),
    [(4, 50, 0), (5, 0, 1), (5, 50, 1), (6, 400, 0.5), (6, 900, 0)],
)
def test_a_margin_is_for_many_labels_with_few_examples(n_labels, n_examples, part):
    counts = Counter(dict.fromkeys(range(n_labels), n_examples))
    assert margin_for(TagSet("BILUO", n_labels), counts) == pytest.approx(part * MARGIN)


def test_less_data_and_more_labels_get_more_epochs_of_tuning():
    sizes = [(100, 2), (8000, 2), (8000, 6), (10**6, 30)]
    assert [TuningSettings().epochs_for(*size) for size in sizes] == [8, 4, 6, 3]
    assert TuningSettings(epochs=20).epochs_for(10**6, 2) == 20


@pytest.mark.parametrize(("n_cases", "slope"), [(10, 0.35), (100_000, 1.0)])
def test_the_prior_of_a_calibration_gives_way_to_enough_data(n_cases, slope):
    rng = np.random.default_rng(0)
    marginals = rng.uniform(0.02, 0.98, n_cases).astype(np.float32)
    right, prior = rng.random(n_cases) < marginals, Prior(0.35, -0.45, (150.0, 16.0))
    assert Calibration.fitted(marginals, right, prior).to_state()[0] == pytest.approx(
        slope, abs=0.04
    )


def test_two_heads_with_their_own_standardisation_average_their_scores():
    rng = np.random.default_rng(0)
    first, second = (
        Head(*(rng.normal(size=own.shape).astype("f") for own in initial_head(8, units, 5, 0)))
        for units in (16, 32)
    )
    vectors = to_bfloat(rng.normal(size=(6, 8)).astype("f"))
    expected = (first.predict(vectors) + second.predict(vectors)) / 2
    assert first.averaged_with(second).predict(vectors) == pytest.approx(expected, abs=1e-3)
