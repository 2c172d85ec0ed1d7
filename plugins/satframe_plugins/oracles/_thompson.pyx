"""Thompson sampling that skips the steps which the leader is sure to win, exactly in law.

Put a cut between the leader's posterior and the others'. The leader wins any step at which every
sample stays on its own side. Each posterior is log-concave, so its far side lies under an
exponential envelope of known mass q. Give each arm an alarm that rings with probability q at each
step. When it rings, a draw from the envelope, accepted with probability density/envelope, is the
arm's sample; otherwise the sample is drawn from the near side. That is the posterior's own law,
and the wait for the first alarm is geometric.

Invariant: while `leader` is set, `chances` bounds the mass of every envelope, for as long as the
leader's mean stays at or above `floor`.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, exp, expm1, fabs, log, log1p, sqrt
from libc.stdint cimport int64_t

from satframe_ext.confidence cimport bernoulli_kl
from satframe_ext.context cimport Arm, Context
from satframe_ext.policy cimport Rewards, Streak
from satframe_ext.storage cimport Floats
from satframe_ext.streams cimport log_gamma
from satframe_plugins.oracles._posterior cimport PosteriorPolicy


@cython.final
cdef class ThompsonPolicy(PosteriorPolicy):
    cdef int64_t leader    # a slot, or −1
    cdef int64_t review    # the step at which the cut is placed again
    cdef int64_t alarm     # the step at which an alarm is due, or −1
    cdef double cut, floor
    cdef double hazard     # −ln P(no alarm at a step)
    cdef Floats chances    # by slot

    def __init__(self, Context context):
        super().__init__(context)
        self.chances = Floats()

    cdef int reset(self) except -1 nogil:
        PosteriorPolicy.reset(self)
        self.leader = self.alarm = -1
        # Student's t is not log-concave, and coin flips break the tie of the mean to the rewards.
        self.review = 16 if self.batches and not self.context.estimated else <int64_t>1 << 62
        return 1

    cdef int choose(self, Arm* arm) except -1 nogil:
        if self.alarm == self.pulls and self.leader >= 0:
            self.alarm = -1
            return self.offer(self.choose_after_alarm(), arm)
        return PosteriorPolicy.choose(self, arm)

    cdef int learn(self, const Arm* arm, const Rewards* rewards) except -1 nogil:
        PosteriorPolicy.learn(self, arm, rewards)
        if self.leader < 0:
            return 0
        cdef int64_t slot = self.ledger.slots.get(arm.index)
        if slot != self.leader:
            self.alarm = -1
            self.hazard += log1p(-self.chances.at[slot])
            self.add_alarm(slot, self.rival_chance(slot))
        elif self.ledger.surplus(slot, self.floor) < 0:
            self.leader, self.alarm, self.review = -1, -1, self.pulls
        elif self.alarm != self.pulls:  # the streak was cut short; alarms have no memory
            self.alarm = -1
        return 0

    cdef int promise(self, const Arm* arm, Streak* streak) except -1 nogil:
        if self.pulls >= self.review and self.ledger.keys.size == self.size:
            self.place_cut()
        if self.offered != self.leader:
            streak.pulls = 1
            return 0
        cdef double quiet = self.random.exponential() / self.hazard
        streak.pulls = min(streak.pulls, self.review - self.pulls)
        if quiet + 1 < streak.pulls:
            streak.pulls = 1 + <int64_t>quiet
            self.alarm = self.pulls + streak.pulls
        streak.slope, streak.slack = self.floor, self.ledger.surplus(self.leader, self.floor)
        return 0

    cdef int place_cut(self) except -1 nogil:
        """Choose the leader, the cut and the floor. Any choice is exact; a good one is fast."""
        cdef int64_t slot, leader = 0
        cdef double mean, spread, other, other_spread, z, chance, closest = INFINITY
        for slot in range(self.size):
            if self.ledger.counts.at[slot] > self.ledger.counts.at[leader]:
                leader = slot
        self.leader = self.alarm = -1
        self.review, self.hazard = self.pulls + 8 + self.pulls // 64, 0
        mean, spread = self.centre(leader), self.deviation(leader)
        for slot in range(self.size):
            if slot != leader:
                other, other_spread = self.centre(slot), self.deviation(slot)
                closest = min(closest, (mean - other) / (1.5 * spread + other_spread))
        if not closest > 1 or not (self.context.bounded or self.answered == self.size):
            return 0
        z = min(closest, 6)
        self.cut, self.floor = mean - 1.5 * z * spread, mean - 0.35 * z * spread
        if self.ledger.surplus(leader, self.floor) < 0 or (self.context.bounded and self.cut <= 0):
            return 0
        self.leader = leader
        self.chances.resize(self.size, 0)
        for slot in range(self.size):
            chance = self.leader_chance() if slot == leader else self.rival_chance(slot)
            self.add_alarm(slot, chance)
            if self.leader < 0:
                return 0
        self.review = self.pulls + 16 + self.pulls // 3
        return 0

    cdef void add_alarm(self, int64_t slot, double chance) noexcept nogil:
        self.chances.at[slot] = chance
        self.hazard = max(self.hazard, 0) - log1p(-min(chance, 0.9))
        if self.hazard > 0.6:  # alarms would cost more than they save
            self.leader, self.review = -1, self.pulls + 8 + self.pulls // 64

    cdef inline double centre(self, int64_t slot) noexcept nogil:
        cdef double prior = self.context.bounded
        return (self.ledger.totals.at[slot] + prior) / (self.ledger.counts.at[slot] + 2 * prior)

    cdef inline double deviation(self, int64_t slot) noexcept nogil:
        cdef double mean = self.centre(slot), count = self.ledger.counts.at[slot]
        if self.context.bounded:
            return sqrt(mean * (1 - mean) / (count + 3))
        return self.context.noise.sigma / sqrt(count)

    cdef double log_density(self, int64_t slot, double x) noexcept nogil:
        cdef double count = self.ledger.counts.at[slot], wins = self.ledger.totals.at[slot], z
        if not self.context.bounded:
            z = (x - wins / count) / self.deviation(slot)
            return -z * z / 2 - log(self.deviation(slot) * sqrt(2 * M_PI))
        if not 0 < x < 1:
            return -INFINITY
        z = log_gamma(count + 2) - log_gamma(wins + 1) - log_gamma(count - wins + 1)
        return z + wins * log(x) + (count - wins) * log1p(-x)

    cdef inline double steepness(self, int64_t slot) noexcept nogil:
        """The derivative of the log density at the cut: the envelope is its tangent."""
        cdef double variance = self.context.noise.sigma ** 2
        if self.context.bounded:
            variance = self.cut * (1 - self.cut)
        return self.ledger.surplus(slot, self.cut) / variance

    cdef double rival_chance(self, int64_t slot) noexcept nogil:
        cdef double rate = -self.steepness(slot)
        return exp(self.log_density(slot, self.cut)) / rate if rate > 0 else 1

    cdef double leader_chance(self) noexcept nogil:
        """The envelope's mass falls as the mean rises, and this bound on it as the pulls do."""
        cdef double count = self.ledger.counts.at[self.leader], gap = self.floor - self.cut
        cdef double z = gap / self.deviation(self.leader)
        if not self.context.bounded:
            return exp(-z * z / 2) / (z * sqrt(2 * M_PI))
        return (  # by Stirling's bound on the binomial coefficient
            (1 + 1 / count) * self.cut * (1 - self.cut)
            * exp(-count * bernoulli_kl(self.floor, self.cut))
            / (gap * sqrt(2 * M_PI * count * self.floor * (1 - self.floor)))
        )

    cdef int64_t choose_after_alarm(self) noexcept nogil:
        """Draw the samples given that some alarm rang: find the first, in the order of slots."""
        cdef int64_t slot, first = 0, best = self.leader
        cdef double theta, top = -INFINITY, left = -expm1(-self.hazard) * self.random.uniform()
        while first < self.size - 1 and left >= self.chances.at[first]:
            left = (left - self.chances.at[first]) / (1 - self.chances.at[first])
            first += 1
        for slot in range(self.size):
            if slot > first:
                theta = self.sample(slot)
            else:
                theta = self.sample_given(slot, slot == first)
            if theta > top:
                best, top = slot, theta
        return best

    cdef double sample_given(self, int64_t slot, bint rang) noexcept nogil:
        cdef double depth, rate, theta
        if rang:
            depth, rate = self.random.exponential(), self.steepness(slot)
            theta = self.cut - depth / rate
            if self.random.uniform() * self.chances.at[slot] * fabs(rate) < exp(
                self.log_density(slot, theta) + depth
            ):
                return theta
        while True:
            theta = self.sample(slot)
            if (theta > self.cut) == (slot == self.leader):
                return theta
