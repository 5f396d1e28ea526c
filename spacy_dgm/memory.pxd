"""Room for the arrays of a kernel that holds no lock."""

from libc.stdlib cimport free, malloc

cdef enum:
    ALIGNMENT = 64


cdef struct Arena:
    void* latest  # each block starts with a pointer to the one before


cdef inline void* allot(Arena* arena, size_t count, size_t size) except NULL nogil:
    """Room for `count` items and one more, which is not cleared. It lasts until `release`."""
    cdef char* block = <char*>malloc((count + 1) * size + 2 * ALIGNMENT)
    if block == NULL:
        with gil:
            raise MemoryError()
    (<void**>block)[0], arena.latest = arena.latest, block
    return block + 2 * ALIGNMENT - <size_t>(block + ALIGNMENT) % ALIGNMENT


cdef inline void release(Arena* arena, void* keep) noexcept nogil:
    """Free what was allotted since `latest` was `keep`. NULL frees all."""
    cdef void* block
    while arena.latest != keep:
        block, arena.latest = arena.latest, (<void**>arena.latest)[0]
        free(block)
