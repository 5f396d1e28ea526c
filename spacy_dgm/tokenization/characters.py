"""A tokenizer for scripts that put no spaces between words, or join particles to them."""

import re
from collections.abc import Callable

from spacy.language import Language
from spacy.tokenizer import Tokenizer

# Thai and Lao; Myanmar; Khmer; Han, kana and their punctuation; Hangul; wide forms; rare Han.
_SINGLE = (
    "[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u2e80-\u9fff\uac00-\ud7af\uf900-\ufaff\uff00-\uffef"
    "\U00020000-\U0003ffff]"
)


def create_character_tokenizer() -> Callable[[Language], Tokenizer]:
    """Each such character is a token, and so is each sign. Other letters and digits form runs."""
    infixes = re.compile(rf"{_SINGLE}|[^\w\s\u0300-\u036f]")
    return lambda nlp: Tokenizer(nlp.vocab, rules={}, infix_finditer=infixes.finditer)
