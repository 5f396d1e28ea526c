"""A trained CRF, compiled once: from the attributes of Docs to their entities in one call.

Its steps are those that `Text`, `Featurizer` and `CRF` take one at a time, by the same kernels.
"""

from libc.stdint cimport uint32_t, uint64_t

import numpy as np

from ...annotations.words cimport Reading, Words
from ...features.columns.built_in cimport ColumnWriter
from ...features.columns.compiled cimport CompiledColumns, Table
from ...features.keys cimport Columns, find_sentence_edges
from ...hashing.spelling cimport CAPITAL
from ...lattice.base cimport Entity
from ...learning.logistic cimport Line, confidence_of
from ...memory cimport Arena, allot, release
from ...scoring.compiled cimport CompiledScorer
from ...scoring.sparse.sums cimport score_words
from .decoder cimport Chunk, Decoder, Found, Workspace, scale

from ...annotations.extensions import store_confidence, stored_confidence
from ...lattice.tags import ANY_ROLE, OPENS, OUTSIDE

cdef unsigned char FREE = ANY_ROLE, TAKEN = OUTSIDE, AFTER_TAKEN = OPENS

# A chunk has room for CHUNK_SCORES token scores, but for at least FEWEST_WORDS words. In a larger
# chunk, more words are spelt alike, and the work on a spelling is done only once.
cdef enum:
    CHUNK_SCORES = 400_000
    FEWEST_WORDS = 2048

# spaCy's codes for ENT_IOB, and the columns of SPACY and ENT_IOB in a `Reading`.
cdef enum:
    IN = 1
    OUT = 2
    START = 3
    SPACY = 2
    ENT_IOB = 3


cdef class Plan:
    """A trained CRF, compiled to run from Docs' attributes to entities in one call.

    The decoder has the sparse weights. Each of the other `scorers` adds its share of the scores.
    The writer computes the built-in columns, and the `sources` any others.
    """

    cdef Decoder decoder
    cdef ColumnWriter writer
    cdef tuple scorers, sources
    cdef int n_scorers, n_sources
    # The scorers' addresses and then the sources', to reach them without Python's lock.
    cdef const size_t[::1] addresses
    cdef const float[::1] shares

    def __init__(
        self, Decoder decoder not None, ColumnWriter writer not None, sources, scorers, shares
    ):
        cdef CompiledScorer scorer
        cdef CompiledColumns source
        self.sources, self.n_sources = tuple(sources), len(sources)
        self.decoder, self.writer, self.scorers = decoder, writer, tuple(scorers)
        self.n_scorers, self.shares = len(scorers), np.array(shares, np.float32)
        addresses = []
        for scorer in self.scorers:
            if scorer is None or scorer.n_tags != decoder.n_tags or len(shares) != len(scorers):
                raise ValueError("A scorer does not fit the labels.")
            addresses.append(<size_t><void*>scorer)
        for source in self.sources:
            if source is None:
                raise ValueError("A column source is not compiled.")
            addresses.append(<size_t><void*>source)
        self.addresses = np.array(addresses, np.uintp)

    def run(self, Reading reading not None, float bias, line):
        """Return the entities of the Docs that were read, as a `PlanPrediction`.

        `line` is the calibration's slope and intercept, or None. The result is None if the Docs
        have a cycle in a parse, which the caller must then report.
        """
        cdef PlanPrediction tagged = PlanPrediction.__new__(PlanPrediction)
        cdef Workspace workspace = self.decoder.borrow()
        cdef Line calibration = Line(False, 1, 0) if line is None else Line(True, line[0], line[1])
        cdef int k
        tagged.reading = reading
        with nogil:
            reading.find_words()
            if not reading.has_cycle:
                self.find_entities(reading, bias, workspace, &tagged.found)
            for k in range(tagged.found.n):
                tagged.found.marginals[k] = confidence_of(tagged.found.marginals[k], calibration)
        self.decoder.give_back(workspace)
        return None if reading.has_cycle else tagged

    cdef int find_entities(
        self, Reading reading, float bias, Workspace workspace, Found* found
    ) except -1 nogil:
        cdef const Words* words = &reading.words
        cdef Arena* arena = &reading.arena
        cdef int i, size, first = 0, last, n = words.places.n
        cdef const int* bounds = words.places.bounds
        found.entities = <Entity*>allot(arena, n, sizeof(Entity))
        found.marginals = <float*>allot(arena, n, sizeof(float))
        cdef void* before = arena.latest
        cdef Table table
        table.values = <uint32_t*>allot(arena, n, self.writer.n_rows * sizeof(uint32_t))
        table.pool = self.writer.write(words, table.values, NULL, &table.pool_size, arena)
        for i in range(self.n_sources):
            (<CompiledColumns><void*>self.addresses[self.n_scorers + i]).write(
                words, reading.letters, &table, arena
            )
        cdef unsigned char* roles = roles_around_presets(reading) if reading.has_presets else NULL
        cdef unsigned char* capitalised = <unsigned char*>allot(arena, n, 1)
        cdef void** of_types = <void**>allot(arena, self.n_scorers + 1, sizeof(void*))
        cdef Chunk chunk
        for i in range(self.n_scorers):
            of_types[i] = (<CompiledScorer><void*>self.addresses[i]).read_types(
                words, reading.letters, arena
            )
        for i in range(n):
            capitalised[i] = words.kinds[i] == CAPITAL
        size = max(CHUNK_SCORES // self.decoder.n_tags, FEWEST_WORDS)
        while first < words.places.n_sequences:
            i, last = bounds[first], first + 1
            while last < words.places.n_sequences and bounds[last + 1] - i <= size:
                last += 1
            chunk = Chunk(
                Columns(
                    bounds[last] - i, n, table.values + i, table.pool, words.places.opens + i,
                    words.heads + i, NULL, NULL,
                ),
                bounds + first, last - first, i, capitalised + i, NULL, NULL, bias, NULL,
            )
            if roles:
                chunk.roles = roles + i
            self.run_chunk(words, of_types, &chunk, workspace, found, arena)
            first = last
        release(arena, before)
        return 0

    cdef int run_chunk(
        self, const Words* words, void** of_types, Chunk* chunk, Workspace workspace,
        Found* found, Arena* arena,
    ) except -1 nogil:
        cdef void* before = arena.latest
        cdef size_t n_scores = <size_t>chunk.columns.n * self.decoder.n_tags
        cdef const int* types = words.types + chunk.origin
        cdef int k
        chunk.tokens = <float*>allot(arena, n_scores + 3, sizeof(float))
        find_sentence_edges(&chunk.columns, arena)
        score_words(
            self.decoder.token_table, &self.decoder.token_templates.templates, &chunk.columns,
            types, words.spelt.n, chunk.tokens, arena,
        )
        scale(chunk.tokens, n_scores, self.decoder.share)
        for k in range(self.n_scorers):
            (<CompiledScorer><void*>self.addresses[k]).add_scores(
                of_types[k], words.spelt.n, types, chunk.columns.opens, chunk.columns.n,
                self.shares[k], chunk.tokens, arena,
            )
        self.decoder.decode_chunk(chunk, workspace, found, arena)
        release(arena, before)
        return 0


cdef unsigned char* roles_around_presets(Reading reading) except NULL nogil:
    """Return each word's roles, which keep entities off the tokens that are preset or blocked."""
    cdef const int* tokens = reading.words.places.tokens
    cdef int i, token = 0, n = reading.words.places.n
    cdef unsigned char* roles = <unsigned char*>allot(&reading.arena, n, 1)
    for i in range(n):
        roles[i] = TAKEN if is_taken(reading.rows[tokens[i]][ENT_IOB]) else FREE
        while token < tokens[i]:  # an entity must not reach across white space that is taken
            if is_taken(reading.rows[token][ENT_IOB]):
                roles[i] &= AFTER_TAKEN
            token += 1
        token += 1
    return roles


cdef inline bint is_taken(uint64_t iob) noexcept nogil:
    return iob == IN or iob == START


cdef class PlanPrediction:
    """The entities that a plan found, with their confidences."""

    cdef Reading reading
    cdef Found found

    def write(self, list docs, list labels, list attributes):
        """Set the entities and confidences on the Docs. `attributes` are ENT_IOB and ENT_TYPE."""
        cdef const Words* words = &self.reading.words
        cdef const int* bounds = words.tokens.bounds
        cdef int d, i, k = 0, n_tokens = bounds[words.tokens.n_docs]
        if len(docs) != words.tokens.n_docs:
            raise ValueError("These are not the Docs that were read.")
        array = np.empty((n_tokens, 2), np.uint64)
        cdef uint64_t[:, ::1] cells = array
        for i in range(n_tokens):
            cells[i, 0], cells[i, 1] = OUT, 0
        for d in range(len(docs)):
            if self.reading.has_presets:
                self.keep_presets(docs[d], d, attributes, cells)
            if k < self.found.n and self.found.entities[k].start < words.places.documents[d + 1]:
                k = self.write_entities(docs[d], d, k, labels, &cells[0, 0])
            if bounds[d] < bounds[d + 1]:
                docs[d].from_array(attributes, array[bounds[d]:bounds[d + 1]])

    cdef int keep_presets(self, doc, int d, list attributes, uint64_t[:, ::1] cells) except -1:
        """Copy Doc d's taken tokens to `cells`. Its entities that have no confidence are given 1."""
        cdef Reading reading = self.reading
        cdef int token = reading.words.tokens.bounds[d], last = reading.words.tokens.bounds[d + 1]
        cdef int first = token
        cdef Py_ssize_t start = 0, end, offset = 0
        cdef uint64_t label = 0
        cdef const uint64_t[:, ::1] given = doc.to_array(attributes)
        if given.shape[0] != last - first:
            raise ValueError("These are not the Docs that were read.")
        for token in range(first, last):
            end = offset + reading.lengths[reading.token_types[token]]
            if is_taken(given[token - first, 0]):
                cells[token, 0], cells[token, 1] = given[token - first, 0], given[token - first, 1]
            if cells[token, 0] == START:
                start, label = offset, cells[token, 1]
            if label and (token + 1 == last or given[token + 1 - first, 0] != IN):
                name, label = doc.vocab.strings[label], 0
                if stored_confidence(doc.user_data, start, end, name) is None:
                    store_confidence(doc.user_data, start, end, name, 1.0)
            offset = end + reading.rows[token][SPACY]
        return 0

    cdef int write_entities(self, doc, int d, int k, list labels, uint64_t* cells) except -1:
        """Write Doc d's entities to `cells`, and store their confidences.

        They start at entity k. Returns the number of the first entity after them.
        """
        cdef Reading reading = self.reading
        cdef const int* tokens = reading.words.places.tokens
        cdef int first, last, token = reading.words.tokens.bounds[d]
        cdef Py_ssize_t start = 0, offset = 0
        cdef uint64_t label
        cdef Entity entity
        strings, store = doc.vocab.strings, doc.user_data
        while k < self.found.n:
            entity = self.found.entities[k]
            if entity.start >= reading.words.places.documents[d + 1]:
                break
            first, last, name = tokens[entity.start], tokens[entity.end - 1], labels[entity.label]
            label = strings.add(name)
            while token <= last:
                start = offset if token == first else start
                if token >= first:
                    cells[2 * token], cells[2 * token + 1] = START if token == first else IN, label
                offset += reading.lengths[reading.token_types[token]] + reading.rows[token][SPACY]
                token += 1
            end = offset - <Py_ssize_t>reading.rows[last][SPACY]
            store_confidence(store, start, end, name, self.found.marginals[k])
            k += 1
        return k
