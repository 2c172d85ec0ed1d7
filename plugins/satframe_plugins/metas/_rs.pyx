cimport cython
from libc.stdint cimport int64_t

from satframe_ext.context cimport Arm, Context
from satframe_ext.finite cimport FinitePolicy
from satframe_ext.policy cimport Rewards, Streak
from satframe_ext.tournament cimport Tournament


@cython.final
cdef class RsPolicy(FinitePolicy):
    """argmax n(m − S)."""

    cdef readonly Tournament surpluses

    def __init__(self, Context context, double lipschitz):
        super().__init__(context, lipschitz)
        self.surpluses = Tournament()

    cdef int reset(self) except -1 nogil:
        self.surpluses.clear()
        return FinitePolicy.reset(self)

    cdef int choose(self, Arm* arm) except -1 nogil:
        cdef int64_t slot = self.untried()
        return self.offer(slot if slot >= 0 else self.surpluses.best(0), arm)

    cdef int learn(self, const Arm* arm, const Rewards* rewards) except -1 nogil:
        cdef int64_t slot = self.record(arm, rewards)
        return self.surpluses.enter(slot, self.ledger.surplus(slot, self.context.threshold), 0)

    cdef int promise(self, const Arm* arm, Streak* streak) except -1 nogil:
        if self.answered < self.size:
            streak.pulls = 1
            return 0
        streak.slope, streak.slack = self.context.threshold, self.surpluses.height(self.offered, 0)
        streak.slack -= self.surpluses.rival(self.offered, 0)
        return 0
