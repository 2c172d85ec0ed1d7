"""The order statistics of an arm's margins, in bounded memory."""

cimport cython
from libc.math cimport INFINITY, fabs, floor, ldexp, log2
from libc.stdint cimport int64_t
from libc.string cimport memmove

from satframe_ext.storage cimport Floats

cdef enum:
    MOST_BINS = 1024
    FINEST = 40  # At first, each doubling of the distance from the bound has 2⁴⁰ bins.
    FIELDS = 4


cdef struct Bin:
    double place, count, least, most


@cython.final
cdef class Sketch:
    """Bins of margins in rising order, each with its count and its least and greatest margin.

    While there are few different margins, each has its own bin. After that, neighbours are joined,
    so that bins stay narrow near the bound, and none straddles it.
    """

    cdef int coarseness  # Neighbours have been joined this many times.
    cdef Floats bins

    def __cinit__(self):
        self.bins = Floats()

    cpdef int add(self, double margin, double count=1) except -1:
        cdef double distance = floor(ldexp(log2(fabs(margin)) + 1100, FINEST)) if margin else 0
        cdef double finest = distance if margin >= 0 else -1 - distance
        cdef double place = floor(ldexp(finest, -self.coarseness))
        cdef int64_t size = self.bins.size // FIELDS, low = 0, high = size, middle
        cdef Bin* bins = <Bin*>self.bins.at
        while low < high:
            middle = (low + high) // 2
            if bins[middle].place < place:
                low = middle + 1
            else:
                high = middle
        if low == size or bins[low].place != place:
            self.bins.resize(self.bins.size + FIELDS, 0)
            bins = <Bin*>self.bins.at
            memmove(bins + low + 1, bins + low, (size - low) * sizeof(Bin))
            bins[low] = Bin(place, 0, margin, margin)
        join(bins + low, Bin(place, count, margin, margin))
        while self.bins.size > FIELDS * MOST_BINS:
            self.coarsen()
        return 0

    def add_ranked(self, const double[:] margins, const double[:] ranks):
        """Add falling margins, each of which stands for the ranks since the one before."""
        cdef Py_ssize_t i
        for i in range(min(margins.shape[0], ranks.shape[0])):
            self.add(margins[i], ranks[i] - (ranks[i - 1] if i else 0))

    cdef int coarsen(self) except -1:
        cdef Bin* bins = <Bin*>self.bins.at
        cdef int64_t i, kept = 0
        for i in range(self.bins.size // FIELDS):
            bins[i].place = floor(bins[i].place / 2)
            if kept and bins[kept - 1].place == bins[i].place:
                join(bins + kept - 1, bins[i])
            else:
                bins[kept] = bins[i]
                kept += 1
        self.coarseness += 1
        return self.bins.resize(FIELDS * kept, 0)

    def from_top(self, double rank):
        """A bound below the margin with this rank from the top, an estimate, and a bound above."""
        if rank < 1:
            return INFINITY, INFINITY, INFINITY
        cdef double reached = 0
        cdef Bin found
        cdef int64_t i
        for i in reversed(range(self.bins.size // FIELDS)):
            found = (<Bin*>self.bins.at)[i]
            reached += found.count
            if reached >= rank:
                share = (reached - rank) / max(found.count - 1, 1)
                return found.least, found.least + (found.most - found.least) * share, found.most
        return -INFINITY, -INFINITY, -INFINITY

    def save(self):
        """As JSON can hold it."""
        return [self.coarseness, self.bins.items]

    def restore(self, saved):
        """Take what `save` returned."""
        self.coarseness, bins = saved
        if len(bins) % FIELDS:
            raise ValueError("the saved sketch has a broken bin")
        self.bins = Floats(bins)
        return self


cdef inline void join(Bin* into, Bin other) noexcept:
    into.count += other.count
    into.least, into.most = min(into.least, other.least), max(into.most, other.most)
