import pickle

import numpy as np
import pytest
import spacy

import spacy_dgm
from spacy_dgm.features.keys import Features
from spacy_dgm.hashing.spelling import scramble
from spacy_dgm.lattice.tags import TagSet
from spacy_dgm.scoring.block_tables import BlockLayout, BlockTable, TrainableBlockTable
from spacy_dgm.scoring.tables import Sparsity, Table, TrainableTable

from ..conftest import pipeline

N_LABELS = 9


@pytest.mark.parametrize("layout", [BlockLayout(1, 4), BlockLayout(0, 1)])
def test_with_every_block_it_trains_as_a_dense_table_does(layout):
    rng, width = np.random.default_rng(0), layout.first + layout.places * N_LABELS
    families = TagSet("BILUO", N_LABELS).families if layout.first else np.zeros((1, width), "i4")
    tables = [
        TrainableTable(Table.empty(width), families, Sparsity()),
        TrainableBlockTable(layout, width, Sparsity()),
    ]
    for _ in range(20):
        features = Features(scramble(rng.integers(30, size=12, dtype=np.uint64)), np.arange(5) * 3)
        gradient = rng.normal(size=(4, width)).astype(np.float32)
        for table in tables:
            table.add_gradient(features, table.index.find(features.keys), gradient)
            table.adagrad(0.1, 0.1)
        tables[1] = pickle.loads(pickle.dumps(tables[1]))
        np.testing.assert_allclose(*(table.score(features) for table in tables), atol=1e-4)
    dense, blocks = (table.averaged() for table in tables)
    blocks = BlockTable.from_arrays(blocks.to_arrays(), width)
    np.testing.assert_allclose(dense.score(features), blocks.score(features), atol=5e-3)
    np.testing.assert_allclose(dense.rows, blocks.rows, atol=2e-3)
    assert blocks.highest >= blocks.rows.max() - 1e-6


def test_many_labels_are_learnt_saved_and_extended_with_few_weights(tmp_path):
    def pairs(numbers):
        return [(f"the code{k:03} fell", {"entities": [(4, 11, f"L{k}")]}) for k in numbers] * 3

    def share_right(nlp, numbers):
        return np.mean([nlp(f"the code{k:03} fell")[1].ent_type_ == f"L{k}" for k in numbers])

    nlp = pipeline("semicrf_ner")
    spacy_dgm.fit(nlp, pairs(range(60)))
    table = nlp.get_pipe("semicrf_ner").recognizer.crf.scorers[0].table
    assert len(table.to_arrays()["labels"]) < 0.3 * 60 * len(table.index)
    nlp.to_disk(tmp_path)
    nlp = spacy.load(tmp_path)
    assert share_right(nlp, range(60)) > 0.95
    assert spacy_dgm.explain(nlp, "the code007 fell")[0].reasons
    spacy_dgm.fit(nlp, pairs([60]), resume=True)
    assert share_right(nlp, range(61)) > 0.9
