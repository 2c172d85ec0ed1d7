"""How much a series of trials depends on its past, in O(log n) numbers.

The means of batches of b independent values have 1/b of their variance. So the ratio
R = b·var(batch means)/var(values) is about 1, and for dependent values it grows toward the number
of trials that are worth one (Jones, Haran, Caffo and Neath). It is kept for b = 2, 4, 8, …, of
the scores and of the ranks of the raw values. Ranks are not swamped by a spike, and they show
dependence while a quantile's scores are all 1 (Vehtari and others).
"""

cimport cython
from libc.math cimport cbrt, fabs, log2, sqrt
from libc.stdint cimport int64_t

from satframe_ext.storage cimport Floats

cdef enum:
    FIRST = 32  # values, against which all are ranked
    FEWEST = 4  # batches that give a ratio

# Chosen on four public series of latency and load, and on independent and AR(1) noise.
# Dependence is plain at SEEN standard errors, and GROWTH more for each doubling of the trials, so
# that chance seldom takes back a verdict.
cdef double SEEN = 2.45, GROWTH = 0.25
# A system that shows any pattern, even a regular one, mostly has slower ones that are yet to show.
# So with the correlation ρ, n trials count as PROBATION·|ρ|/n times fewer, and at most DOUBT times.
cdef double PROBATION = 15000, DOUBT = 6
MAX_DOUBT = DOUBT
cdef double MOST_BY_RANKS = 10  # Ranks speak of the bulk, and not of the tail that matters.


cdef struct Level:  # of the batches of one size
    double last     # the mean of the latest, which may wait for its pair
    double mean, spread


@cython.final
cdef class Dependence:
    """Of one metric of one arm."""

    cdef int64_t count
    cdef Floats first, ranks, scores  # the first values; then a Level for each size of batch
    cdef double last, steps, cubes    # of the ranks: the latest, Σ (r − the one before)², and Σ r³

    def __cinit__(self):
        self.first, self.ranks, self.scores = Floats(), Floats(), Floats()

    def add(self, double score, double value):
        cdef int i
        self.count += 1
        enter(self.scores, self.count, score)
        if self.count > FIRST:
            self.rank(value, self.count)
            return
        self.first.append(value)
        for i in range(FIRST if self.count == FIRST else 0):
            self.rank(self.first.at[i], i + 1)

    cdef int rank(self, double value, int64_t count) except -1:
        cdef int i, rank = -FIRST
        for i in range(FIRST):
            rank += (self.first.at[i] < value) + (self.first.at[i] <= value)
        if count > 1:
            self.steps += (rank - self.last) * (rank - self.last)
        self.last, self.cubes = rank, self.cubes + rank * rank * rank
        return enter(self.ranks, count, rank)

    def factor(self):
        """How many trials are worth one independent trial: 1 unless dependence is plain.

        It is what the correlation of neighbours implies, unless some batches show plainly more.
        """
        if self.count < FIRST or (<Level*>self.ranks.at).spread <= 0:
            return 1.0
        cdef double rho = 1 - self.steps / (2 * (<Level*>self.ranks.at).spread)  # von Neumann
        if not self.is_plain(rho):
            return 1.0
        cdef double implied = min(max((1 + rho) / (1 - rho), 1), MOST_BY_RANKS)
        cdef double expected = min(implied, DOUBT)  # Strong dependence needs no further proof.
        return max(
            implied,
            min(PROBATION * fabs(rho) / self.count, DOUBT),
            min(greatest_ratio(self.ranks, self.count, expected), MOST_BY_RANKS),
            greatest_ratio(self.scores, self.count, expected),
        )

    cdef bint is_plain(self, double rho) noexcept:
        """Whether the ranks' neighbours or their batches are plainly not independent."""
        cdef Level* ranks = <Level*>self.ranks.at
        cdef double root = sqrt(self.count), most = fabs(rho) * root
        cdef int k = 2
        while self.count >> k >= FEWEST:
            most = max(most, excess(ratio(self.ranks, self.count, k), self.count, k))
            k += 1
        # Two rare values side by side prove little: allow for the skew (Cornish and Fisher).
        cdef double z = SEEN + GROWTH * log2(<double>self.count / FIRST)
        cdef double variance = ranks.spread / self.count
        cdef double third = self.cubes / self.count - ranks.mean * (3 * variance + ranks.mean**2)
        return most > z + (z * z - 1) / 6 * third * third / (variance * variance * variance) / root

    def save(self):
        """As JSON can hold it."""
        levels = self.first.items, self.ranks.items, self.scores.items
        return [self.count, self.last, self.steps, self.cubes, *levels]

    def restore(self, saved):
        """Take what `save` returned."""
        count, self.last, self.steps, self.cubes, first, ranks, scores = saved
        levels = 3 * int(count).bit_length()
        sizes = min(count, FIRST), levels if count >= FIRST else 0, levels
        if (len(first), len(ranks), len(scores)) != sizes:
            raise ValueError("the saved dependence does not fit its count")
        self.count, self.first = count, Floats(first)
        self.ranks, self.scores = Floats(ranks), Floats(scores)
        return self


cdef int enter(Floats levels, int64_t count, double value) except -1:
    """Add the count-th value. Each second batch of one size completes one of the next."""
    cdef Level* level
    cdef double step
    cdef int k = 0
    while True:
        if levels.size == 3 * k:
            levels.resize(3 * k + 3, 0)
        level = <Level*>levels.at + k
        step = value - level.mean
        level.mean += step / count
        level.spread += step * (value - level.mean)
        if count & 1:
            level.last = value
            return 0
        value, count, k = (value + level.last) / 2, count >> 1, k + 1


cdef double ratio(Floats levels, int64_t count, int k) noexcept:
    """R, for batches of 2ᵏ."""
    cdef Level* level = <Level*>levels.at
    if level[0].spread <= 0:
        return 0
    return (<int64_t>1 << k) * level[k].spread / ((count >> k) - 1) / level[0].spread * (count - 1)


cdef double excess(double ratio, int64_t count, int k) noexcept:
    """By how many standard errors a ratio for batches of 2ᵏ is above 1."""
    # The cube root of a χ² is nearly normal, with this variance (Wilson and Hilferty).
    cdef double variance = 2 * (1 - 1.0 / (<int64_t>1 << k)) / (9 * ((count >> k) - 1))
    return (cbrt(ratio) - 1 + variance) / sqrt(variance)


cdef double greatest_ratio(Floats levels, int64_t count, double expected) noexcept:
    """The greatest R, if any is plainly above what is expected; or else what is expected."""
    cdef double greatest = expected, found
    cdef bint stands_out = False
    cdef int k = 1
    while count >> k >= FEWEST:
        found = ratio(levels, count, k)
        greatest = max(greatest, found)
        stands_out |= excess(found / expected, count, k) > SEEN
        k += 1
    return greatest if stands_out else expected
