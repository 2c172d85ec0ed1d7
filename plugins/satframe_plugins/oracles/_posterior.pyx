"""Posterior sampling, drawn in full: the rule of `thompson` and of `sts`."""

from libc.math cimport INFINITY, pow, sqrt
from libc.stdint cimport int64_t

from satframe_ext.context cimport Arm, Context
from satframe_ext.finite cimport FinitePolicy
from satframe_ext.policy cimport Rewards


cdef class PosteriorPolicy(FinitePolicy):
    """Sample each arm's mean. Play the earliest-played arm that reaches `enough`, else the highest.

    Bounded rewards have a Beta(1, 1) prior, and one inside the range counts as a coin flip. Others
    have a flat prior: N(m, σ²/n), or Student's t where σ is estimated.
    """

    def __init__(self, Context context, double enough=INFINITY, double lipschitz=0):
        super().__init__(context, lipschitz)
        self.enough = enough
        self.batches = context.binary or not context.bounded  # coin flips need each reward

    cdef double sample(self, int64_t slot) noexcept nogil:
        cdef double count = self.ledger.counts.at[slot], total = self.ledger.totals.at[slot]
        cdef double variance, sigma = self.context.noise.sigma
        if self.context.bounded:
            return self.random.beta(1 + total, 1 + count - total)
        if count == 0:
            return -INFINITY  # its first reward is still awaited
        if not self.context.estimated:
            return total / count + sigma / sqrt(count) * self.random.normal()
        # The pooled σ counts as two observations of this arm's own variance.
        variance = (self.ledger.spreads.at[slot] + 2 * sigma * sigma) / (count + 1)
        return total / count + sqrt(variance / count) * self.random.student(count + 1)

    cdef int choose(self, Arm* arm) except -1 nogil:
        cdef int64_t slot, best = 0, opened = self.ledger.keys.size
        cdef double theta, top = -INFINITY
        if opened < self.size and not self.context.bounded and self.enough == INFINITY:
            return self.offer(self.deal(), arm)  # no sample can beat a flat prior
        for slot in range(opened):
            theta = self.sample(slot)
            if theta > top:
                best, top = slot, theta
                if theta >= self.enough:
                    return self.offer(slot, arm)
        if self.answered == self.size:
            return self.offer(best, arm)
        if self.context.bounded and self.answered:
            # The arms never offered share the uniform prior: draw the highest of their samples.
            if opened < self.size and pow(self.random.uniform(), 1.0 / (self.size - opened)) > top:
                best = self.deal()
            return self.offer(best, arm)
        slot = self.untried()
        return self.offer(best if slot < 0 else slot, arm)

    cdef int learn(self, const Arm* arm, const Rewards* rewards) except -1 nogil:
        cdef Rewards counted = rewards[0]
        if self.context.bounded and counted.count == 1 and 0 < counted.total < 1:
            counted.total = self.random.uniform() < counted.total
        self.record(arm, &counted)
        return 0
