cimport cython
from libc.stdint cimport int64_t

from satframe_ext.storage cimport Floats, Ints


@cython.final
cdef class Tournament:
    cdef public int64_t leaves     # a power of two; slot s is node leaves + s, and the root is 1
    cdef public double x           # where the lines were last compared
    cdef public bint stale         # every match must be replayed
    cdef readonly Floats lines     # by slot: intercept, slope
    cdef readonly Ints winners     # by node: the highest slot below it, at x
    cdef readonly Floats expiries  # by node: the least x at which a match below it turns

    cdef int clear(self) except -1 nogil
    cdef int enter(self, int64_t slot, double intercept, double slope) except -1 nogil
    cdef void replay(self, double x) noexcept nogil
    cdef double rival(self, int64_t slot, double x) noexcept nogil
    cdef int64_t first_at_least(self, double level) noexcept nogil

    cdef inline double height(self, int64_t slot, double x) noexcept nogil:
        return self.lines.at[2 * slot] + x * self.lines.at[2 * slot + 1]

    cdef inline int64_t best(self, double x) noexcept nogil:
        """The slot whose line is highest at x. The lowest slot wins a tie."""
        if self.stale or not self.x <= x <= self.expiries.at[1]:
            self.replay(x)
        self.x = x
        return self.winners.at[1]
