cimport cython
from libc.math cimport log, sqrt
from libc.stdint cimport int64_t

from satframe_ext.context cimport Context
from satframe_ext.index cimport IndexPolicy


@cython.final
cdef class LightUcbPolicy(IndexPolicy):
    """argmax m + σ·√(η T ln T / K) / n."""

    cdef double eta

    def __init__(self, Context context, double eta):
        super().__init__(context)
        self.eta = eta

    cdef double boost(self, int64_t pulls) noexcept nogil:
        cdef double horizon = self.context.horizon
        return self.context.noise.sigma * sqrt(self.eta * horizon * log(horizon) / self.size)

    cdef double width(self, int64_t count) noexcept nogil:
        return 1.0 / count
