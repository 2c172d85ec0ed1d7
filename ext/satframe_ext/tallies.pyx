"""Running sums of one target's observations, which are the same in any order."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t


@cython.final
cdef class Observation:
    """What one trial says of one target. A higher score is better."""

    cdef public double score    # The target is about the mean of these.
    cdef public double margin   # The trial's own mean or quantile beat the bound by this much.
    cdef public double length   # The trial had this many values.
    cdef public double tail     # For a quantile, the margin that nearly all of the values reach.
    cdef public object ranked   # For a quantile of a list, its margins and their ranks.
    cdef public bint is_bool    # The values were told as True and False.
    cdef public bint made_up    # It stands for a part of an imported summary, in no true order.
    cdef public bint smoothed   # That summary hides how far the true values lay apart.

    def __cinit__(self, double score, double margin, bint is_bool=False, double length=1):
        self.score, self.margin, self.tail = score, margin, margin
        self.is_bool, self.length = is_bool, length


@cython.final
cdef class Moments:
    """The count, the mean and the extremes of some numbers. `spread` is Σ (y − mean)²."""

    cdef readonly double count, mean, spread, least, most

    def __cinit__(self):
        self.least, self.most = INFINITY, -INFINITY

    cpdef void add(self, double value) noexcept:
        cdef double step = value - self.mean  # This is Welford's update.
        self.count += 1
        self.mean += step / self.count
        self.spread += step * (value - self.mean)
        self.least, self.most = min(self.least, value), max(self.most, value)

    cdef void merge(self, Moments other) noexcept:
        if not other.count:
            return
        cdef double step = other.mean - self.mean
        cdef double share = other.count / (self.count + other.count)
        self.spread += other.spread + step * step * self.count * share
        self.mean += step * share
        self.count += other.count
        self.least, self.most = min(self.least, other.least), max(self.most, other.most)

    def save(self):
        """As JSON can hold it."""
        return [self.count, self.mean, self.spread, self.least, self.most] if self.count else []

    def restore(self, saved):
        """Take what `save` returned."""
        if saved:
            self.count, self.mean, self.spread, self.least, self.most = saved
        return self


@cython.final
cdef class Tally:
    """Some trials of one target: those that worked, and how many failed.

    A surplus is a trial's length times the lead of its score over the level. Where trials differ in
    length, the surpluses weigh each value alike, and the scores weigh each trial alike.
    """

    cdef readonly int64_t count, failed
    cdef readonly Moments scores, margins, lengths, surpluses
    cdef readonly bint smoothed
    cdef bint has_bools, has_others
    cdef double level

    def __cinit__(self, double level):
        self.level = level
        self.scores, self.margins = Moments(), Moments()
        self.lengths, self.surpluses = Moments(), Moments()

    @property
    def outcomes(self):
        return self.count + self.failed

    @property
    def of_bools(self):
        """Whether some values were bools, and any others were 0 or 1, as a table holds a bool."""
        return self.has_bools and not self.has_others

    def add(self, Observation seen):
        """Count a trial. It has no observation if it failed."""
        if seen is None:
            self.failed += 1
            return
        self.count += 1
        self.scores.add(seen.score)
        self.margins.add(seen.margin)
        self.lengths.add(seen.length)
        self.surpluses.add(seen.length * (seen.score - self.level))
        self.smoothed |= seen.smoothed
        self.has_bools |= seen.is_bool
        self.has_others |= not (seen.is_bool or seen.score == 0 or fabs(seen.score) == 1)

    def merge(self, Tally other not None):
        """Count the trials of another tally too."""
        self.count += other.count
        self.failed += other.failed
        self.scores.merge(other.scores)
        self.margins.merge(other.margins)
        self.lengths.merge(other.lengths)
        self.surpluses.merge(other.surpluses)
        self.smoothed |= other.smoothed
        self.has_bools |= other.has_bools
        self.has_others |= other.has_others
        return self

    def save(self):
        """As JSON can hold it."""
        moments = self.scores, self.margins, self.lengths, self.surpluses
        flags = self.smoothed, self.has_bools, self.has_others
        return [self.count, self.failed, *map(int, flags), *[each.save() for each in moments]]

    def restore(self, saved):
        """Take what `save` returned."""
        self.count, self.failed, self.smoothed, self.has_bools, self.has_others, *rest = saved
        moments = self.scores, self.margins, self.lengths, self.surpluses
        for each, state in zip(moments, rest, strict=True):
            each.restore(state)
        return self
