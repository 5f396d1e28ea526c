"""The fine-tuned peer: a whole transformer under transformers' token classification, on the CPU."""

import random
from collections.abc import Sequence
from typing import Any

import spacy
from spacy.tokens import Doc

from spacy_dgm.corpus.iob import iob2

from . import corpora, peers
from .measure import f1, header, inputs, is_wanted, print_tables, row, timed

# More epochs for less data, so that each run has a few hundred steps.
EPOCHS = {300: 10, 1000: 5}
BATCH, LEARN_RATE, WARM_UP = 16, 5e-5, 0.1
IGNORED = -100


class FineTuned:
    """A transformer that predicts IOB2 tags on each word's first piece.

    It is trained by AdamW, with warm-up and linear decay, in bfloat16 wherever `--tune` uses that.
    """

    def __init__(self, name: str, labels: Sequence[str]) -> None:
        import torch
        import transformers

        from spacy_dgm.learning.tuning.hardware import is_quick_at_bfloat16

        torch.manual_seed(0)
        self.in_bfloat16 = is_quick_at_bfloat16(torch.device("cpu"))
        self.tags = ["O", *(f"{prefix}-{label}" for label in labels for prefix in "BI")]
        self.tokenizer = transformers.AutoTokenizer.from_pretrained(name, add_prefix_space=True)
        self.model = transformers.AutoModelForTokenClassification.from_pretrained(
            name, num_labels=len(self.tags)
        )

    def train(self, sentences: Sequence[Doc], epochs: int) -> None:
        import torch
        import transformers

        rng, batches = random.Random(0), []
        for _ in range(epochs):
            # Sentences of about one length share a batch, or padding would double the time.
            epoch = _batches(sorted(sentences, key=lambda doc: len(doc) * rng.uniform(0.7, 1.3)))
            batches += rng.sample(epoch, len(epoch))
        optimizer = torch.optim.AdamW(self.model.parameters(), LEARN_RATE, fused=True)
        schedule = transformers.get_linear_schedule_with_warmup(
            optimizer, int(WARM_UP * len(batches)), len(batches)
        )
        self.model.train()
        for batch in batches:
            encoding, firsts = self._encode(batch)
            targets = torch.full(encoding["input_ids"].shape, IGNORED)
            for k, doc in enumerate(batch):
                tags = iob2([(span.start, span.end, span.label_) for span in doc.ents], len(doc))
                for word, piece in firsts[k].items():
                    targets[k, piece] = self.tags.index(tags[word])
            with torch.autocast("cpu", torch.bfloat16, enabled=self.in_bfloat16):
                loss = self.model(**encoding, labels=targets).loss
            loss.backward()
            torch.nn.utils.clip_grad_norm_(self.model.parameters(), 1.0)
            optimizer.step()
            schedule.step()
            optimizer.zero_grad()

    def tag(self, sentences: Sequence[Doc]) -> None:
        import torch

        self.model.eval()
        for batch in _batches(sorted(sentences, key=len)):
            encoding, firsts = self._encode(batch)
            with torch.inference_mode():
                best = self.model(**encoding).logits.argmax(-1).tolist()
            tags = [
                [self.tags[of_pieces[pieces[i]]] if i in pieces else "O" for i in range(len(doc))]
                for doc, pieces, of_pieces in zip(batch, firsts, best)
            ]
            peers.CRFsuite.set_entities(batch, tags)

    def _encode(self, batch: Sequence[Doc]) -> tuple[Any, list[dict[int, int]]]:
        """Return the model's inputs, and for each sentence the index of each word's first piece."""
        words = [[token.text for token in doc] for doc in batch]
        encoding = self.tokenizer(
            words, is_split_into_words=True, padding=True, truncation=True, return_tensors="pt"
        )
        places = (reversed(list(enumerate(encoding.word_ids(k)))) for k in range(len(batch)))
        return encoding, [{w: piece for piece, w in pairs if w is not None} for pairs in places]


def _batches(docs: Sequence[Doc]) -> list[Sequence[Doc]]:
    return [docs[start : start + BATCH] for start in range(0, len(docs), BATCH)]


def measured(size: int) -> dict[str, float]:
    """Return the peer's F1, training time and speed on the first sample of ewt of this size."""
    nlp = spacy.blank("en")
    train, _, test = corpora.load("ewt", nlp)
    sample, golds = corpora.sample(train, size, 0), corpora.sentences(test)
    labels = sorted({span.label_ for doc in sample for span in doc.ents})
    peer, docs = FineTuned(corpora.ENCODERS["ewt"], labels), inputs(golds, nlp.vocab, "words")
    _, training = timed(lambda: peer.train(sample, EPOCHS[size]))
    _, tagging = timed(lambda: peer.tag(docs))
    return {"f1": f1(golds, docs), "seconds": training, "speed": sum(map(len, docs)) / tagging}


def peer() -> None:
    header("ewt, sentences", "test F1", "training, CPU s")
    for size in EPOCHS:
        if is_wanted(name := f"{size:,}"):
            figures = measured(size)
            row(name, f"{figures['f1']:.1f}", f"{figures['seconds']:.0f}")


if __name__ == "__main__":
    print_tables(__doc__, peer)
