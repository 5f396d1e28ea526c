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
