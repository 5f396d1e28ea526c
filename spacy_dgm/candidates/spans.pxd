from ..memory cimport Arena


cdef struct Rule:
    int max_length
    int free_length
    bint arcs
    bint chains
    bint capitals
    bint subtrees


cdef int list_spans(
    Rule rule, const int* heads, const unsigned char* capitalised, int start, int end,
    int* starts, int* ends, Arena* arena,
) except -1 nogil
cdef int cycle_in(const int* heads, int n, int* visitor) noexcept nogil
