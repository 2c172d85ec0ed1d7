cimport cython
from libc.math cimport log
from libc.stdint cimport int64_t

from satframe_ext.confidence cimport bernoulli_kl, kl_upper
from satframe_ext.context cimport Arm
from satframe_ext.finite cimport FinitePolicy


@cython.final
cdef class KlUcbPolicy(FinitePolicy):
    """argmax of the largest q with n·kl(m, q) ≤ ln t, for rewards in [0, 1]."""

    cdef int choose(self, Arm* arm) except -1 nogil:
        cdef int64_t slot, count, best = self.untried()
        if best >= 0:
            return self.offer(best, arm)
        cdef double mean, index, top = -1, level = log(self.pulls)
        for slot in range(self.size):
            count = self.ledger.counts.at[slot]
            if count == 0:
                continue
            mean = min(max(self.ledger.totals.at[slot] / count, 0), 1)
            # One divergence tells whether the index can beat the best so far, with no root to find.
            if mean < top and (top >= 1 or count * bernoulli_kl(mean, top) > level):
                continue
            index = kl_upper(mean, level / count)
            if index > top:
                best, top = slot, index
        return self.offer(best, arm)
