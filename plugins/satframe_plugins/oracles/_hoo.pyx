"""Hierarchical optimistic optimisation, with a step that costs the depth of the tree."""

cimport cython
from libc.math cimport INFINITY, log, pow, sqrt
from libc.stdint cimport int64_t

from satframe_ext.context cimport MAX_DIMS, Arm, Context
from satframe_ext.policy cimport Policy, Rewards, Streak
from satframe_ext.storage cimport Floats, Ints

cdef enum:
    MAX_NODES = 1 << 16  # memory must not grow with the horizon
    MAX_HALVINGS = 30    # of one side of the box
    EAGERNESS = 16       # cells wider than 1/16 of the box are split after a single pull


@cython.final
cdef class HooPolicy(Policy):
    """A binary tree of cells, halved along each side in turn, with one point in each leaf.

    Invariant: a node's bound is min(U, the higher of its children's bounds), where
    U = m + explore·σ·√(ln t⁺ / n) + σ·smoothness·2^(−depth/d), and t⁺ is t rounded up to a
    power of two. So a pull changes only the bounds on its own path, until t⁺ doubles.
    """

    cdef double explore, smoothness
    cdef Floats diameters  # by depth
    cdef readonly Ints children, parents, depths  # by node; the right child follows the left
    cdef readonly Floats counts, totals, bounds, middles, points
    cdef public int64_t pulls, epoch  # t and t⁺
    cdef public double sigma, boost   # as the bounds were computed
    cdef public int64_t leaf          # the last one chosen,
    cdef public double target         # which is played until it has this many pulls

    def __init__(self, Context context, double explore, double smoothness):
        super().__init__(context)
        self.explore, self.smoothness, self.batches = explore, smoothness, True
        depths = range(MAX_HALVINGS * context.dims + 1)
        self.diameters = Floats([pow(2, -<double>depth / context.dims) for depth in depths])
        self.children, self.parents, self.depths = Ints(), Ints(), Ints()
        self.counts, self.totals, self.bounds = Floats(), Floats(), Floats()
        self.middles, self.points = Floats(), Floats()

    cdef int reset(self) except -1 nogil:
        cdef int j
        self.grow(0, 0, 0)
        self.grow(1, -1, 0)
        for j in range(self.context.dims):
            self.points.at[j] = (self.context.low[j] + self.context.high[j]) / 2
        self.pulls = self.epoch = self.leaf = 0
        self.target = self.sigma = self.boost = 0
        return 1

    cdef int grow(self, int64_t nodes, int64_t parent, int64_t depth) except -1 nogil:
        """Resize the tree. New nodes are leaves with no pulls."""
        self.children.resize(nodes, 0)
        self.parents.resize(nodes, parent)
        self.depths.resize(nodes, depth)
        self.counts.resize(nodes, 0)
        self.totals.resize(nodes, 0)
        self.bounds.resize(nodes, INFINITY)
        self.middles.resize(nodes, 0)
        return self.points.resize(nodes * self.context.dims, 0)

    cdef inline void bound(self, int64_t node) noexcept nogil:
        cdef double count = self.counts.at[node], upper
        cdef int64_t left = self.children.at[node]
        if count:
            upper = (self.totals.at[node] + self.boost * sqrt(count)) / count
            upper += self.sigma * self.smoothness * self.diameters.at[self.depths.at[node]]
            if left:
                upper = min(upper, max(self.bounds.at[left], self.bounds.at[left + 1]))
            self.bounds.at[node] = upper

    cdef void find_cell(self, int64_t node, double* low, double* high) noexcept nogil:
        cdef int64_t j, parent
        for j in range(self.context.dims):
            low[j], high[j] = self.context.low[j], self.context.high[j]
        while node:
            parent = self.parents.at[node]
            j = self.depths.at[parent] % self.context.dims
            if node == self.children.at[parent]:
                high[j] = min(high[j], self.middles.at[parent])
            else:
                low[j] = max(low[j], self.middles.at[parent])
            node = parent

    cdef void draw_point(self, int64_t node, double* point) noexcept nogil:
        cdef double[MAX_DIMS] low, high
        cdef int j
        self.find_cell(node, low, high)
        for j in range(self.context.dims):
            point[j] = min(low[j] + self.random.uniform() * (high[j] - low[j]), high[j])

    cdef int64_t halve(self, int64_t node) except -1 nogil:
        """Split a leaf. One half keeps its point and pulls; return the other, with a new point."""
        cdef double[MAX_DIMS] low, high
        cdef int64_t j, dims = self.context.dims, left = self.counts.size
        cdef int64_t axis = self.depths.at[node] % dims
        self.find_cell(node, low, high)
        self.grow(left + 2, node, self.depths.at[node] + 1)
        self.children.at[node], self.middles.at[node] = left, (low[axis] + high[axis]) / 2
        cdef int64_t heir = left + (self.points.at[node * dims + axis] >= self.middles.at[node])
        cdef int64_t fresh = 2 * left + 1 - heir
        self.counts.at[heir], self.totals.at[heir] = self.counts.at[node], self.totals.at[node]
        for j in range(dims):
            self.points.at[heir * dims + j] = self.points.at[node * dims + j]
        self.bound(heir)
        self.draw_point(fresh, self.points.at + fresh * dims)
        return fresh

    cdef inline bint ripe(self, int64_t leaf) noexcept nogil:
        """Split a leaf once its mean is known about as well as its size allows."""
        cdef int64_t depth = self.depths.at[leaf]
        cdef double size = EAGERNESS * self.diameters.at[depth]
        return (
            self.counts.at[leaf] * size * size >= 1
            and depth + 1 < self.diameters.size
            and self.counts.size + 2 <= MAX_NODES
        )

    cdef int choose(self, Arm* arm) except -1 nogil:
        cdef int64_t j, left, node = self.leaf
        if self.counts.at[node] == 0 and self.target:  # its reward is awaited: try near it
            self.draw_point(node, arm.point)
            return 0
        if self.counts.at[node] >= self.target:
            node = 0
            while self.children.at[node]:
                left = self.children.at[node]
                if self.bounds.at[left] == self.bounds.at[left + 1]:
                    node = left + (self.random.uniform() < 0.5)
                else:
                    node = left + (self.bounds.at[left + 1] > self.bounds.at[left])
            if self.ripe(node):
                node = self.halve(node)
            self.leaf = node
            self.target = self.counts.at[node] + 1 + <int64_t>(self.counts.at[node] / 8)
        for j in range(self.context.dims):
            arm.point[j] = self.points.at[node * self.context.dims + j]
        return 0

    cdef int promise(self, const Arm* arm, Streak* streak) except -1 nogil:
        streak.pulls = min(streak.pulls, <int64_t>(self.target - self.counts.at[self.leaf]))
        return 0

    cdef int learn(self, const Arm* arm, const Rewards* rewards) except -1 nogil:
        cdef int64_t node = 0, axis = 0
        while self.children.at[node]:
            node = self.children.at[node] + (arm.point[axis] >= self.middles.at[node])
            axis = axis + 1 if axis + 1 < self.context.dims else 0
        if node != self.leaf or self.counts.at[node] == 0:
            self.target = 0
        while node >= 0:
            self.counts.add(node, rewards.count)
            self.totals.add(node, rewards.total)
            self.bound(node)
            node = self.parents.at[node]
        self.pulls += rewards.count
        if self.pulls > self.epoch or self.sigma != self.context.noise.sigma:
            while self.epoch < self.pulls:
                self.epoch = max(2 * self.epoch, 2)
            self.sigma = self.context.noise.sigma
            self.boost = self.explore * self.sigma * sqrt(log(self.epoch))
            for node in reversed(range(self.counts.size)):  # children come after their parents
                self.bound(node)
        return 0
