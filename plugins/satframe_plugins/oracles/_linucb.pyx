cimport cython
from libc.math cimport INFINITY, log, log1p, sqrt
from libc.stdint cimport int64_t, uint64_t

from satframe_ext.context cimport Arm, Context
from satframe_ext.policy cimport Policy, Rewards
from satframe_ext.storage cimport Floats
from satframe_ext.streams cimport mix


@cython.final
cdef class LinUcbPolicy(Policy):
    """argmax ⟨x, θ̂⟩ + β·‖x‖, in the norm of V⁻¹, with β = σ(1 + √(2 ln T + ln(det V / λᵖ))).

    The features come scaled so that λ = 1. Each arm's estimate and variance follow every pull by
    a rank-one update, so a step costs O(Kp + p²).
    """

    cdef Floats features  # K rows of p
    cdef Floats points    # on a box: K rows of d
    cdef Floats gain      # scratch: V⁻¹x
    cdef int64_t rows, rank
    cdef double shift     # added to a reward, undoes the shift into standard units
    cdef readonly Floats inverse, estimates, variances
    cdef public double log_determinant
    cdef public uint64_t salt  # fixes the random order that breaks ties
    cdef public int64_t offered

    def __init__(self, Context context, features, points, double shift):
        super().__init__(context)
        self.rows, self.rank = features.shape
        self.features, self.points = Floats(features.ravel().tolist()), Floats(points)
        self.shift, self.batches = shift, True
        self.gain, self.inverse, self.estimates, self.variances = [Floats() for _ in range(4)]

    cdef inline double dot(self, const double* x, const double* y) noexcept nogil:
        cdef int64_t j
        cdef double total = 0
        for j in range(self.rank):
            total += x[j] * y[j]
        return total

    cdef int reset(self) except -1 nogil:
        cdef int64_t k
        cdef double* x
        self.gain.assign(self.rank, 0)
        self.inverse.assign(self.rank * self.rank, 0)
        self.estimates.assign(self.rows, 0)
        self.variances.assign(self.rows, 0)
        for k in range(self.rank):
            self.inverse.at[k * self.rank + k] = 1
        for k in range(self.rows):
            x = self.features.at + k * self.rank
            self.variances.at[k] = self.dot(x, x)
        self.log_determinant, self.offered = 0, 0
        self.salt = self.random.below(<int64_t>1 << 62)
        return 1

    cdef int choose(self, Arm* arm) except -1 nogil:
        cdef int64_t k, best = 0
        cdef double index, top = -INFINITY
        cdef double beta = 1 + sqrt(2 * log(self.context.horizon) + self.log_determinant)
        beta *= self.context.noise.sigma
        for k in range(self.rows):
            index = self.estimates.at[k] + beta * sqrt(self.variances.at[k])
            if index > top or (index == top and mix(self.salt + k) < mix(self.salt + best)):
                best, top = k, index
        self.offered = arm.index = best
        for k in range(self.context.dims):
            arm.point[k] = self.points.at[best * self.context.dims + k]
        return 0

    cdef int64_t nearest(self, const Arm* arm) noexcept nogil:
        """The row of the point nearest to an arm of the box, trying the last one offered first."""
        cdef int64_t i, j, k, best = 0, dims = self.context.dims
        cdef double distance, least = INFINITY
        for i in range(self.rows):
            k, distance = (self.offered + i) % self.rows, 0
            for j in range(dims):
                distance += (self.points.at[k * dims + j] - arm.point[j]) ** 2
            if distance < least:
                best, least = k, distance
            if least == 0:
                break
        return best

    cdef int learn(self, const Arm* arm, const Rewards* rewards) except -1 nogil:
        cdef int64_t j, k, row = self.nearest(arm) if self.context.dims else arm.index
        cdef double* x = self.features.at + row * self.rank
        cdef double* gain = self.gain.at
        for j in range(self.rank):
            gain[j] = self.dot(self.inverse.at + j * self.rank, x)
        cdef double covariance, variance = max(self.dot(x, gain), 0)
        cdef double weight = rewards.count / (1 + rewards.count * variance)
        cdef double error = rewards.total / rewards.count + self.shift - self.estimates.at[row]
        self.log_determinant += log1p(rewards.count * variance)
        for j in range(self.rank):
            for k in range(self.rank):
                self.inverse.add(j * self.rank + k, -weight * gain[j] * gain[k])
        for k in range(self.rows):
            covariance = self.dot(self.features.at + k * self.rank, gain)
            self.estimates.add(k, weight * covariance * error)
            self.variances.at[k] = max(self.variances.at[k] - weight * covariance * covariance, 0)
        return 0
