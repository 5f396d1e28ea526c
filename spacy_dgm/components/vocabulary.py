"""Keep users' words out of the pipelines that they save.

spaCy remembers every word that it has tokenized, and writes them all to vocab/strings.json. Our
models need none of them, and they may be names, addresses and phone numbers. spaCy can neither
forget a string nor let a component choose what is saved, so a pipeline with one of our components
gets a `to_disk` and a `to_bytes` of its own. That `to_disk` also writes the model card.
"""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import srsly
from spacy.language import Language
from spacy.strings import StringStore
from spacy.tokens import Doc
from spacy.vocab import Vocab

from ..files.pipeline_folder import CARD, has_users_card, sealed
from .model_card import model_card

# These attributes can hold words of the text that the vocabulary has no lexeme for.
_WORD_LIKE = ["LEMMA", "NORM", "ENT_KB_ID", "ENT_ID"]


class TextStrings:
    """A record of which of a vocabulary's strings have come from text.

    Strings that the vocabulary had before, such as those of a base pipeline, do not count even if
    the text has them too. If they were left out, the gaps would reveal which words the text has.
    """

    def __init__(self, vocab: Vocab) -> None:
        self._vocab = vocab
        self._annotations: set[int] = set()
        self.mark_start()

    def mark_start(self) -> None:
        """Count the present strings as the pipeline's own, except those that came from words."""
        self._n_own = len(self._vocab.strings)
        self._earlier_words = [lexeme.orth for lexeme in self._vocab]

    def add_annotations(self, docs: Iterable[Doc]) -> None:
        """Count the lemmas, norms and entity ids of these Docs as text."""
        for doc in docs:
            self._annotations.update(doc.to_array(_WORD_LIKE).ravel().tolist())
            for group in doc.spans.values():
                self._annotations.update(key for span in group for key in (span.kb_id, span.id))

    def add_strings_after(self, n_earlier: int) -> None:
        """Count all but the vocabulary's first strings as text.

        Reading a file also adds the strings of annotations that are never trained on.
        """
        strings = self._vocab.strings
        self._annotations.update(strings[string] for string in islice(strings, n_earlier, None))

    def keys(self) -> set[int]:
        """Return the hashes of the strings that have come from text."""
        strings = self._vocab.strings
        own = {strings[string] for string in islice(strings, self._n_own)}
        own -= self._spellings(self._earlier_words)
        words = [lexeme.orth for lexeme in self._vocab]
        return (self._spellings(words) - own) | (self._annotations - own)

    def _spellings(self, words: list[int]) -> set[int]:
        lexemes = map(self._vocab.__getitem__, words)
        return {
            key
            for word in lexemes
            for key in (word.orth, word.lower, word.norm, word.prefix, word.suffix, word.shape)
        }


class _PrivateSaving:
    """A pipeline's `to_disk` and `to_bytes`, without the strings that have come from text."""

    def __init__(self, nlp: Language) -> None:
        self._nlp = nlp

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        exclude = list(exclude)
        type(self._nlp).to_disk(self._nlp, path, exclude=[*exclude, "strings"])
        if not {"vocab", "strings"} & set(exclude):
            self._strings().to_disk(Path(path, "vocab", "strings.json"))
        if "meta" not in exclude and not has_users_card(Path(path)):
            card = sealed(model_card(self._nlp))
            Path(path, CARD).write_text(card, encoding="utf-8", errors="replace")

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        exclude = list(exclude)
        data = type(self._nlp).to_bytes(self._nlp, exclude=[*exclude, "strings"])
        if {"vocab", "strings"} & set(exclude):
            return data
        parts = srsly.msgpack_loads(data)
        vocab = {"strings": self._strings().to_bytes(), **srsly.msgpack_loads(parts["vocab"])}
        return srsly.msgpack_dumps({**parts, "vocab": srsly.msgpack_dumps(vocab)})

    def _strings(self) -> StringStore:
        """Return the strings to save. Labels and words that have vectors are always among them."""
        nlp, strings = self._nlp, self._nlp.vocab.strings
        records = [pipe.text_strings for _, pipe in nlp.components if hasattr(pipe, "text_strings")]
        private = set().union(*(record.keys() for record in records))
        private -= set(getattr(nlp.vocab.vectors, "key2row", ()))
        labels = [label for _, pipe in nlp.components for label in getattr(pipe, "labels", ())]
        private -= {strings[label] for label in labels if isinstance(label, str)}
        return StringStore([string for string in strings if strings[string] not in private])


def keep_text_private(nlp: Language) -> None:
    """Make the pipeline leave the words of any text out of what it saves."""
    if "to_disk" not in vars(nlp):
        saving = _PrivateSaving(nlp)
        vars(nlp).update(to_disk=saving.to_disk, to_bytes=saving.to_bytes)
