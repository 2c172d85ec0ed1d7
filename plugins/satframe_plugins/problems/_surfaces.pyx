"""Mean rewards over a box."""

cimport cython
from libc.math cimport exp, fabs

from satframe_ext.context cimport Arm, Context
from satframe_ext.environment cimport Surface
from satframe_ext.storage cimport Floats


cdef class Peak(Surface):
    """A surface that falls away from a centre, from a height, at some steepness."""

    cdef Floats centre
    cdef double height, steepness

    def __init__(self, centre, double height, double steepness):
        self.centre, self.height, self.steepness = Floats(centre), height, steepness

    cdef double squared_distance(self, const Arm* arm, Context context) noexcept nogil:
        cdef int j
        cdef double total = 0
        for j in range(min(context.dims, self.centre.size)):
            total += (arm.point[j] - self.centre.at[j]) ** 2
        return total


@cython.final
cdef class Paraboloid(Peak):
    """height − steepness·‖x − centre‖²."""

    cdef double mean(self, const Arm* arm, Context context) except? -1 nogil:
        return self.height - self.steepness * self.squared_distance(arm, context)


@cython.final
cdef class Bell(Peak):
    """min(1, height·exp(−steepness·‖x − centre‖²))."""

    cdef double mean(self, const Arm* arm, Context context) except? -1 nogil:
        return min(1, self.height * exp(-self.steepness * self.squared_distance(arm, context)))


@cython.final
cdef class Pyramid(Peak):
    """max(½, height − steepness·‖x − centre‖), in the sup norm."""

    cdef double mean(self, const Arm* arm, Context context) except? -1 nogil:
        cdef int j
        cdef double distance = 0
        for j in range(min(context.dims, self.centre.size)):
            distance = max(distance, fabs(arm.point[j] - self.centre.at[j]))
        return max(0.5, self.height - self.steepness * distance)


@cython.final
cdef class Ridge(Peak):
    """height − (x − centre)², continued in straight lines once its slope is `steepness`."""

    cdef double mean(self, const Arm* arm, Context context) except? -1 nogil:
        cdef double distance = fabs(arm.point[0] - self.centre.at[0])
        cdef double curved = min(distance, self.steepness / 2)
        return self.height - curved * curved - self.steepness * (distance - curved)


@cython.final
cdef class Revenue(Surface):
    """p·(g − hp) at the price p."""

    cdef double g, h

    def __init__(self, double g, double h):
        self.g, self.h = g, h

    cdef double mean(self, const Arm* arm, Context context) except? -1 nogil:
        return arm.point[0] * (self.g - self.h * arm.point[0])
