"""Index policies: pull the arm with the highest mean + boost(t)·width(n)."""

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from satframe_ext.context cimport Arm, Context
from satframe_ext.finite cimport FinitePolicy
from satframe_ext.policy cimport Rewards, Streak
from satframe_ext.tournament cimport Tournament


cdef class IndexPolicy(FinitePolicy):
    """Override `boost`, and `width` unless it is 1/√n. With neither, the policy is greedy."""

    def __init__(self, Context context, double lipschitz=0):
        super().__init__(context, lipschitz)
        self.indices = Tournament()

    cdef double boost(self, int64_t pulls) noexcept nogil:
        return 0

    cdef double width(self, int64_t count) noexcept nogil:
        return 1 / sqrt(count)

    cdef int reset(self) except -1 nogil:
        self.repeated, self.window_end = -1, 0
        self.indices.clear()
        return FinitePolicy.reset(self)

    cdef int choose(self, Arm* arm) except -1 nogil:
        cdef int64_t slot = self.untried()
        if slot < 0:
            slot = self.indices.best(self.boost(self.pulls))
        return self.offer(slot, arm)

    cdef int learn(self, const Arm* arm, const Rewards* rewards) except -1 nogil:
        cdef int64_t slot = self.record(arm, rewards), count = self.ledger.counts.at[slot]
        self.repeated = slot
        return self.indices.enter(slot, self.ledger.totals.at[slot] / count, self.width(count))

    cdef int promise(self, const Arm* arm, Streak* streak) except -1 nogil:
        # Within a window no other index exceeds `rival`, and the boost is at least today's. So
        # the leader keeps its place after k more pulls if its total is above
        #     (n + k)·rival − boost·(n + k)·width(n + k).
        # That is convex in k, so its chord over the window is a barrier that errs on the safe side.
        cdef int64_t slot = self.offered, count = self.ledger.counts.at[slot]
        cdef bint likely = 4 * count > self.pulls or (slot == self.repeated and count > 64)
        if not likely or self.answered < self.size:
            streak.pulls = 1
            return 0
        if self.pulls + 2 > self.window_end or self.window_sigma != self.context.noise.sigma:
            self.window_end = self.pulls + 16 + self.pulls // 16
            self.window_boost = self.boost(self.window_end)
            self.window_sigma = self.context.noise.sigma
        streak.pulls = min(streak.pulls, self.window_end - self.pulls)
        cdef double rival = self.indices.rival(slot, self.window_boost)
        cdef double now = self.indices.x * count * self.indices.lines.at[2 * slot + 1]
        cdef int64_t last = count + streak.pulls
        streak.slope = rival - (self.indices.x * last * self.width(last) - now) / streak.pulls
        streak.slack = self.ledger.totals.at[slot] - count * rival + now
        return 0
