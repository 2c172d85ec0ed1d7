cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from satframe_ext.context cimport Arm, Context
from satframe_ext.finite cimport FinitePolicy
from satframe_ext.policy cimport Rewards, Streak
from satframe_ext.tournament cimport Tournament


@cython.final
cdef class RsPolicy(FinitePolicy):
    """argmax n(m − S). An arm never pulled counts as 0, or with `sweep` comes first."""

    cdef double fresh
    cdef readonly Tournament surpluses

    def __init__(self, Context context, bint sweep, double lipschitz):
        super().__init__(context, lipschitz)
        self.fresh = INFINITY if sweep else 0
        self.surpluses = Tournament()

    cdef int reset(self) except -1 nogil:
        self.surpluses.clear()
        return FinitePolicy.reset(self)

    cdef int choose(self, Arm* arm) except -1 nogil:
        cdef int64_t best = self.surpluses.best(0)
        cdef int64_t slot = self.untried() if self.surpluses.height(best, 0) < self.fresh else -1
        return self.offer(slot if slot >= 0 else best, arm)

    cdef int learn(self, const Arm* arm, const Rewards* rewards) except -1 nogil:
        cdef int64_t slot = self.record(arm, rewards)
        return self.surpluses.enter(slot, self.ledger.surplus(slot, self.context.threshold), 0)

    cdef int promise(self, const Arm* arm, Streak* streak) except -1 nogil:
        if self.ledger.counts.at[self.offered] == 0:
            streak.pulls = 1
            return 0
        cdef double bar = self.surpluses.rival(self.offered, 0)
        if self.answered < self.size:
            bar = max(bar, self.fresh)
        streak.slope = self.context.threshold
        streak.slack = self.surpluses.height(self.offered, 0) - bar
        return 0
