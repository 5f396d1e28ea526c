"""The scripts that put no spaces between words, or join particles to them."""

import re

# Thai and Lao; Myanmar; Khmer; Han, kana and their punctuation; Hangul; wide forms; rare Han.
UNSPACED = re.compile(
    "[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u2e80-\u9fff\uac00-\ud7af\uf900-\ufaff\uff00-\uffef"
    "\U00020000-\U0003ffff]"
)
