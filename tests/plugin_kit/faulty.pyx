"""A compiled policy with one fault of several, for test_compiled.py."""

from libc.stdint cimport int64_t

from satframe_ext.context cimport Arm, Context
from satframe_ext.policy cimport Policy, Rewards


cdef class FaultyPolicy(Policy):
    cdef int fault
    cdef public int64_t pulls
    cdef int64_t hidden

    def __init__(self, Context context, int fault):
        super().__init__(context)
        self.fault = fault

    cdef int reset(self) except -1 nogil:
        if self.fault != 4:
            self.pulls = self.hidden = 0
        return 1

    cdef int choose(self, Arm* arm) except -1 nogil:
        if self.fault == 1:
            raise ValueError("on purpose")
        arm.index = (self.hidden if self.fault == 5 else self.pulls) // 7 % self.context.arms
        if self.fault == 3:
            arm.index = 1 << 30
        return 0

    cdef int learn(self, const Arm* arm, const Rewards* rewards) except -1 nogil:
        if self.fault == 2:
            raise ValueError("on purpose")
        self.pulls += 1
        self.hidden += 1
        return 0
