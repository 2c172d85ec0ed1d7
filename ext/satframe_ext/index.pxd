from libc.stdint cimport int64_t

from satframe_ext.finite cimport FinitePolicy
from satframe_ext.tournament cimport Tournament


cdef class IndexPolicy(FinitePolicy):
    cdef readonly Tournament indices
    cdef public int64_t repeated  # the slot of the last pull
    cdef int64_t window_end       # `promise` bounds the boost up to this step,
    cdef double window_boost      # by this value,
    cdef double window_sigma      # for this σ

    cdef double boost(self, int64_t pulls) noexcept nogil  # must not fall as the pulls grow
    cdef double width(self, int64_t count) noexcept nogil  # count·width must be concave
