from libc.stdint cimport int64_t

from satframe_ext.finite cimport FinitePolicy


cdef class PosteriorPolicy(FinitePolicy):
    cdef double enough  # the first slot whose sample reaches this is played at once

    cdef double sample(self, int64_t slot) noexcept nogil
