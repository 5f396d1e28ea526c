"""List the valid spans of each sequence. O(nL) for n tokens and a length limit L."""

import numpy as np

from ..lattice.types import Spans


cdef struct Rule:
    int free_length
    bint arcs
    bint chains
    bint capitals
    bint subtrees


cdef inline int starts_before(
    const Rule* rule, const int* heads, const unsigned char* capitalised,
    int first, int last, unsigned char* reached, const unsigned char* is_subtree, int* starts,
) noexcept nogil:
    """Write the start of each valid span that ends on token `last`, nearest first.

    Jie, Muis and Lu call a span valid if a chain of undirected arcs leads from its first word to
    its last, always to the right. So, walking left, a word is reached if it has an arc to a word
    that is: either its head was reached, or a reached dependent has marked it.
    """
    cdef int word, head, count = 0
    cdef bint linked, run = rule.capitals
    for word in range(first, last + 1):
        reached[last - word] = word == last
    for word in range(last, first - 1, -1):
        linked = False
        if rule.arcs:
            head = word + heads[word]
            linked = reached[last - word] or (
                word < head <= last and reached[last - head] and (rule.chains or head == last)
            )
            reached[last - word] = linked
            if linked and first <= head < word and (rule.chains or word == last):
                reached[last - head] = True
        run = run and capitalised[word]
        linked |= is_subtree[last - word]
        starts[count] = word
        count += linked or run or last - word < rule.free_length
    return count


cdef struct Member:
    int outside  # how many of the word's dependents are not in the span
    int waiting  # how many dependents came into the span before the word did
    long long waiting_sum


cdef inline void mark_subtrees(
    const int* heads, const int* n_dependents, int first, int last, Member* members,
    unsigned char* is_subtree,
) noexcept nogil:
    """Mark each span that ends on `last` and is one word with some of its dependents, each whole.

    Such a span has one word whose head is outside it, and no other word has a dependent outside.
    `exits` counts the first kind and `broken` the second, as the span grows to the left.
    """
    cdef int word, head, exits = 0, broken = 0
    cdef long long exit_sum = 0  # with one exit, this is the word itself
    cdef Member* member
    for word in range(first, last + 1):
        members[last - word] = Member(n_dependents[word], 0, 0)
    for word in range(last, first - 1, -1):
        head, member = word + heads[word], &members[last - word]
        exits -= member.waiting
        exit_sum -= member.waiting_sum
        member.outside -= member.waiting
        broken += member.outside > 0
        if word < head <= last:
            members[last - head].outside -= 1
            broken -= members[last - head].outside == 0
        else:
            exits += 1
            exit_sum += word
            if first <= head < word:
                members[last - head].waiting += 1
                members[last - head].waiting_sum += word
        is_subtree[last - word] = exits == 1 and broken == (members[last - exit_sum].outside > 0)


def valid_spans(
    sentences, int max_length, *, int free_length=1,
    arcs=False, chains=False, capitals=False, subtrees=False,
):
    """Spans of up to `max_length` tokens that are of one of these kinds.

    free_length: any span of up to so many tokens.
    arcs: a span under one arc; with `chains`, under a chain of arcs.
    capitals: a run of capitalised words, or part of one.
    subtrees: a word with some of its dependents, each whole; any span if there is no parse.
    """
    cdef const int[::1] bounds = sentences.bounds, heads = sentences.heads
    cdef const unsigned char[::1] capitalised = sentences.capitalised
    cdef int s, first, last, k, count, total = 0, longest = 1, n = heads.shape[0]
    cdef Py_ssize_t room = 1
    if max_length < 1 or capitalised.shape[0] != n:
        raise ValueError("Spans need a length limit of 1 or more, and a head for each token.")
    for s in range(bounds.shape[0] - 1):
        if not 0 <= bounds[s] <= bounds[s + 1] <= n:
            raise ValueError(f"Sentence bounds must rise from 0 to {n}.")
        count = min(max_length, bounds[s + 1] - bounds[s])
        room += <Py_ssize_t>count * (bounds[s + 1] - bounds[s])
        longest = max(longest, count)
    if room >= 2**31:
        raise ValueError(f"{room} candidate spans are too many. Lower max_length.")
    cdef Rule rule = Rule(free_length, arcs, chains, capitals, subtrees)
    cdef int[::1] n_dependents = np.zeros(n if rule.subtrees else 0, np.int32)
    for k in range(n_dependents.shape[0]):
        if heads[k] and 0 <= k + heads[k] < n:
            n_dependents[k + heads[k]] += 1
    cdef long long[:, ::1] members = np.empty((longest, sizeof(Member) // 8), np.longlong)
    cdef unsigned char[::1] is_subtree = np.zeros(longest, np.uint8)
    cdef bint parsed
    spans = np.empty((2, room), np.int32)
    cdef int[:, ::1] span = spans
    cdef unsigned char[::1] reached = np.empty(longest, np.uint8)
    with nogil:
        for s in range(bounds.shape[0] - 1):
            parsed = False
            for k in range(bounds[s], bounds[s + 1] if rule.subtrees else 0):
                parsed |= heads[k] != 0
            rule.free_length = max_length if rule.subtrees and not parsed else free_length
            for last in range(bounds[s], bounds[s + 1]):
                first = max(bounds[s], last - max_length + 1)
                if parsed:
                    mark_subtrees(
                        &heads[0], &n_dependents[0], first, last, <Member*>&members[0, 0],
                        &is_subtree[0],
                    )
                count = starts_before(
                    &rule, &heads[0], &capitalised[0], first, last, &reached[0], &is_subtree[0],
                    &span[0, total],
                )
                for k in range(total, total + count):
                    span[1, k] = last + 1
                total += count
    return Spans(spans[0, :total], spans[1, :total])


def find_cycle(const int[::1] heads):
    """A token that is its own ancestor, or -1. Heads are relative, and 0 at a root. O(n)."""
    cdef int start, word, n = heads.shape[0]
    cdef int[::1] visitor = np.full(n, -1, np.int32)
    for start in range(n):
        word = start
        while visitor[word] < 0 and heads[word]:
            visitor[word] = start
            word += heads[word]
            if not 0 <= word < n:
                raise ValueError("A head lies outside the text.")
        if visitor[word] == start:
            return word
    return -1
