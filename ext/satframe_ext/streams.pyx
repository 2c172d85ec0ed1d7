"""Random streams. The bits are xoshiro256++; the samplers are NumPy's."""

import threading

import numpy

cimport cython
from cpython.pycapsule cimport PyCapsule_New
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc


cdef extern from "numpy/random/distributions.h" nogil:
    ctypedef struct bitgen_t:
        void* state
        uint64_t (*next_uint64)(void*) noexcept
        uint32_t (*next_uint32)(void*) noexcept
        double (*next_double)(void*) noexcept
        uint64_t (*next_raw)(void*) noexcept

    ctypedef struct binomial_t:
        int has_binomial

    double random_loggam(double)
    double random_standard_normal(bitgen_t*)
    double random_standard_exponential(bitgen_t*)
    double random_standard_gamma(bitgen_t*, double)
    double random_standard_t(bitgen_t*, double)
    double random_beta(bitgen_t*, double, double)
    int64_t random_binomial(bitgen_t*, double, int64_t, binomial_t*)
    uint64_t random_bounded_uint64(bitgen_t*, uint64_t, uint64_t, uint64_t, bint)


cdef uint64_t next_uint64(void* state) noexcept nogil:
    return next_bits(<Xoshiro*>state)


cdef uint32_t next_uint32(void* state) noexcept nogil:
    return next_bits(<Xoshiro*>state) >> 32


cdef double next_double(void* state) noexcept nogil:
    return next_uniform(<Xoshiro*>state)


cdef double log_gamma(double x) noexcept nogil:
    return random_loggam(x)


@cython.final
cdef class Random:
    """The stream of one role (0 the policy, 1 the environment) in one run of a seed."""

    def __cinit__(self, uint64_t seed=0, uint64_t run=0, uint64_t role=0):
        cdef bitgen_t* bitgen = <bitgen_t*>malloc(sizeof(bitgen_t))
        if bitgen == NULL:
            raise MemoryError
        bitgen.state = &self.state
        bitgen.next_uint64 = bitgen.next_raw = next_uint64
        bitgen.next_uint32 = next_uint32
        bitgen.next_double = next_double
        self.bitgen = bitgen
        self.restart(seed, run, role)

    def __dealloc__(self):
        free(self.bitgen)

    def as_numpy(self):
        """A `numpy.random.Generator` that draws from this very stream."""
        if self.generator is None:
            self.generator = numpy.random.Generator(
                NumpyBits(self, PyCapsule_New(self.bitgen, "BitGenerator", NULL))
            )
        return self.generator

    cdef void restart(self, uint64_t seed, uint64_t run, uint64_t role) noexcept nogil:
        # Words a and b determine the seed, the run and the role: no two streams start alike.
        cdef uint64_t golden = 0x9E3779B97F4A7C15ULL
        self.state.a = mix(seed + golden)
        self.state.b = mix(self.state.a + (2 * run + role + 1) * golden)
        self.state.c = mix(self.state.b + golden)
        self.state.d = mix(self.state.c + golden)
        next_bits(&self.state)
        next_bits(&self.state)

    cdef int64_t below(self, int64_t n) noexcept nogil:
        return random_bounded_uint64(<bitgen_t*>self.bitgen, 0, n - 1, 0, False)

    cdef double normal(self) noexcept nogil:
        return random_standard_normal(<bitgen_t*>self.bitgen)

    cdef double exponential(self) noexcept nogil:
        return random_standard_exponential(<bitgen_t*>self.bitgen)

    cdef double gamma(self, double shape) noexcept nogil:
        return random_standard_gamma(<bitgen_t*>self.bitgen, shape)

    cdef double beta(self, double a, double b) noexcept nogil:
        return random_beta(<bitgen_t*>self.bitgen, a, b)

    cdef double student(self, double freedom) noexcept nogil:
        return random_standard_t(<bitgen_t*>self.bitgen, freedom)

    cdef int64_t binomial(self, int64_t n, double p) noexcept nogil:
        cdef binomial_t cache
        cache.has_binomial = False
        return random_binomial(<bitgen_t*>self.bitgen, p, n, &cache)


class NumpyBits:
    """What a NumPy `Generator` asks of a bit generator. It keeps the stream alive."""

    def __init__(self, stream, capsule):
        self.stream, self.capsule, self.lock = stream, capsule, threading.RLock()
