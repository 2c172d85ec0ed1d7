"""The policy of greedy.py in Cython. It makes the same choices, without the GIL."""

from libc.math cimport pow
from libc.stdint cimport int64_t

from satframe_ext.context cimport Arm, Context
from satframe_ext.policy cimport Policy, Rewards
from satframe_ext.storage cimport Floats, Ints


cdef class CompiledPolicy(Policy):
    cdef double explore
    cdef public int64_t pulls  # what changes is public or readonly, so that it can be saved
    cdef readonly Ints counts
    cdef readonly Floats means

    def __init__(self, Context context, double explore):
        super().__init__(context)
        self.explore, self.counts, self.means = explore, Ints(), Floats()

    cdef int reset(self) except -1 nogil:
        self.pulls = 0
        self.counts.assign(self.context.arms, 0)
        self.means.assign(self.context.arms, 0)
        return 1

    cdef int choose(self, Arm* arm) except -1 nogil:
        cdef int64_t a
        arm.index = 0
        for a in range(self.context.arms):
            if self.counts.at[a] == 0:
                arm.index = a
                return 0
            if self.means.at[a] > self.means.at[arm.index]:
                arm.index = a
        if self.random.uniform() < self.explore * pow(self.pulls, -1.0 / 3):
            arm.index = <int64_t>(self.random.uniform() * self.context.arms)
        return 0

    cdef int learn(self, const Arm* arm, const Rewards* rewards) except -1 nogil:
        cdef int64_t a = arm.index
        self.pulls += 1
        self.counts.add(a, 1)
        self.means.add(a, (rewards.total - self.means.at[a]) / self.counts.at[a])
        return 0
