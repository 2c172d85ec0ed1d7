"""Hold the arm with the best evidence of being above the threshold, or else ask the oracle."""

cimport cython
from libc.math cimport INFINITY, copysign, expm1, fabs, log, sqrt
from libc.stdint cimport int64_t

from satframe_ext.context cimport HOLD, ORACLE, Arm, Context
from satframe_ext.finite cimport FinitePolicy
from satframe_ext.ledger cimport Ledger
from satframe_ext.policy cimport Policy, Rewards, Streak, choose_checked
from satframe_ext.tournament cimport Tournament

# Chosen by measurement on eighteen instances, to keep the worst of their ratios to a rival low.
cdef double PRIOR = 2.5      # made-up pulls at the threshold: one lucky reward proves little
cdef double PATIENCE = 0.23  # κ: an arm that stays near the threshold gives way to others at last
cdef double FRESH = -0.3     # the score of an arm never pulled
cdef double HOPELESS = -3.2  # the z below which an arm is left to the oracle


@cython.final
cdef class Scorer:
    """An arm's score is z + z|z|/2 − κ·ln(1 + (n − 1)/c), where z = surplus / (σ√(n + 2.5)).

    It is −∞ once z is hopeless or the surplus is below −credit·σ.
    """

    cdef Context context
    cdef double credit
    cdef double ceiling  # on σ: no bounded reward with mean S varies more than a coin does
    cdef double grace    # c: where one outcome is rare, it takes more pulls to learn anything

    def __init__(self, Context context, double credit):
        self.context, self.credit, self.ceiling, self.grace = context, credit, INFINITY, 2
        if context.bounded:
            self.ceiling = sqrt(max(context.threshold * (1 - context.threshold), 1e-12))
            self.grace = 2 * (0.5 / self.ceiling) ** 3

    cdef inline double wear(self, double count) noexcept nogil:
        return PATIENCE * log(1 + (count - 1) / self.grace)

    cdef inline double sigma(self) noexcept nogil:
        return min(self.context.noise.sigma, self.ceiling)

    cdef inline double score(self, Ledger ledger, int64_t slot) noexcept nogil:
        cdef double count = ledger.counts.at[slot], sigma = self.sigma()
        cdef double surplus = ledger.surplus(slot, self.context.threshold)
        if surplus < -self.credit * sigma or count == 0:
            return -INFINITY
        cdef double z = surplus / sigma / sqrt(count + PRIOR)
        return z + z * fabs(z) / 2 - self.wear(count) if z >= HOPELESS else -INFINITY

    cdef void promise(self, Ledger ledger, int64_t slot, double bar, Streak* streak) noexcept nogil:
        """Narrow `streak` to pulls after each of which the score is sure to be above `bar`."""
        # Spend half of the lead on the growth of the wear. The rest sets a least z for the window.
        cdef double count = ledger.counts.at[slot], root = sqrt(count + PRIOR)
        cdef double score = self.score(ledger, slot), allowance = min((score - bar) / 2, 9)
        cdef double window = (count - 1 + self.grace) * expm1(allowance / PATIENCE)
        if not window >= 2:
            streak.pulls = 1
            return
        cdef double level = bar + self.wear(count) + allowance
        cdef double z = max(copysign(sqrt(1 + 2 * fabs(level)) - 1, level), HOPELESS)
        if window < streak.pulls:
            streak.pulls = <int64_t>window
        # The tangent of z·σ√(n + 2.5) lies above it if z > 0; if z < 0, so does a level line.
        streak.slope = self.context.threshold + self.sigma() * max(z, 0) / (2 * root)
        streak.slack = ledger.surplus(slot, self.context.threshold)
        streak.slack -= self.sigma() * max(z * root, -self.credit)


cdef inline bint may_skip(Policy oracle, bint shared, int phase) noexcept nogil:
    """May the pulls of this phase come as one streak?

    Within the oracle's streak its arm may come to be held. That changes no pull, and is the same
    to the oracle if it learns from held pulls too.
    """
    return shared if phase == ORACLE else oracle.batches or not shared


@cython.final
cdef class HoldAmongAll(FinitePolicy):
    """Every arm is known from the start. With `shared`, the oracle learns from held pulls."""

    cdef Scorer scorer
    cdef bint shared
    cdef readonly Policy oracle
    cdef readonly Tournament scores
    cdef public double sigma  # at which the scores were computed
    cdef bint idle            # every arm is known to be left to the oracle

    def __init__(self, Context context, Policy oracle not None, bint shared, double credit):
        super().__init__(context)
        self.oracle, self.shared, self.batches = oracle, shared, False
        self.scorer, self.scores = Scorer(context, credit), Tournament()

    cdef int reset(self) except -1 nogil:
        self.sigma, self.idle = self.context.noise.sigma, False
        self.scores.clear()
        self.oracle.reset()
        return FinitePolicy.reset(self)

    cdef int choose(self, Arm* arm) except -1 nogil:
        cdef int64_t slot = -1 if self.idle else self.worth_holding()
        if slot >= 0:
            arm.phase = HOLD
            return self.offer(slot, arm)
        self.idle = self.answered == self.size
        choose_checked(self.oracle, arm)
        arm.phase = ORACLE
        return 0

    cdef inline int64_t worth_holding(self) except -2 nogil:
        """The slot of the highest score, or −1 if every arm is hopeless."""
        cdef int64_t best = self.scores.best(0)
        cdef double top = self.scores.height(best, 0)
        cdef int64_t fresh = self.untried() if top < FRESH else -1
        return best if fresh < 0 and top > -INFINITY else fresh

    cdef int learn(self, const Arm* arm, const Rewards* rewards) except -1 nogil:
        cdef int64_t slot
        self.rescore(self.record(arm, rewards))
        if self.sigma != self.context.noise.sigma:
            self.sigma, self.scores.stale = self.context.noise.sigma, True
            for slot in range(self.ledger.keys.size):
                self.rescore(slot)
        return self.oracle.learn(arm, rewards) if self.shared or arm.phase == ORACLE else 0

    cdef inline int rescore(self, int64_t slot) except -1 nogil:
        cdef double score = self.scorer.score(self.ledger, slot)
        if slot < self.scores.leaves and score == self.scores.height(slot, 0):
            return 0
        self.idle = False
        return self.scores.enter(slot, score, 0)

    cdef int promise(self, const Arm* arm, Streak* streak) except -1 nogil:
        if not may_skip(self.oracle, self.shared, arm.phase):
            return Policy.promise(self, arm, streak)
        if arm.phase == ORACLE:
            return self.oracle.promise(arm, streak)
        if self.ledger.counts.at[self.offered] < 8:  # a streak would not repay its planning
            return Policy.promise(self, arm, streak)
        cdef double bar = self.scores.rival(self.offered, 0)
        if self.answered < self.size:
            bar = max(bar, FRESH)
        self.scorer.promise(self.ledger, self.offered, bar, streak)
        return 0


@cython.final
cdef class HoldAmongProposed(Policy):
    """Only the oracle names arms. One is held while it scores at least as much as a fresh one."""

    cdef Scorer scorer
    cdef bint shared
    cdef readonly Policy oracle
    cdef readonly Ledger ledger
    cdef public Arm held
    cdef public bint holding

    def __init__(self, Context context, Policy oracle not None, bint shared, double credit):
        super().__init__(context)
        self.oracle, self.shared = oracle, shared
        self.scorer, self.ledger = Scorer(context, credit), Ledger(context.dims)

    cdef int reset(self) except -1 nogil:
        self.holding = False
        self.ledger.clear()
        self.oracle.reset()
        return 1

    cdef int choose(self, Arm* arm) except -1 nogil:
        if self.holding:
            self.context.copy_arm(arm, &self.held)
        else:
            choose_checked(self.oracle, arm)
        arm.phase = HOLD if self.holding else ORACLE
        return 0

    cdef int learn(self, const Arm* arm, const Rewards* rewards) except -1 nogil:
        self.ledger.record(self.ledger.slot_of(arm), rewards)
        if not self.holding:
            self.context.copy_arm(&self.held, arm)
        self.holding = self.scorer.score(self.ledger, self.ledger.slot_of(&self.held)) >= FRESH
        return self.oracle.learn(arm, rewards) if self.shared or arm.phase == ORACLE else 0

    cdef int promise(self, const Arm* arm, Streak* streak) except -1 nogil:
        if not may_skip(self.oracle, self.shared, arm.phase):
            return Policy.promise(self, arm, streak)
        if arm.phase == ORACLE:
            return self.oracle.promise(arm, streak)
        self.scorer.promise(self.ledger, self.ledger.slot_of(arm), FRESH, streak)
        return 0
