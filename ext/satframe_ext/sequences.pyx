"""One-sided confidence sequences that have no closed form.

Each gives the least mean at which a mixture of bets on a higher one has not yet multiplied its
wealth by 1/error. By Ville's inequality, the true mean is ever below that with at most that chance.
"""

cimport cython
from libc.math cimport M_PI, atan, exp, log, log1p, sqrt

cdef enum:
    BETS = 26

cdef double[BETS] STAKES  # the shares of the wealth that are staked, from all of it down
STAKES = [1, 0.8, 0.6, 0.42] + [0.28 / 1.7**k for k in range(BETS - 4)]


@cython.final
cdef class Bets:
    """Stakes whose logarithms follow Cauchy's law around that of a `typical` one.

    What would lie above the whole wealth goes to the boldest stake, which is the best possible
    test of an arm that never misses.
    """

    cdef double[BETS] log_weights

    def __cinit__(self, double typical):
        cdef double above = 1, below
        cdef int k
        for k in range(BETS):
            below = 0
            if k < BETS - 1:
                below = 0.5 + atan(log(sqrt(STAKES[k] * STAKES[k + 1]) / typical)) / M_PI
            self.log_weights[k], above = log(above - below), below

    def radius(self, double count, double variance, double drop, double room, double error):
        """How far below the sample mean the true mean can lie, given a bound below all rewards.

        The least reward is `drop` below the sample mean, and the bound `room` below it. A bet of
        the share λ that the mean is above m multiplies the wealth by 1 + λ(y − m)/(m − bound). Of
        all samples with this mean, variance and least reward, the one on just two values gains
        least, because the logarithm's third derivative is positive. So it stands in for the true.
        """
        if room <= 0:
            return 0.0
        cdef double rise = variance / drop if drop > 0 else 0  # the other value, above the mean
        cdef double falls = count * rise / (rise + drop) if rise else 0  # rewards at the least
        cdef double allowed = -36, refuted = 14, middle, radius, stake, wealth, gain, last
        cdef int k
        drop = min(drop, room)
        for _ in range(20):  # bisect on the log odds of radius / room
            middle = (allowed + refuted) / 2
            radius, wealth, last = room / (1 + exp(-middle)), 0, 0
            for k in range(BETS):
                stake = STAKES[k] / (room - radius)
                gain = (count - falls) * log1p(stake * (radius + rise))
                if falls:
                    gain += falls * log1p(max(stake * (radius - drop), -1))
                wealth += exp(gain + self.log_weights[k])
                if wealth * error >= 1 or 0 <= gain < min(last, 1):  # smaller stakes add little
                    break
                last = gain
            if wealth * error >= 1:
                refuted = middle
            else:
                allowed = middle
        return room if refuted == 14 else room / (1 + exp(-refuted))

    def refute(
        self, const double[:] scores, const double[:] drawn, double size, double mean, double error
    ):
        """Whether these cases show that `size` cases, none below 0, have a mean above `mean`.

        At each case that was `drawn`, it bets that the score is above the mean that the cases still
        unknown would need (Waudby-Smith and Ramdas). The other cases are only known. The stakes
        grow as the cases run out, which for scores of 0 and 1 gives the hypergeometric ratio.
        """
        cdef double[BETS] wealths, stakes
        cdef double left = size * mean, unknown = size, at_first = 0, gain, scale = 0, wealth
        cdef Py_ssize_t i
        cdef int k
        for k in range(BETS):
            wealths[k], stakes[k] = exp(self.log_weights[k]), STAKES[k]
        for i in range(min(scores.shape[0], drawn.shape[0])):
            if scores[i] > left:  # The known cases alone have more than that mean allows.
                return True
            if drawn[i] and left > 0:
                at_first = at_first or unknown
                gain, wealth = scores[i] * unknown / left - 1, 0
                for k in range(BETS):
                    wealths[k] *= 1 + gain * stakes[k] / (
                        stakes[k] + (1 - stakes[k]) * unknown / at_first
                    )
                    wealth += wealths[k]
                if not 1e-100 < wealth < 1e100 and wealth > 0:  # This keeps it within a float.
                    scale += log(wealth)
                    for k in range(BETS):
                        wealths[k] /= wealth
            left -= scores[i]
            unknown -= 1
        wealth = 0
        for k in range(BETS):
            wealth += wealths[k]
        return log(wealth * error) + scale >= 0


def student_radius(double count, double spread, double error, bint bold):
    """The same for normal rewards of unknown variance; infinite while they are too few.

    It is the scale-invariant mixture of Lai, and of Wang and Ramdas, on one side. Half its weight
    is on margins of about one deviation. If `bold`, the other half is on margins of about five.
    """
    cdef double allowed = -30, refuted = 30, middle, x, wealth, gain
    cdef int k
    for _ in range(30 if count > 1 else 0):  # bisect on ln x, where x = count·radius²/spread
        middle, wealth = (allowed + refuted) / 2, 0
        x = exp(middle)
        for k in range(1 + bold):
            gain = 1 + (30 if k else 1) * count
            # The last factor is at most the share of the two-sided mixture that is on this side,
            # as Student's law with two degrees of freedom has heavier tails than with `count`.
            wealth += exp(count / 2 * (log1p(x) - log1p(x / gain))) / sqrt(gain) * two_degrees(
                count * x * (gain - 1) / (gain + x)
            )
        if wealth * error >= 1:
            refuted = middle
        else:
            allowed = middle
    return float("inf") if refuted == 30 else sqrt(exp(refuted) * spread / count)


cdef inline double two_degrees(double square) noexcept:
    """The distribution function of Student's law with two degrees of freedom, at √square."""
    return 0.5 + 0.5 * sqrt(square / (2 + square))


def is_clear_by(double deviations, double count, double mean, double spread, double error):
    """Whether normal values are shown to have a mean that is so many deviations above 0.

    The likelihood ratio of the t statistic under two noncentral laws is a martingale, and it rises
    with t. It is mixed over means that lie a further 1, 2, 4 and 8 deviations above 0.
    """
    if count <= 1 or (mean == 0 and spread <= 0):
        return False
    cdef double alignment = count * mean / sqrt(spread + count * mean * mean)  # Σ y / √(Σ y²)
    cdef double null = log_density(deviations, count, alignment), wealth = 0
    cdef int k
    for k in range(4):
        wealth += exp(log_density(deviations + (1 << k), count, alignment) - null) / 4
    return wealth * error >= 1


cdef double log_density(double effect, double count, double alignment) noexcept:
    """The log of exp(−nδ²/2) ∫ uⁿ⁻¹ exp(−u²/2 + δru) du, by the trapezoid rule in ln u."""
    cdef double pull = effect * alignment
    cdef double mode = (pull + sqrt(pull * pull + 4 * count)) / 2
    cdef double step = 0.5 / sqrt(mode * mode + count), total = 0, u
    cdef double peak = count * log(mode) - mode * mode / 2 + pull * mode
    cdef int i
    for i in range(-40, 21):
        u = mode * exp(i * step)
        total += exp(count * log(u) - u * u / 2 + pull * u - peak)
    return peak + log(total * step) - count * effect * effect / 2
