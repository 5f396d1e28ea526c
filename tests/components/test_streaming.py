from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_dgm.components import streaming


def test_a_batch_ends_when_it_has_enough_docs_or_enough_tokens(monkeypatch):
    monkeypatch.setattr(streaming, "BATCH_TOKENS", 10)
    docs = [Doc(Vocab(), ["word"] * length) for length in (1, 1, 1, 4, 6, 30, 2)]
    lengths = [list(map(len, batch)) for batch in streaming.batches(docs, most_docs=3)]
    assert lengths == [[1, 1, 1], [4, 6], [30], [2]]
