"""The white space around each word, and the word's place in a table or a block of lines. O(n)."""

from libc.stdint cimport int64_t, uint32_t

import numpy as np

from ...hashing.mixing cimport fold, mix
from ...hashing.spelling cimport LINE_BREAK, PARAGRAPH, SPACE, TAB, is_space

# What lies between two words. Where there are several, the last of these counts.
cdef enum:
    PLAIN, NOTHING, SPACES, TABS, LINE, BLANK_LINE

cdef enum:
    BEFORE = 1, AFTER, BOTH, FIELD, LINE_NUMBER
    MOST_VALUES = 5
    LAST_FIELD = 30
    LAST_LINE = 8


cdef struct Place:
    int gap  # before the word
    int field  # how many tabs or runs of spaces come before it in its line
    int line  # how many lines come before it in its block


cdef inline int gap_of(unsigned char kind) noexcept nogil:
    if kind == SPACE:
        return SPACES
    return TABS if kind == TAB else LINE if kind == LINE_BREAK else BLANK_LINE


cdef int find_places(
    const unsigned char* kinds, const unsigned char* tabs, const int64_t* spaces, int n_tokens,
    Place* places,
) noexcept nogil:
    """Those of one Doc's words, and then that of its end. Returns the number of words."""
    cdef Place place = Place(PLAIN, 0, 0)
    cdef int i, n = 0
    for i in range(n_tokens):
        if not is_space(kinds[i]):
            places[n] = place
            n += 1
            place.gap = PLAIN if spaces[i] or i == n_tokens - 1 else NOTHING
            continue
        place.gap = max(place.gap, gap_of(kinds[i]))
        if kinds[i] == LINE_BREAK or kinds[i] == PARAGRAPH:
            place.field, place.line = 0, place.line + 1 if n and kinds[i] == LINE_BREAK else 0
        place.field += tabs[i] + (kinds[i] == SPACE)
    places[n] = place
    return n


cdef void write_values(const Place* places, int n, int* bounds, uint32_t* values) noexcept nogil:
    """A word between single spaces, in a block of one line with one field, has no values."""
    cdef int i, end, before, after, count = bounds[0], line_end = 0, block_end = 0
    for i in range(n):
        if i == line_end:
            line_end += 1
            while line_end < n and places[line_end].gap < LINE:
                line_end += 1
        if i == block_end:
            block_end += 1
            while block_end < n and places[block_end].gap < BLANK_LINE:
                block_end += 1
        before, after, end = places[i].gap, places[i + 1].gap, count
        if before:
            values[end] = fold(mix(BEFORE, before << 8))
            end += 1
        if after:
            values[end] = fold(mix(AFTER, after << 8))
            end += 1
        if max(before, after) > NOTHING:
            values[end] = fold(mix(BOTH, before << 8 | after << 16))
            end += 1
        if places[line_end - 1].field:
            values[end] = fold(mix(FIELD, min(places[i].field, LAST_FIELD) << 8))
            end += 1
        if places[block_end - 1].line:
            values[end] = fold(mix(LINE_NUMBER, min(places[i].line, LAST_LINE) << 8))
            end += 1
        bounds[i + 1] = count = end


def spacing(
    const int[::1] doc_bounds, const unsigned char[::1] kinds, const unsigned char[::1] tabs,
    const int64_t[::1] spaces,
):
    """From arrays over tokens to a bag for each word: its bounds, and the values."""
    cdef int d, first, count, n = 0, n_tokens = kinds.shape[0]
    sizes = np.diff(doc_bounds, prepend=0, append=n_tokens)
    if sizes.min() < 0 or not n_tokens == tabs.shape[0] == spaces.shape[0]:
        raise ValueError("The bounds of the Docs do not fit their tokens.")
    bounds = np.zeros(n_tokens + 1, np.int32)
    values = np.empty(MOST_VALUES * n_tokens + 1, np.uint32)
    cdef int[::1] bound = bounds
    cdef uint32_t[::1] value = values
    cdef int[:, ::1] room = np.empty((sizes.max() + 1, 3), np.int32)
    cdef Place* places = <Place*>&room[0, 0]
    with nogil:
        for d in range(doc_bounds.shape[0] - 1):
            first, count = doc_bounds[d], doc_bounds[d + 1] - doc_bounds[d]
            if count:
                count = find_places(&kinds[first], &tabs[first], &spaces[first], count, places)
                write_values(places, count, &bound[n], &value[0])
                n += count
    return bounds[:n + 1], values[:bound[n]]
