cpdef enum Kind:
    SPACE
    PARAGRAPH  # white space with a blank line in it
    LOWER
    CAPITAL
    UNCASED
    STOP  # punctuation that can end a sentence
    WIDE_STOP  # the same, in scripts that leave no space after it
    CLOSER  # a quote or bracket that stays with the sentence before it
    OTHER
