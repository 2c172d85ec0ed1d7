cimport cython
from libc.math cimport log, sqrt
from libc.stdint cimport int64_t

from satframe_ext.context cimport Context
from satframe_ext.index cimport IndexPolicy

cdef enum:
    TABULATED = 1 << 14  # later on, streaks are long and the logarithm is rarely taken

cdef double[TABULATED] roots
cdef int t
for t in range(1, TABULATED):
    roots[t] = sqrt(2 * log(t))


@cython.final
cdef class UcbPolicy(IndexPolicy):
    """argmax m + factor·2σ·√(2 ln t / n), over the arms or over a grid on the box."""

    cdef double factor

    def __init__(self, Context context, double factor, double lipschitz=0):
        super().__init__(context, lipschitz)
        self.factor = factor

    cdef double boost(self, int64_t pulls) noexcept nogil:
        cdef double root = roots[pulls] if pulls < TABULATED else sqrt(2 * log(pulls))
        return self.factor * 2 * self.context.noise.sigma * root
