from libc.stdint cimport uint32_t

from ..memory cimport Arena
from .letters cimport Letters

cpdef enum Kind:
    SPACE  # white space with no tab or line break
    PARAGRAPH  # white space with a blank line in it
    LOWER
    CAPITAL
    UNCASED
    STOP  # punctuation that can end a sentence
    WIDE_STOP  # the same, in scripts that leave no space after it
    CLOSER  # a quote or bracket that stays with the sentence before it
    OTHER
    TAB
    LINE_BREAK


cdef inline bint is_space(unsigned char kind) noexcept nogil:
    return kind <= PARAGRAPH or kind >= TAB


# The rows of `COLUMNS`.
cdef enum:
    WORD = 0
    LOWER_CASE = 1
    SHAPE = 2
    BRIEF_SHAPE = 3
    PREFIXES = 4
    SUFFIXES = 8
    N_COLUMNS = 12


# The fields of `Spellings`, for n words.
cdef struct Spelt:
    int n
    uint32_t* columns
    unsigned char* kinds
    unsigned char* tabs
    int* bounds
    uint32_t* ngrams


cdef int spell_all(const Letters* words, Spelt* spelt, Arena* arena) except -1 nogil
